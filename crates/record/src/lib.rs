//! Recording a program's memory accesses or file I/O. Internal to missmark: nothing here is a
//! stable API.
//!
//! A tool runs the program and logs into a named pipe (`tool`). A recorder turns the log's lines
//! into a trace as they come: `memory` for Valgrind's lackey, and `files` for strace.

mod files;
mod memory;
mod tool;

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitStatus;
use std::sync::atomic::AtomicBool;

use missmark_trace::{Scratch, TraceError};

/// What to record, and where.
pub struct Recording<'a> {
    /// The program and its arguments; not empty.
    pub command: &'a [OsString],
    /// The trace.
    pub output: &'a Path,
    /// After this many accesses, or reads and writes, the program is stopped.
    pub limit: u64,
    /// Where the pipe and any temporary file go.
    pub scratch: Scratch,
    /// Once it is set, the program is stopped and what there is so far is kept.
    pub interrupted: &'a AtomicBool,
}

/// A finished recording.
#[derive(Debug)]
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

impl Recording<'_> {
    /// Records the program's memory accesses, as a compressed lackey trace.
    pub fn memory(&self) -> Result<Recorded, TraceError> {
        tool::record(self, memory::MemoryRecorder::new)
    }

    /// Records the file reads and writes of the program and its children, as a fio iolog.
    pub fn files(&self) -> Result<Recorded, TraceError> {
        tool::record(self, files::FileRecorder::new)
    }
}
