//! The part of a page that says who causes the misses, under the baseline.

use missmark_message::printable;
use missmark_replay::units;

use super::html::{escaped, named_figure, paragraph};
use super::study::Study;
use crate::render::plot::{Axis, Chart, Pen, Series, Unit};
use crate::render::{curve, groups};
use crate::{Error, GroupRow, Row};

/// More lines than this cannot be told apart.
const MOST_LINES: usize = 8;

/// Nothing, if there are no groups.
pub fn section(study: &Study, heading: &str) -> Result<String, Error> {
    let policy = Row::baseline(&study.outcome.rows);
    let rows: Vec<_> =
        study.outcome.rows.iter().filter(|row| Some(&row.policy[..]) == policy).collect();
    let focus = rows.iter().find(|row| row.capacity == study.focus && !row.groups.is_empty());
    let Some(&focus) = focus else { return Ok(String::new()) };
    let names = groups::lasting(&rows);
    let series = |points: &dyn Fn(&str) -> Vec<(f64, f64)>| {
        let line = |(at, name): (usize, &&str)| Series {
            name: printable(name.as_bytes()).chars().take(24).collect(),
            points: points(name),
            pen: Pen::Colour(at),
        };
        names.iter().take(MOST_LINES).enumerate().map(line).collect()
    };
    let curve_of = |name: &str| {
        let point = |row: &&Row| {
            let group = find(row, name).filter(|it| it.requests > 0)?;
            Some((row.capacity.amount() as f64, group.misses as f64 / group.requests as f64))
        };
        let mut points: Vec<_> = rows.iter().filter_map(point).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        points
    };
    let axes = curve::chart(&[], study.focus.is_bytes(), "miss ratio", |_| None);
    let curves = Chart { series: series(&curve_of), ..axes };
    // A last window that is not full would look like a fall.
    let windows = (focus.requests / study.window) as usize;
    let misses_of = |name: &str| {
        let misses =
            |at| find(focus, name).and_then(|it| it.over_time.get(at).copied()).unwrap_or(0);
        (0..windows)
            .map(|at| ((at as f64 + 1.0) * study.window as f64, misses(at) as f64))
            .collect()
    };
    let over_time = Chart {
        x: Axis::linear("requests", Unit::Count),
        y: Axis::linear("misses", Unit::Count),
        series: series(&misses_of),
    };

    let mut html = heading.to_owned();
    html.extend(
        groups::culprit(focus).into_iter().chain(groups::better(focus)).map(|it| paragraph(&it)),
    );
    html += &groups::table(focus).html(escaped);
    if !names.is_empty() {
        html += &named_figure("Each group's miss ratio in the shared cache, by its size", &curves)?;
    }
    if !names.is_empty() && windows > 1 {
        let (window, size) =
            (units::counted(study.window, "request"), units::capacity(study.focus));
        html += &named_figure(
            &format!("Each group's misses in every {window}, at {size}"),
            &over_time,
        )?;
    }
    Ok(html)
}

fn find<'a>(row: &'a Row, name: &str) -> Option<&'a GroupRow> {
    row.groups.iter().find(|group| group.name == name)
}
