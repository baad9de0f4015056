//! Recording a program's memory accesses or file I/O. Internal to missmark: nothing here is a
//! stable API.
//!
//! A tool runs the program and logs into a named pipe, and a recorder turns the log into a trace as
//! it comes (`follow`). The tool is missmark's own (`valgrind`), or where that cannot be built,
//! Valgrind's `lackey` or strace (`files`).

mod files;
mod follow;
mod lackey;
pub mod redis;
mod sink;
mod valgrind;

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitStatus;
use std::sync::atomic::AtomicBool;

use missmark_trace::{Scratch, TraceError};

pub use crate::follow::find_program;
use crate::follow::{record, require};
use crate::lackey::LackeyRecorder;
use crate::sink::Sink;
pub use crate::sink::{Feed, Tap};
use crate::valgrind::{AccessRecorder, Tool, TransferRecorder};

/// What to record.
pub struct Recording<'a> {
    /// The program and its arguments; not empty.
    pub command: &'a [OsString],
    /// Whether its standard output stays what it is, and does not join standard error.
    pub keeps_output: bool,
    /// After this many accesses, or reads and writes, the program is stopped.
    pub limit: u64,
    /// Where the pipe and any temporary file go.
    pub scratch: Scratch,
    /// Once it is set, the program is stopped and what there is so far is kept.
    pub interrupted: &'a AtomicBool,
}

/// A finished recording.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Recorded {
    /// Its accesses, or its reads and writes.
    pub count: u64,
    /// Why it ended.
    pub end: End,
    /// How the program ended.
    pub status: ExitStatus,
    /// What the user should know about the trace.
    pub warnings: Vec<String>,
}

/// Why a recording ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum End {
    /// The program ended.
    Program,
    /// It reached its limit.
    Limit,
    /// The user interrupted it.
    Interrupted,
}

/// What the times of any recording of files are worth.
pub const STRETCHED_TIMES: &str = "Its times are stretched, since the program ran more slowly. \
    innodb tells the time from them, so it promotes pages sooner than the real one would.";

impl Recording<'_> {
    /// Records the program's memory accesses: with its names if the file is called `.mmr`, and
    /// otherwise as a compressed lackey trace.
    pub fn memory(&self, output: &Path) -> Result<Recorded, TraceError> {
        require("valgrind", "memory accesses")?;
        let text = || Sink::text(output);
        if output.extension().is_some_and(|it| it.eq_ignore_ascii_case("mmr")) {
            return self.accesses(|is_text| if is_text { text() } else { Sink::file(output) });
        }
        record(self, LackeyRecorder::new(text()?, self.limit))
    }

    /// Hands the program's memory accesses to a reader while it runs.
    pub fn memory_live(&self, feed: Feed) -> Result<Recorded, TraceError> {
        require("valgrind", "memory accesses")?;
        self.accesses(|_| Ok(Sink::Live(feed)))
    }

    /// `sink` is told whether it will get lackey's text.
    fn accesses(
        &self,
        sink: impl FnOnce(bool) -> Result<Sink, TraceError>,
    ) -> Result<Recorded, TraceError> {
        match Tool::find_or_build(&self.scratch.folder) {
            Ok(tool) => record(self, AccessRecorder::new(tool, sink(false)?, self.limit)?),
            Err(why) => {
                let instead = "lackey records instead, which is far slower and names no code";
                record(self, LackeyRecorder::new(sink(true)?, self.limit))
                    .map(|it| it.after(&why, instead))
            }
        }
    }

    /// Records the file reads and writes of the program and its children, as a fio iolog. With
    /// `code`, the pages of programs and libraries are among them.
    pub fn files(&self, output: &Path, code: bool) -> Result<Recorded, TraceError> {
        let iolog = || files::Iolog::new(self, output);
        match Tool::find_or_build(&self.scratch.folder) {
            Ok(tool) => record(self, TransferRecorder::new(tool, iolog()?, code)),
            Err(why) => {
                require("strace", "file reads or writes")?;
                let instead = "strace records instead, which is slower and sees no mapped file";
                record(self, files::FileRecorder::new(iolog()?)).map(|it| it.after(&why, instead))
            }
        }
    }
}

impl Recorded {
    /// Says why another tool made it, unless that was asked for.
    fn after(mut self, why: &valgrind::Unavailable, instead: &str) -> Self {
        if let valgrind::Unavailable::Because(why) = why {
            self.warnings.insert(0, format!("{instead}: missmark's own Valgrind tool {why}"));
        }
        self
    }
}
