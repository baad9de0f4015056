//! What was recognised and read, in words.

use missmark_harness::Summary;
use missmark_harness::units::counted;
use missmark_trace::text::printable;

use super::style::STRONG;

/// Two lines: the format, and the totals.
pub fn heading(summary: &Summary) -> String {
    let (description, tally) = (&summary.description, summary.tally);
    let mut text = format!("{STRONG}{}{STRONG:#}: {}", name(summary), description.format);
    for layer in description.layers.iter().rev() {
        text += &format!(" in {layer}");
    }
    if !description.details.is_empty() {
        text += &format!(" ({})", description.details.join("; "));
    }
    text += &format!(
        "\n{} for {}",
        counted(tally.requests, "request"),
        counted(tally.objects, "object")
    );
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
