//! The pieces that the page is made of.

use missmark_message::printable;
use serde_json::json;

use crate::Error;
use crate::render::plot::{Chart, Look};

/// Text as HTML, safe in an element and in a quoted attribute.
pub fn escaped(text: &str) -> String {
    let text = printable(text.as_bytes());
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

pub fn paragraph(text: &str) -> String {
    format!("<p class=\"finding\">{}</p>\n", escaped(text))
}

/// A drawing as an element of the page.
pub fn inline(svg: &str, class: &str, attributes: &str) -> String {
    svg.replacen(
        " xmlns=\"http://www.w3.org/2000/svg\"",
        &format!(" class=\"{class}\" role=\"img\"{attributes}"),
        1,
    )
}

/// A chart, with its values for a reader who points at it.
fn svg(chart: &Chart, size: (u32, u32), look: Look, class: &str) -> Result<String, Error> {
    let drawn = chart.draw(size, look)?;
    if look == Look::Dots {
        return Ok(inline(&drawn.svg, class, ""));
    }
    let series = chart.series.iter().zip(&drawn.places).map(|(series, places)| {
        let point = |(&(x, y), place): (&(f64, f64), &(i32, i32))| {
            json!([place.0, place.1, chart.x.unit.exact(x), chart.y.unit.exact(y)])
        };
        json!({ "name": series.name, "points": series.points.iter().zip(places).map(point).collect::<Vec<_>>() })
    });
    let data = json!({ "axis": chart.x.title, "series": series.collect::<Vec<_>>() });
    Ok(inline(&drawn.svg, class, &format!(" data-chart=\"{}\"", escaped(&data.to_string()))))
}

/// One of the small charts.
pub fn figure(title: &str, chart: &Chart, look: Look) -> Result<String, Error> {
    Ok(format!(
        "<figure><figcaption>{}</figcaption>{}</figure>\n",
        escaped(title),
        svg(chart, (460, 300), look, "")?
    ))
}

/// A chart of policies across the page. It is drawn twice, as a phone would shrink a wide one's text.
pub fn large_figure(title: &str, chart: &Chart, height: u32, class: &str) -> Result<String, Error> {
    wide_figure(title, chart, height, &format!("policies {class}"))
}

/// A chart across the page of a few lines that are no policies, so that the legend does not hide them.
pub fn named_figure(title: &str, chart: &Chart) -> Result<String, Error> {
    wide_figure(title, chart, 340, "")
}

fn wide_figure(title: &str, chart: &Chart, height: u32, class: &str) -> Result<String, Error> {
    // Many names would bury the lines, and the legend has them all.
    let look = if chart.series.len() <= 12 { Look::Labelled } else { Look::Lines };
    Ok(format!(
        "<figure class=\"{class}\"><figcaption>{}</figcaption>{}{}</figure>\n",
        escaped(title),
        svg(chart, (440, height * 4 / 5), look, "narrow")?,
        svg(chart, (990, height), look, "broad")?
    ))
}
