//! What the commands print. Results go to standard output, and notes to standard error.

pub mod bench;
pub mod bounds;
pub mod cpu;
mod csv;
pub mod curve;
pub mod fields;
mod json;
pub mod plot;
pub mod stats;
pub mod style;
pub mod summary;
pub mod sweep;
pub mod table;

use std::io::Write;

use clap::Args;
use missmark_harness::{Error, Fields, Summary};
use missmark_trace::Problem;
use missmark_trace::text::printable;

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
        let heading = summary.map(|summary| summary::heading(summary) + "\n\n").unwrap_or_default();
        self.print(rows.iter().cloned(), || format!("{heading}{}", fields::table(&rows, absent)))
    }

    /// Says what was read, where no table does. Warnings and lost lines are mentioned even when `quiet`.
    pub fn note_summary(&self, summary: &Summary, quiet: bool) {
        if self.is_table() { summary::warn(summary) } else { summary::note(summary, quiet) }
    }
}

/// Prints text whose styles are dropped unless standard output is a terminal.
pub fn print(text: &str) -> Result<(), Error> {
    write(anstream::stdout().lock(), text)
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
    let _ = writeln!(anstream::stderr(), "{text}");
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
