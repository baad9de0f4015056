//! Results for people, as text, tables and charts. The command prints them and the report embeds them.

pub mod bench;
#[cfg(feature = "report")]
pub mod bounds;
#[cfg(feature = "report")]
pub mod box_plot;
#[cfg(feature = "report")]
pub mod compare;
#[cfg(feature = "report")]
pub mod cpu;
#[cfg(feature = "report")]
pub mod curve;
#[cfg(feature = "report")]
pub mod drawing;
#[cfg(feature = "report")]
pub mod explain;
#[cfg(feature = "report")]
pub mod fields;
#[cfg(feature = "report")]
pub mod groups;
#[cfg(feature = "report")]
mod latency_chart;
#[cfg(feature = "report")]
pub mod plot;
#[cfg(feature = "report")]
pub mod stats;
pub mod style;
#[cfg(feature = "report")]
pub mod sweep;
pub mod table;

use missmark_message::printable;
use style::STRONG;

use crate::Summary;

/// The columns that text must fit: `COLUMNS`, or those of the terminal that standard output is.
pub fn terminal_width() -> Option<usize> {
    let given = std::env::var("COLUMNS").ok().and_then(|columns| columns.parse().ok());
    let found =
        || terminal_size::terminal_size_of(std::io::stdout()).map(|(width, _)| width.0.into());
    given.filter(|&columns| columns > 0).or_else(found)
}

/// One line as several, broken at spaces where it can be. One that fits is left as it is.
pub fn wrapped(line: &str, width: usize) -> Vec<String> {
    if textwrap::core::display_width(line) <= width {
        return vec![line.to_owned()];
    }
    let options =
        textwrap::Options::new(width).word_splitter(textwrap::WordSplitter::NoHyphenation);
    textwrap::wrap(line, options).into_iter().map(Into::into).collect()
}

/// The trace's name and how it was read.
pub fn first_line(summary: &Summary) -> String {
    format!("{STRONG}{}{STRONG:#}: {}", summary.title(), summary.description)
}

/// That, and the totals.
pub fn heading(summary: &Summary) -> String {
    format!("{}\n{}", first_line(summary), summary.totals())
}

/// The last part of a path, safe to show.
pub fn file_name(path: &str) -> String {
    printable(path.rsplit('/').next().unwrap_or(path).as_bytes())
}

/// The decimals that give the smallest of a column of percentages three figures.
pub fn percent_decimals(ratios: impl IntoIterator<Item = f64>) -> usize {
    let smallest = ratios.into_iter().filter(|&ratio| ratio > 0.0).fold(1.0, f64::min);
    (-smallest.log10()).ceil().clamp(2.0, 6.0) as usize
}

/// A length of time, to three figures or so.
pub fn seconds(duration: std::time::Duration) -> String {
    match duration.as_secs_f64() {
        seconds @ ..0.9995 => format!("{:.0} ms", 1000.0 * seconds),
        seconds @ ..10.0 => format!("{seconds:.2} s"),
        seconds @ ..120.0 => format!("{seconds:.1} s"),
        _ => format!("{} min {} s", duration.as_secs() / 60, duration.as_secs() % 60),
    }
}
