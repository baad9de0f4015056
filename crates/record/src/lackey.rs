//! Memory accesses, from Valgrind's lackey.

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::Path;
use std::process::ExitStatus;

use missmark_trace::TraceError;
use missmark_trace::text::printable;

use crate::End;
use crate::follow::Recorder;
use crate::sink::Sink;

/// The most lines of Valgrind's complaints that are shown.
const SHOWN: usize = 12;

pub struct LackeyRecorder {
    out: Sink,
    accesses: u64,
    limit: u64,
    /// Whether lackey has given its closing counts, which it does not if the program is replaced.
    closed: bool,
    complaints: Vec<String>,
}

impl LackeyRecorder {
    pub fn new(out: Sink, limit: u64) -> Self {
        Self { out, accesses: 0, limit, closed: false, complaints: Vec::new() }
    }

    fn note(&mut self, line: &[u8]) {
        let text = printable(line.trim_ascii());
        self.closed |= text.contains("== Exit code:");
        let is_complaint = ["WARNING: unhandled", "valgrind:", "Unrecognised instruction"];
        if is_complaint.iter().any(|it| text.contains(it)) && self.complaints.len() < SHOWN {
            self.complaints.push(text);
        }
    }
}

impl Recorder for LackeyRecorder {
    const TOOL: &str = "valgrind";
    const NOUN: &str = "memory accesses";

    fn options(&self, log: &Path) -> Vec<OsString> {
        let mut file = b"--log-file=".to_vec();
        for &byte in log.as_os_str().as_bytes() {
            file.extend(std::iter::repeat_n(byte, if byte == b'%' { 2 } else { 1 }));
        }
        let options = [
            "--tool=lackey",
            "--trace-mem=yes",
            // The user's own defaults are for other tools.
            "--command-line-only=yes",
            "--vgdb=no",
            // A child has addresses of its own, which must not pass for the program's.
            "--child-silent-after-fork=yes",
        ];
        options.map(OsString::from).into_iter().chain([OsString::from_vec(file)]).collect()
    }

    /// Keeps only the accesses, so that no message of Valgrind's can be mistaken for one later.
    fn take(&mut self, lines: &[u8]) -> Result<(), TraceError> {
        let (mut run, mut start) = (0, 0);
        for end in memchr::memchr_iter(b'\n', lines).map(|at| at + 1) {
            if self.accesses == self.limit {
                break;
            }
            match &lines[start..end] {
                [b'I', b' ', b' ', ..] | [b' ', b'L' | b'S' | b'M', b' ', ..] => self.accesses += 1,
                message => {
                    self.out.write(&lines[run..start])?;
                    self.note(message);
                    run = end;
                }
            }
            start = end;
        }
        self.out.write(&lines[run..start])
    }

    fn count(&self) -> u64 {
        self.accesses
    }

    fn is_unwanted(&self) -> bool {
        self.out.is_closed()
    }

    fn finish(mut self, end: End, status: ExitStatus) -> Result<Vec<String>, TraceError> {
        self.out.finish()?;
        if end == End::Program
            && !self.closed
            && self.complaints.is_empty()
            && status.code().is_some()
        {
            self.complaints.push(
                "the program replaced itself with another, which is not recorded; \
                 name that one directly, without a wrapper such as env or a script, or record into a .mmr"
                    .to_owned(),
            );
        }
        Ok(self.complaints)
    }
}
