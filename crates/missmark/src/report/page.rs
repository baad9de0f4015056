//! The page itself: one file that needs no network, and reads without scripts too.

use missmark_message::printable;
use missmark_replay::units;

use super::{Study, finding, optimum};
use crate::render::plot::{self, Axis, Chart, Series, Unit};
use crate::render::{bounds, curve, file_name, stats};
use crate::{Error, Row};
use serde_json::json;

/// Text as HTML, safe in an element and in a quoted attribute.
pub fn escaped(text: &str) -> String {
    let text = printable(text.as_bytes());
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

pub fn page(studies: &[Study], origin: Option<&str>) -> Result<String, Error> {
    let names: Vec<_> =
        studies.iter().map(|study| file_name(&study.outcome.summary.name)).collect();
    Ok(format!(
        "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>missmark: {}</title>\n<style>\n{}</style></head>\n<body><main>\n{}\
         <footer>{}<p>missmark {}</p></footer>\n\
         </main><div id=\"tip\" hidden></div>\n<script>\n{}</script></body></html>\n",
        escaped(&names.join(", ")),
        include_str!("page.css"),
        studies.iter().map(section).collect::<Result<String, _>>()?,
        origin
            .map(|it| format!("<h2>To reproduce</h2><pre><code>{}</code></pre>", escaped(it)))
            .unwrap_or_default(),
        env!("CARGO_PKG_VERSION"),
        include_str!("page.js"),
    ))
}

fn section(study: &Study) -> Result<String, Error> {
    let Study { outcome, stats, .. } = study;
    let sentences = finding::sentences(outcome);
    let mut html = format!(
        "<section><p class=\"trace\">{}</p><h1>{}</h1>\n",
        escaped(&file_name(&outcome.summary.name)),
        escaped(&sentences[0])
    );
    html.extend(
        sentences[1..]
            .iter()
            .map(|sentence| format!("<p class=\"finding\">{}</p>\n", escaped(sentence))),
    );
    let curves = curve::charts(&outcome.rows).swap_remove(0);
    html += &format!(
        "<div class=\"legend\" role=\"group\" aria-label=\"Policies shown\">{}</div>\n<div class=\"charts\">",
        legend(&curves, !outcome.rows.iter().any(Row::is_heuristic))
    );
    html += &figure("Miss ratio by cache size", &curves, true)?;
    if let Some(first) = study.over_time.first() {
        let title = format!("Miss ratio over time, at {}", units::capacity(first[0].capacity));
        html += &figure(&title, &over_time(study, &curves), true)?;
    }
    let single =
        |name: &str, points| vec![Series { name: name.to_owned(), points, is_reference: true }];
    let ranks =
        stats.popularity.ranks.iter().map(|&(rank, count)| (rank as f64, count as f64)).collect();
    let (x, y) = (Axis::log("rank of the object", Unit::Count), Axis::log("requests", Unit::Count));
    html += &figure("Popularity", &Chart { x, y, series: single("requests", ranks) }, false)?;
    let reuse = &stats.profile.reuse;
    if !reuse.is_empty() {
        let distances = std::iter::successors(Some(1), |&it: &u64| {
            (it < reuse.max()).then(|| it + it.div_ceil(4))
        });
        let points =
            distances.map(|distance| (distance as f64, reuse.quantile_below(distance))).collect();
        let (x, y) = (
            Axis::log("distinct objects since the last request", Unit::Count),
            Axis::linear("repeat requests within it", Unit::Percent),
        );
        html +=
            &figure("Reuse distance", &Chart { x, y, series: single("within", points) }, false)?;
    }
    html += &format!(
        "</div>\n<h2>Miss ratios</h2><div class=\"wide\">{}</div>\n",
        curve::table(outcome).html(escaped)
    );
    html.extend(
        curve::caveats(&outcome.rows)
            .lines()
            .filter(|line| !line.is_empty())
            .map(|line| format!("<p>{}</p>", escaped(line))),
    );
    html += &guarantees(study);
    let read =
        [("read as", outcome.summary.read_as().to_string()), ("size", outcome.summary.totals())];
    let warnings = outcome.summary.warnings.iter().map(|warning| ("warning", warning.to_string()));
    let facts = read.into_iter().chain(warnings).chain(stats::facts(stats, false));
    let facts: String =
        facts.map(|(name, fact)| format!("<dt>{name}</dt><dd>{}</dd>", escaped(&fact))).collect();
    Ok(html + &format!("<h2>The trace</h2><dl>{facts}</dl></section>\n"))
}

fn guarantees(study: &Study) -> String {
    let rows: Vec<_> = study.guarantees.iter().collect();
    if rows.is_empty() {
        return "<h2>Guarantees</h2><p>They are proven for online policies at sizes in objects, on plain requests.</p>\n".to_owned();
    }
    format!(
        "<h2>Guarantees</h2><p class=\"finding\">What holds on every trace, and the slack on this one. \
         A phase is a longest run of requests for k distinct pages. {}</p><div class=\"wide\">{}</div>\n",
        escaped(&bounds::facts(&rows)),
        bounds::table(&rows).html(escaped)
    )
}

/// The series keep the places, and so the strokes, that they have among the `curves`.
fn over_time(study: &Study, curves: &Chart) -> Chart {
    let series = curves.series.iter().map(|curve| {
        let windows = study
            .over_time
            .iter()
            .find(|windows| windows[0].policy == curve.name)
            .into_iter()
            .flatten();
        let point =
            |row: &Row| Some(((row.window?.start + row.requests - 1) as f64, row.miss_ratio()));
        Series {
            name: curve.name.clone(),
            points: windows.filter_map(point).collect(),
            is_reference: curve.is_reference,
        }
    });
    Chart { x: Axis::linear("requests", Unit::Count), y: curves.y, series: series.collect() }
}

fn legend(chart: &Chart, has_optimum: bool) -> String {
    let entry = |(at, series): (usize, &Series)| {
        format!(
            "<label><input type=\"checkbox\" value=\"{at}\" checked><svg width=\"36\" height=\"8\" aria-hidden=\"true\">\
             <path d=\"M0 4H36\" stroke-width=\"2.5\" {}/></svg>{}{}</label>",
            plot::stroke(at, series.is_reference),
            escaped(&series.name),
            if series.name == optimum(false) && has_optimum { " (optimum)" } else { "" }
        )
    };
    chart.series.iter().enumerate().map(entry).collect()
}

fn figure(title: &str, chart: &Chart, of_policies: bool) -> Result<String, Error> {
    let drawn = chart.draw((460, 320), false)?;
    let series = chart.series.iter().zip(&drawn.places).map(|(series, places)| {
        let point = |(&(x, y), place): (&(f64, f64), &(i32, i32))| json!([place.0, place.1, chart.x.unit.exact(x), chart.y.unit.exact(y)]);
        json!({ "name": series.name, "points": series.points.iter().zip(places).map(point).collect::<Vec<_>>() })
    });
    let data = json!({ "axis": chart.x.title, "series": series.collect::<Vec<_>>() });
    let class = if of_policies { "policies" } else { "single" };
    Ok(format!(
        "<figure class=\"{class}\" data-chart=\"{}\"><figcaption>{}</figcaption>{}</figure>\n",
        escaped(&data.to_string()),
        escaped(title),
        drawn.svg.replace(" xmlns=\"http://www.w3.org/2000/svg\"", " role=\"img\"")
    ))
}
