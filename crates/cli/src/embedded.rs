//! Commands that return their rows instead of printing them. The Python package calls these, so
//! that its options, defaults and messages are those of the command line.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use clap::Parser;
use missmark_harness::units::counted;
use missmark_harness::{Error, Fields, Resources, Summary, Watcher};
use missmark_policy::Recipe;
use missmark_trace::{Indexed, Location, Trace};

use crate::args::{ReadArgs, ResourceArgs};
use crate::commands::{Cli, Command};
use crate::output::summary;

/// A command line for `run`, `mrc`, `stats` or `bounds` on one trace, with what cannot be spelled in one.
#[derive(Default)]
pub struct Call {
    /// After the program's name.
    pub arguments: Vec<OsString>,
    /// Read in place of the trace that the arguments name.
    pub arrays: Option<Arc<dyn Indexed>>,
    /// The policies that `-p` calls `@0`, `@1` and so on.
    pub own: Vec<Recipe>,
    /// For `run`: simulate only these places of its [plan](Self::plan).
    pub only: Option<Vec<usize>>,
    /// Can stop the work.
    pub watcher: Option<Watcher>,
}

/// What a command would have printed.
pub struct Answer {
    /// As under `--json`.
    pub rows: Vec<Fields>,
    /// What was recognised and read.
    pub heading: String,
    /// What the user must not miss.
    pub warnings: Vec<String>,
}

impl Answer {
    pub(crate) fn new(read: &Summary, rows: Vec<Fields>, notes: &[String]) -> Self {
        let bad_lines = read.tally.bad_lines;
        let lost = (bad_lines > 0)
            .then(|| format!("{}: {} skipped", read.name, counted(bad_lines, "bad line")));
        let heading = anstream::adapter::strip_str(&summary::heading(read)).to_string();
        let misread = read.warnings.iter().map(|warning| format!("{}: {warning}", read.name));
        Self { rows, heading, warnings: notes.iter().cloned().chain(lost).chain(misread).collect() }
    }
}

impl Call {
    /// Runs the command.
    pub fn answer(&self) -> Result<Answer, Error> {
        match self.parse()? {
            Command::Run(command) => command.answer(self),
            Command::Mrc(command) => command.answer(self),
            Command::Stats(command) => command.answer(self),
            Command::Bounds(command) => command.answer(self),
            _ => Err(not_for("returning rows")),
        }
    }

    /// The policy and size of each simulation of a `run`, in the order of its rows. Nothing is read.
    pub fn plan(&self) -> Result<Vec<(String, String)>, Error> {
        let Command::Run(mut command) = self.parse()? else { return Err(not_for("planning")) };
        let plan = command.sweep_for(self)?.plan()?;
        Ok(plan
            .iter()
            .map(|(subject, size)| (subject.label().to_owned(), size.to_string()))
            .collect())
    }

    /// The trace that a `stats` would read, and what it may use.
    pub fn input(&self) -> Result<(Trace, Resources), Error> {
        let Command::Stats(command) = self.parse()? else { return Err(not_for("reading")) };
        command.input(self)
    }

    fn parse(&self) -> Result<Command, Error> {
        let line = [OsString::from("missmark")].into_iter().chain(self.arguments.iter().cloned());
        Cli::try_parse_from(line).map(|cli| cli.command).map_err(|error| {
            let text = error.render().to_string();
            let message =
                text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
            Error::Usage(message.split_whitespace().collect::<Vec<_>>().join(" "))
        })
    }

    pub(crate) fn trace(&self, read: &ReadArgs, files: &[PathBuf]) -> Result<Trace, Error> {
        let named = read.trace(files)?;
        Ok(match &self.arrays {
            Some(arrays) => {
                Trace::new(Location::Indexed(named.name(), arrays.clone()), named.options)
            }
            None => named,
        })
    }

    pub(crate) fn resources(&self, resources: &ResourceArgs) -> Resources {
        Resources { watcher: self.watcher.clone(), ..resources.resources() }
    }
}

fn not_for(what: &str) -> Error {
    Error::Usage(format!("this command is not for {what}"))
}
