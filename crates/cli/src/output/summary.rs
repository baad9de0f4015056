//! What was recognised and read, in words.

use missmark_harness::Summary;
use missmark_harness::units::counted;
use missmark_trace::text::printable;

use super::style::STRONG;

/// Two lines: the format, and the totals.
pub fn heading(summary: &Summary) -> String {
    format!("{STRONG}{}{STRONG:#}: {}\n{}", name(summary), format(summary), totals(summary))
}

/// The format, its containers, and the choices made in reading it.
pub fn format(summary: &Summary) -> String {
    let description = &summary.description;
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
    for (count, noun) in [(tally.skipped, "delete"), (tally.bad_lines, "bad line")] {
        if count > 0 {
            text += &format!("; {} skipped", counted(count, noun));
        }
    }
    if summary.waves > 1 {
        text += &format!("; replayed in {} waves to fit the memory budget", summary.waves);
    }
    text
}

fn name(summary: &Summary) -> String {
    if summary.name == "-" {
        "standard input".to_owned()
    } else {
        printable(summary.name.as_bytes())
    }
}

/// The heading as a note. When `quiet`, only lost lines are mentioned.
pub fn note(summary: &Summary, quiet: bool) {
    if !quiet {
        super::note(&heading(summary));
    } else if summary.tally.bad_lines > 0 {
        super::note(&format!(
            "{}: {} skipped",
            name(summary),
            counted(summary.tally.bad_lines, "bad line")
        ));
    }
}
