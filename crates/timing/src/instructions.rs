//! Counting the instructions that a contender runs, which no other work on the machine changes.

use std::hint::black_box;
use std::process::Command;

use missmark_replay::{Error, refusal};
use serde::{Deserialize, Serialize};
use tempfile::TempDir;

use crate::Program;

/// What counts them. The two do not agree to the last percent, so a comparison keeps to one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Counter {
    /// The processor's own counter, for user mode on one thread.
    Cpu,
    /// Valgrind's Callgrind, in another process.
    Callgrind,
}

impl Counter {
    /// The processor's, if it works here. Many virtual machines hide it, or have it count nothing.
    pub fn best() -> Self {
        let counted = CpuCounter::open().and_then(|mut it| it.count(|| _ = black_box(vec![1; 99])));
        if counted.is_ok_and(|instructions| instructions > 0) { Self::Cpu } else { Self::Callgrind }
    }

    /// As in results.
    pub fn name(self) -> &'static str {
        if self == Self::Cpu { "cpu" } else { "callgrind" }
    }
}

fn unavailable(why: impl std::fmt::Display) -> Error {
    refusal!(
        System,
        "the processor's instruction counter does not work here ({why}); use {MEASURE}=callgrind"
    )
}

/// The counter of the thread that opens it.
#[cfg(target_os = "linux")]
pub struct CpuCounter(perf_event::Counter);

#[cfg(target_os = "linux")]
impl CpuCounter {
    pub fn open() -> Result<Self, Error> {
        let builder = perf_event::Builder::new().kind(perf_event::events::Hardware::INSTRUCTIONS);
        builder.build().map(Self).map_err(unavailable)
    }

    pub fn count(&mut self, work: impl FnOnce()) -> Result<u64, Error> {
        self.0.reset().and_then(|()| self.0.enable()).map_err(unavailable)?;
        work();
        let read =
            self.0.disable().and_then(|()| self.0.read_count_and_time()).map_err(unavailable)?;
        // A counter that the kernel lent to others for a while has missed some.
        (read.time_running == read.time_enabled)
            .then_some(read.count)
            .ok_or_else(|| unavailable("it is shared"))
    }
}

#[cfg(not(target_os = "linux"))]
pub struct CpuCounter;

#[cfg(not(target_os = "linux"))]
impl CpuCounter {
    pub fn open() -> Result<Self, Error> {
        Err(unavailable("it needs Linux"))
    }

    pub fn count(&mut self, _: impl FnOnce()) -> Result<u64, Error> {
        Self::open().map(|_| 0)
    }
}

/// Callgrind counts only inside this function, which it finds by name. Other releases look for the
/// name too.
#[inline(never)]
pub fn missmark_counted_turn(work: &mut dyn FnMut()) {
    work();
    // Keeps the call from becoming a jump, and the function from being merged with another.
    black_box("counted turn");
}

/// Likewise, Callgrind writes its count to a new file after this one.
#[inline(never)]
pub fn missmark_end_of_count() {
    black_box("end of count");
}

/// The files that one process under Callgrind writes.
pub struct Callgrind {
    folder: TempDir,
    dumps: usize,
}

impl Callgrind {
    /// The command that starts the program under it.
    pub fn around(program: &Program) -> Result<(Self, Command), Error> {
        let folder = TempDir::new()
            .map_err(|error| refusal!(System, "cannot make a temporary folder: {error}"))?;
        let mut out = std::ffi::OsString::from("--callgrind-out-file=");
        out.push(folder.path().join("count"));
        let mut command = Command::new("valgrind");
        command.args(["--quiet", "--tool=callgrind", "--vgdb=no"]).arg(out);
        command.args([
            "--toggle-collect=*missmark_counted_turn*",
            "--dump-after=*missmark_end_of_count*",
        ]);
        command.arg(program.location());
        Ok((Self { folder, dumps: 0 }, command))
    }

    /// The count of the pass that has just ended.
    pub fn take(&mut self) -> Option<u64> {
        self.dumps += 1;
        let dump = std::fs::read(self.folder.path().join(format!("count.{}", self.dumps))).ok()?;
        let dump = String::from_utf8_lossy(&dump);
        let total = dump.lines().find_map(|line| line.strip_prefix("totals:"))?;
        total.trim().parse().ok().filter(|&total| total > 0)
    }
}
