//! Printing, for the command and for a user's bench. Results go to standard output, and notes to
//! standard error.

use std::io::ErrorKind::BrokenPipe;
use std::io::Write;

use missmark_message::units::counted;
use missmark_trace::Problem;
use serde_json::Value;

use crate::render::style::BAD;
use crate::render::{terminal_width, wrapped};
use crate::{Benchmark, Error, Fields, Message, Reason, Setting, Summary, setting};

const SCHEMA: u32 = 1;

/// A setting as its flag, with a value if one is given.
pub fn flag(setting: Setting, value: Option<&str>) -> String {
    let name = match (setting, value) {
        (setting::HEADER, Some("false")) => return "--no-header".to_owned(),
        (setting::HEADER, _) => return "--header".to_owned(),
        (setting::KV, _) => return "--kv".to_owned(),
        (setting::NO_FILL, _) => return "--no-fill".to_owned(),
        (setting::CONCAT, _) => "concat",
        (setting::DECIMAL_MARK, _) => "decimal",
        (setting::OUTPUT_FORMAT, _) => "to",
        (setting::OBJECT_SIZES, _) => "object-size",
        (setting::IN_BYTES, _) => "bytes",
        (setting::COUNTING, _) => "count",
        (setting::HOST, _) => "preset host",
        (setting::BY_TIME, _) => "clock time",
        _ => &setting.name().replace("_column", "-col").replace('_', "-"),
    };
    format!("--{name}{}", value.map(|value| format!(" {value}")).unwrap_or_default())
}

/// Results as JSON, one row a line.
pub fn json(rows: &[Fields]) -> String {
    let rows: Vec<_> =
        rows.iter().map(|row| format!("\n  {}", Value::Object(row.clone()))).collect();
    format!("{{\"schema\": {SCHEMA}, \"results\": [{}\n]}}\n", rows.join(","))
}

/// Prints text for a person. On a terminal it is wrapped to fit, and elsewhere it loses its styles.
pub fn print(text: &str) -> Result<(), Error> {
    let (text, width) =
        (Message::from(text.to_owned()).spelled(flag), terminal_width().unwrap_or(usize::MAX));
    let lines: Vec<_> = text.split('\n').flat_map(|line| wrapped(line, width)).collect();
    write(anstream::stdout().lock(), &lines.join("\n"))
}

pub fn print_plain(text: &str) -> Result<(), Error> {
    write(std::io::stdout().lock(), text)
}

fn write(mut out: impl Write, text: &str) -> Result<(), Error> {
    let written = out.write_all(text.as_bytes()).and_then(|()| out.flush());
    Ok(written.map_err(|error| Problem::io("write to it", &error).of("standard output"))?)
}

/// Prints a line to standard error, if that is still open.
pub fn note(text: &str) {
    let _ = writeln!(anstream::stderr(), "{}", Message::from(text.to_owned()).spelled(flag));
}

/// The same for a message, after a word such as `warning:`.
pub fn tell(kind: &str, message: &Message) {
    note(&format!("{kind} {}", message.spelled(flag)));
}

/// Notes a heading and the warnings. When `quiet`, of the heading only lost lines are mentioned.
pub fn note_read(heading: &str, summary: &Summary, quiet: bool) {
    if !quiet {
        note(heading);
    } else if let lost @ 1.. = summary.tally.bad_lines {
        note(&format!("{}: {} skipped", summary.title(), counted(lost, "bad line")));
    }
    warn(summary);
}

pub fn warn(summary: &Summary) {
    summary.warnings.iter().for_each(|it| tell(&format!("warning: {}:", summary.title()), it));
}

/// Tells a benchmark's warnings and failures, each after the `prefix`.
pub fn tell_verdicts(benchmark: &Benchmark, prefix: &str) {
    benchmark.warnings.iter().for_each(|it| tell(&format!("warning:{prefix}"), it));
    benchmark.failures.iter().for_each(|it| tell(&format!("failed:{prefix}"), it));
}

/// Tells an error, and returns the exit status for it.
pub fn fail(error: &Error) -> u8 {
    if error.reason() == Reason::Io(BrokenPipe) {
        return 0;
    }
    tell(&format!("{BAD}error:{BAD:#}"), error.message());
    2
}
