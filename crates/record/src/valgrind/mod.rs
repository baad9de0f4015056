//! missmark's own Valgrind tool (`tool.c`): its `build`, and the recorders of its packets, for
//! memory `accesses` and for file `transfers`.

mod accesses;
mod build;
mod transfers;

use std::collections::HashSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

pub use accesses::AccessRecorder;
pub use build::Unavailable;
use missmark_message::units::grouped;
use missmark_trace::recording::{Packet, ProcessId};
pub use transfers::TransferRecorder;

use crate::End;

/// The built tool, and the processes that run under it.
pub struct Tool {
    program: PathBuf,
    /// Where the program is, if there is no cache folder to keep it in.
    _folder: Option<tempfile::TempDir>,
    running: HashSet<ProcessId>,
}

impl Tool {
    fn options(&self, pipe: &Path) -> Vec<OsString> {
        // Valgrind looks for `--tool` under its own folder, and adds the platform. Climbing out of
        // that folder leaves the program's environment as it is, which `VALGRIND_LIB` would not.
        let [mut tool, mut log] =
            [format!("--tool=..{}", "/..".repeat(31)), "--pipe=".to_owned()].map(OsString::from);
        tool.push(self.program.with_file_name(build::NAME));
        log.push(pipe);
        // The user's own defaults are for other tools.
        let fixed = ["--quiet", "--command-line-only=yes", "--vgdb=no", "--trace-children=yes"];
        fixed.map(OsString::from).into_iter().chain([tool, log]).collect()
    }

    /// Notes a process's start or end, and says whether the packet is one.
    fn follow(&mut self, packet: &Packet<'_>) -> bool {
        match (packet.is_only(Packet::START), packet.is_only(Packet::END)) {
            (true, _) => self.running.insert(packet.process),
            (_, true) => self.running.remove(&packet.process),
            _ => return false,
        };
        true
    }

    /// The processes that are sure to be the program's: a killed one's pid may have gone to another.
    fn processes(&self) -> Vec<i32> {
        let runs_it = |pid: &u32| {
            std::fs::read_link(format!("/proc/{pid}/exe")).is_ok_and(|it| it == self.program)
        };
        self.running.iter().map(|process| process.0).filter(runs_it).map(|pid| pid as i32).collect()
    }

    fn warnings(&self, end: End) -> Vec<String> {
        let warning = format!(
            "the recording lacks the end of {} of the program's processes, which outlived it, \
             got SIGKILL, or started what Valgrind cannot run",
            grouped(self.running.len() as u64)
        );
        Vec::from_iter((end == End::Program && !self.running.is_empty()).then_some(warning))
    }
}

/// How many bytes at the start of a log are whole packets.
fn whole_packets(log: &[u8]) -> usize {
    let mut rest = log;
    while Packet::take(&mut rest).is_some() {}
    log.len() - rest.len()
}
