//! File reads and writes, from strace.
//!
//! strace names each call's file but not its offset, so the kernel's bookkeeping is done again
//! here: each process's descriptors (`processes`), what each call does (`calls`), and each file's
//! name and size (`file_table`). The transfers wait in `iolog` until every offset is known.

mod calls;
mod file_table;
mod hard_links;
mod inherited;
mod iolog;
mod omissions;
mod processes;
mod syntax;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::ffi::OsString;
use std::path::Path;
use std::process::ExitStatus;

use calls::Kernel;
pub use file_table::{FileId, FileTable, Offset, is_virtual};
pub use iolog::Iolog;
use missmark_trace::TraceError;
use omissions::Omissions;
use processes::{Process, Processes};
use syntax::{LineKind, LogLine, Syscall};

use crate::End;
use crate::follow::Recorder;

/// The most lines that wait for a new process's parent to be known.
const MOST_WAITING: usize = 100_000;

pub struct FileRecorder {
    kernel: Kernel,
    processes: Processes,
    /// The lines that are held back, starting with one from a process whose parent is not yet
    /// known.
    waiting: VecDeque<LogLine>,
    omissions: Omissions,
}

impl FileRecorder {
    pub fn new(iolog: Iolog) -> Self {
        let mut kernel = Kernel::new(iolog);
        let first = inherited::process(&mut kernel.files);
        Self::starting_from(kernel, first)
    }

    fn starting_from(kernel: Kernel, first: Process) -> Self {
        Self {
            kernel,
            processes: Processes::new(first),
            waiting: VecDeque::new(),
            omissions: Omissions::default(),
        }
    }

    /// Applies the lines whose process is known, or if `force` all of them.
    fn advance(&mut self, force: bool) -> Result<(), TraceError> {
        while let Some(pid) = self.waiting.front().map(|line| line.pid) {
            let force = force || self.waiting.len() > MOST_WAITING;
            if !self.processes.register(pid, self.waiting.iter(), force) {
                break;
            }
            self.waiting.pop_front().map_or(Ok(()), |line| self.apply(line))?;
        }
        Ok(())
    }

    fn apply(&mut self, LogLine { pid, time, kind }: LogLine) -> Result<(), TraceError> {
        // Linux frees a descriptor's number as `close` starts, whatever it goes on to return, and
        // another thread may get that number before it does.
        if let LineKind::Whole(text) | LineKind::Unfinished(text) = &kind
            && let Some(number) = text.strip_prefix("close(").and_then(syntax::leading_number)
            && let Some(process) = self.processes.get(pid)
        {
            process.assign(number, None);
        }
        let text = match kind {
            LineKind::Whole(text) => text,
            LineKind::Resumed(rest) => self.processes.resume(pid) + &rest,
            LineKind::Unfinished(text) => {
                self.processes.suspend(pid, text);
                return Ok(());
            }
            LineKind::Gone => {
                self.processes.remove(pid);
                return Ok(());
            }
        };
        if !syntax::had_no_effect(&text) {
            self.kernel.files.hard_links.advance_to(time);
            self.apply_call(pid, &text);
        }
        self.kernel.iolog.commit(time)
    }

    fn apply_call(&mut self, pid: i32, text: &str) {
        let (Some(call), Some(process)) = (Syscall::parse(text), self.processes.get(pid)) else {
            return self.omissions.add_not_understood(text);
        };
        if processes::starts_a_process(text) {
            self.processes.started(pid, call.result as i32, text);
        } else if call.moved_descriptors().any(|fd| !fd.contains('<')) {
            call.moved_descriptors().for_each(|fd| self.kernel.lose_offset(process, fd));
            self.omissions.add_hidden();
        } else if self.kernel.apply(process, &call).is_none() {
            if call.has_unread_argument() {
                self.omissions.add_hidden();
            } else {
                self.omissions.add_not_understood(text);
            }
        }
    }
}

impl Recorder for FileRecorder {
    const TOOL: &str = "strace";
    const NOUN: &str = "file reads or writes";

    fn options(&self, log: &Path) -> Vec<OsString> {
        // With `?`, a call that this machine or this strace lacks is no error.
        let calls: Vec<_> =
            calls::TRACED.split_whitespace().map(|call| format!("?{call}")).collect();
        // These ask for: child processes, no notices, times, each descriptor's path, all text in
        // hex, none of the data, and no signals.
        let options =
            format!("-f -q -ttt -y -xx -s 0 -e signal=none -e trace={} -o", calls.join(","));
        options.split(' ').map(OsString::from).chain([log.into()]).collect()
    }

    fn take(&mut self, lines: &[u8]) -> Result<(), TraceError> {
        for text in String::from_utf8_lossy(lines).lines() {
            match LogLine::parse(text) {
                Some(line) => self.waiting.push_back(line),
                None => self.omissions.add_not_understood(text),
            }
        }
        self.advance(false)
    }

    fn drain(&mut self) -> Result<(), TraceError> {
        self.advance(true)
    }

    fn count(&self) -> u64 {
        self.kernel.iolog.count()
    }

    fn omissions(&self) -> Vec<String> {
        let mut warnings = self.omissions.warnings();
        warnings.extend(self.kernel.unseen_mappings());
        warnings
    }

    fn processes(&self) -> Option<Vec<i32>> {
        Some(self.processes.live())
    }

    fn finish(mut self, _: End, _: ExitStatus) -> Result<Vec<String>, TraceError> {
        self.kernel.files.read_final_sizes();
        self.kernel.iolog.finish(&self.kernel.files)
    }
}
