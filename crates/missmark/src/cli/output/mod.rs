//! The forms in which the commands print their results.

mod csv;

use std::path::Path;

use clap::Args;
use missmark_replay::refusal;
use missmark_trace::Location;
use missmark_trace::write::OutputFile;

pub use crate::console::*;
use crate::render::{self, heading};
use crate::{Error, Fields, Summary};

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
        rows: impl IntoIterator<Item = Fields, IntoIter: Clone>,
        table: impl FnOnce() -> String,
    ) -> Result<(), Error> {
        self.print_in_pieces(rows, std::iter::once_with(table))
    }

    /// Prints the rows in the chosen form, one at a time. The `table` for people comes in pieces
    /// of whole lines, and only one is held at a time.
    pub fn print_in_pieces(
        &self,
        rows: impl IntoIterator<Item = Fields, IntoIter: Clone>,
        table: impl IntoIterator<Item = String>,
    ) -> Result<(), Error> {
        match (self.json, self.csv) {
            (true, _) => print_json(rows),
            (_, true) => write(std::io::stdout().lock(), csv::lines(rows.into_iter())),
            _ => print_pieces(table),
        }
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

/// Starts a figure's file, which must not be one of `inputs`.
pub fn create_plot(path: &Path, inputs: &[Location]) -> Result<OutputFile, Error> {
    if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg")) {
        return Err(refusal!(InvalidValue, "--plot writes SVG; end the file's name in .svg"));
    }
    Ok(OutputFile::create(path, inputs)?)
}
