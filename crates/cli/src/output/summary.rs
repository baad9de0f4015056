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
    format!("{STRONG}{}{STRONG:#}: {description}", name(trace))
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
    let kinds = [
        (tally.deletes, "delete", "skipped"),
        (tally.skipped_records, "other record", "skipped"),
        (tally.bad_lines, "bad line", "skipped"),
        (tally.header_lines.saturating_sub(1), "repeated header", "skipped"),
        (tally.title_lines, "title or comment line", "skipped"),
        (tally.other_lines, "line", "without a request"),
        (tally.unknown_sizes, "unknown size", "taken as the key's latest, or 0"),
    ];
    let met = kinds.into_iter().filter(|&(count, ..)| count > 0);
    met.map(|(count, noun, fate)| format!("; {} {fate}", counted(count, noun))).collect()
}

fn name(trace: &str) -> String {
    if trace == "-" { "standard input".to_owned() } else { printable(trace.as_bytes()) }
}

/// The heading as a note, and the warnings. When `quiet`, of the heading only lost lines are mentioned.
pub fn note(summary: &Summary, quiet: bool) {
    note_heading(&heading(summary), &summary.name, summary.tally, quiet);
    warn(summary);
}

pub fn warn(summary: &Summary) {
    for warning in &summary.warnings {
        super::note(&format!("warning: {}: {warning}", name(&summary.name)));
    }
}

pub fn note_heading(heading: &str, trace: &str, tally: Tally, quiet: bool) {
    if !quiet {
        super::note(heading);
    } else if tally.bad_lines > 0 {
        super::note(&format!("{}: {} skipped", name(trace), counted(tally.bad_lines, "bad line")));
    }
}
