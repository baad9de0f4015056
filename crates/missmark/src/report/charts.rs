//! The charts of one trace.

use std::collections::HashMap;

use missmark_replay::units;

use super::html::{escaped, figure, large_figure};
use super::optimum;
use super::study::Study;
use crate::render::curve;
use crate::render::plot::{Axis, Chart, Look, Pen, Series, Unit};
use crate::{Error, Row};

fn ratio_name(study: &Study) -> &'static str {
    study.outcome.rows[0].prompts.map_or("miss ratio", |_| "tokens that need prefill")
}

/// The curves in each of their views, with a switch between those and a legend that hides policies.
pub fn curves(study: &Study) -> Result<String, Error> {
    let (rows, in_bytes) = (&study.outcome.rows, study.focus.is_bytes());
    let chart = curve::chart(rows, in_bytes, ratio_name(study), |row| Some(row.leading_ratio()));
    let legend = legend(&chart, !rows.iter().any(Row::is_heuristic));
    let mut views = vec![("Miss ratio".to_owned(), "Miss ratio by cache size".to_owned(), chart)];
    if let Some(name) = Row::baseline(rows) {
        let of_baseline = rows.iter().filter(|row| row.policy == name);
        let misses: HashMap<_, _> =
            of_baseline.map(|it| (it.capacity.amount(), it.misses)).collect();
        let reduction = |row: &Row| {
            let theirs = *misses.get(&row.capacity.amount())?;
            Some((theirs as f64 - row.misses as f64) / theirs.max(row.misses).max(1) as f64)
        };
        let chart = curve::chart(rows, in_bytes, "reduction in misses", reduction);
        views.push((
            format!("Against {name}"),
            format!("The share of {name}'s misses that each policy avoids; higher is better"),
            chart,
        ));
    }
    if in_bytes && rows[0].prompts.is_none() {
        let chart = curve::chart(rows, true, "byte miss ratio", Row::byte_miss_ratio);
        views.push(("Bytes missed".to_owned(), "Byte miss ratio by cache size".to_owned(), chart));
    }
    let (mut switch, mut figures) = (String::new(), String::new());
    for (at, (name, title, chart)) in views.iter().enumerate() {
        let checked = if at == 0 { " checked" } else { "" };
        switch += &format!(
            "<label><input type=\"radio\" name=\"view\" value=\"{at}\"{checked}>{}</label>",
            escaped(name)
        );
        figures += &large_figure(title, chart, 480, &format!("view view-{at}"))?;
    }
    Ok(format!(
        "<form class=\"views\" role=\"radiogroup\" aria-label=\"View\">{switch}</form>\n{figures}\
         <div class=\"legend\" role=\"group\" aria-label=\"Policies shown\">{legend}</div>\n"
    ))
}

fn legend(chart: &Chart, has_optimum: bool) -> String {
    let entry = |(at, series): (usize, &Series)| {
        format!(
            "<label><input type=\"checkbox\" value=\"{at}\" checked><svg width=\"36\" height=\"8\" aria-hidden=\"true\">\
             <path d=\"M0 4H36\" stroke-width=\"2.5\" {}/></svg>{}{}</label>",
            series.pen.stroke(),
            escaped(&series.name),
            if series.name == optimum(false) && has_optimum { " (optimum)" } else { "" }
        )
    };
    chart.series.iter().enumerate().map(entry).collect()
}

/// The chart of the miss ratio over time, or nothing if the trace is too short for two windows.
pub fn over_time(study: &Study) -> Result<String, Error> {
    if study.over_time.iter().all(|windows| windows.len() < 2) {
        return Ok(String::new());
    }
    let point = |row: &Row| {
        Some((
            (row.window?.start + row.prompts.map_or(row.requests, |it| it.prompts) - 1) as f64,
            row.leading_ratio(),
        ))
    };
    let chart = Chart {
        x: Axis::linear(
            study.outcome.rows[0].prompts.map_or("requests", |_| "prompts"),
            Unit::Count,
        ),
        y: Axis::linear(ratio_name(study), Unit::Percent),
        series: curve::by_policy(&study.outcome.rows, study.over_time.iter().flatten(), point),
    };
    large_figure(
        &format!("Miss ratio over time, at {}", units::capacity(study.focus)),
        &chart,
        340,
        "",
    )
}

/// Those of the trace's own charts for which it has at least two points.
pub fn of_the_trace(
    Study { stats, reuse, scatter, survey, outcome, .. }: &Study,
) -> Result<String, Error> {
    let description = &outcome.summary.description;
    let ticks = 10_f64.powi(description.time_decimals.into());
    let (time, rate, unit) = match description.times_are_seconds {
        true => ("time", "requests a second", Unit::Seconds),
        false => ("time, in the trace's unit", "requests in a unit of time", Unit::Count),
    };
    let rates =
        survey.timeline.rates().into_iter().map(|(time, rate)| (time / ticks, rate * ticks));
    let ranks = stats.popularity.ranks.iter().map(|&(rank, count)| (rank as f64, count as f64));
    let ttls = survey.ttls.points().into_iter().map(|(micros, share)| (micros / 1e6, share));
    let (count, within) =
        (|title| Axis::linear(title, Unit::Count), |title| Axis::linear(title, Unit::Percent));
    let charts = [
        (
            "Access pattern",
            count("request"),
            count("object, by first appearance"),
            scatter.points.clone(),
            Look::Dots,
        ),
        ("Request rate", Axis::linear(time, unit), count(rate), rates.collect(), Look::Lines),
        (
            "Popularity",
            Axis::log("rank of the object", Unit::Count),
            Axis::log("requests", Unit::Count),
            ranks.collect(),
            Look::Lines,
        ),
        (
            "Reuse distance",
            Axis::log("distinct objects since the last request", Unit::Count),
            within("repeat requests within it"),
            reuse.clone(),
            Look::Lines,
        ),
        (
            "Sizes",
            Axis::log("size", Unit::Bytes),
            within("requests up to it"),
            survey.sizes.points(),
            Look::Lines,
        ),
        (
            "Times to live",
            Axis::log("time to live", unit),
            within("TTLs up to it"),
            ttls.collect(),
            Look::Lines,
        ),
    ];
    let drawn =
        charts.into_iter().filter(|chart| chart.3.len() > 1).map(|(title, x, y, points, look)| {
            let series = vec![Series { name: y.title.to_owned(), points, pen: Pen::Ink(0) }];
            figure(title, &Chart { x, y, series }, look)
        });
    Ok(format!("<div class=\"charts\">{}</div>\n", drawn.collect::<Result<String, _>>()?))
}
