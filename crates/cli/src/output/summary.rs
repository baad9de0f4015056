//! What was recognised and read, in words.

use missmark_harness::Summary;
use missmark_harness::units::counted;
use missmark_trace::text::printable;
use missmark_trace::{Description, Tally};

use super::style::STRONG;

/// Two lines: the format, and the totals.
pub fn heading(summary: &Summary) -> String {
    format!("{}\n{}", first_line(&summary.name, &summary.description), totals(summary))
}

pub fn first_line(trace: &str, description: &Description) -> String {
    format!("{STRONG}{}{STRONG:#}: {}", name(trace), format(description))
}

/// The format, its containers, and the choices made in reading it.
pub fn format(description: &Description) -> String {
    let mut text = description.format.to_owned();
    for layer in description.layers.iter().rev() {
        text += &format!(" in {layer}");
    }
    if !description.details.is_empty() {
        text += &format!(" ({})", description.details.join("; "));
    }
    text
}

pub fn totals(summary: &Summary) -> String {
    let tally = summary.tally;
    let (requests, objects) =
        (counted(tally.requests, "request"), counted(tally.objects, "object"));
    let mut text = match summary.sample_rate {
        Some(rate) => format!("{requests}; estimates from a sample of {rate}, which has {objects}"),
        None => format!("{requests} for {objects}"),
    };
    text += &skipped(tally);
    if summary.waves > 1 {
        text += &format!("; replayed in {} waves to fit the memory budget", summary.waves);
    }
    text
}

/// What was passed over, as clauses to end a line with.
pub fn skipped(tally: Tally) -> String {
    let kinds = [(tally.skipped, "delete"), (tally.bad_lines, "bad line")].into_iter();
    let met = kinds.filter(|&(count, _)| count > 0);
    met.map(|(count, noun)| format!("; {} skipped", counted(count, noun))).collect()
}

fn name(trace: &str) -> String {
    if trace == "-" { "standard input".to_owned() } else { printable(trace.as_bytes()) }
}

/// The heading as a note. When `quiet`, only lost lines are mentioned.
pub fn note(summary: &Summary, quiet: bool) {
    note_heading(&heading(summary), &summary.name, summary.tally, quiet);
}

pub fn note_heading(heading: &str, trace: &str, tally: Tally, quiet: bool) {
    if !quiet {
        super::note(heading);
    } else if tally.bad_lines > 0 {
        super::note(&format!("{}: {} skipped", name(trace), counted(tally.bad_lines, "bad line")));
    }
}
