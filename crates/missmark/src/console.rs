//! Printing, for the command and for a user's bench. Results go to standard output, and notes to
//! standard error.

use std::io::ErrorKind::BrokenPipe;
use std::io::{BufWriter, Write};
use std::iter::once;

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
        (setting::KV | setting::PREFIX | setting::EXCLUSIVE, _) => {
            return format!("--{}", setting.name());
        }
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

/// Prints results as JSON, one row a line.
pub fn print_json(rows: impl IntoIterator<Item = Fields>) -> Result<(), Error> {
    let line = |(at, row)| format!("{}\n  {}", if at == 0 { "" } else { "," }, Value::Object(row));
    let start = once(format!("{{\"schema\": {SCHEMA}, \"results\": ["));
    let lines = start.chain(rows.into_iter().enumerate().map(line));
    write(std::io::stdout().lock(), lines.chain(once("\n]}\n".to_owned())))
}

/// Prints text for a person. On a terminal it is wrapped to fit, and elsewhere it loses its styles.
pub fn print(text: &str) -> Result<(), Error> {
    print_pieces([text.to_owned()])
}

/// Prints text for a person that comes in pieces of whole lines.
pub fn print_pieces(pieces: impl IntoIterator<Item = String>) -> Result<(), Error> {
    let width = terminal_width().unwrap_or(usize::MAX);
    let fitted = |piece: String| {
        let text = Message::from(piece).spelled(flag);
        text.split('\n').flat_map(|line| wrapped(line, width)).collect::<Vec<_>>().join("\n")
    };
    write(anstream::stdout().lock(), pieces.into_iter().map(fitted))
}

pub fn print_plain(text: &str) -> Result<(), Error> {
    write(std::io::stdout().lock(), once(text.to_owned()))
}

/// Writes to standard output, which `out` stands for. No piece is made after one has failed.
pub fn write(out: impl Write, mut pieces: impl Iterator<Item = String>) -> Result<(), Error> {
    let mut out = BufWriter::new(out);
    let written = pieces.try_for_each(|it| out.write_all(it.as_bytes())).and_then(|()| out.flush());
    Ok(written.map_err(|error| Problem::io("write to it", &error).of("standard output"))?)
}

/// Prints a line to standard error, if that is still open.
pub fn note(text: &str) {
    let _ = writeln!(anstream::stderr(), "{}", Message::from(text.to_owned()).spelled(flag));
}

/// Prints a message to standard error, after a word such as `warning:`.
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
