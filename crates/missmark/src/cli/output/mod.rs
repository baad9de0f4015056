//! What the commands print. Results go to standard output, and notes to standard error.

mod csv;
mod json;

use std::io::Write;
use std::path::Path;

use clap::Args;
use missmark_message::units::counted;
use missmark_replay::refusal;
use missmark_trace::write::OutputFile;
use missmark_trace::{Location, Problem};

use crate::render::{self, heading};
use crate::{Error, Fields, Message, Setting, Summary, setting};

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

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct OutputArgs {
    /// Print the results as JSON
    #[arg(long, conflicts_with = "csv")]
    json: bool,
    /// Print the results as CSV
    #[arg(long)]
    csv: bool,
}

impl OutputArgs {
    /// Whether the output is for a person.
    pub fn is_table(&self) -> bool {
        !self.json && !self.csv
    }

    /// Prints the rows in the chosen form; `table` makes the one for people.
    pub fn print(
        &self,
        rows: impl IntoIterator<Item = Fields>,
        table: impl FnOnce() -> String,
    ) -> Result<(), Error> {
        if self.is_table() {
            return print(&table());
        }
        let rows: Vec<_> = rows.into_iter().collect();
        print_plain(&if self.json { json::render(&rows) } else { csv::render(&rows) })
    }

    /// Prints rows whose table is just their fields, under what was read. `absent` stands for null.
    pub fn print_fields(
        &self,
        summary: Option<&Summary>,
        rows: Vec<Fields>,
        absent: &str,
        quiet: bool,
    ) -> Result<(), Error> {
        summary.inspect(|summary| self.note_summary(summary, quiet));
        let heading = summary.map(|summary| heading(summary) + "\n\n").unwrap_or_default();
        self.print(rows.iter().cloned(), || {
            format!("{heading}{}", render::fields::table(&rows, absent))
        })
    }

    /// Says what was read, where no table does. Warnings and lost lines are mentioned even when `quiet`.
    pub fn note_summary(&self, summary: &Summary, quiet: bool) {
        if self.is_table() { warn(summary) } else { note_read(&heading(summary), summary, quiet) }
    }
}

/// Prints text whose styles are dropped unless standard output is a terminal.
pub fn print(text: &str) -> Result<(), Error> {
    write(anstream::stdout().lock(), &Message::from(text.to_owned()).spelled(flag))
}

fn print_plain(text: &str) -> Result<(), Error> {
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

/// Starts a figure's file, which must not be one of `inputs`.
pub fn create_plot(path: &Path, inputs: &[Location]) -> Result<OutputFile, Error> {
    if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg")) {
        return Err(refusal!(InvalidValue, "--plot writes SVG; end the file's name in .svg"));
    }
    Ok(OutputFile::create(path, inputs)?)
}
