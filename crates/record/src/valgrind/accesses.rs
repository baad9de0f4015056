//! The tool's packets of memory accesses, framed as a recording.

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitStatus;

use missmark_trace::TraceError;
use missmark_trace::recording::{Framer, Packet};

use super::{Tool, whole_packets};
use crate::End;
use crate::follow::Recorder;
use crate::sink::Sink;

pub struct AccessRecorder {
    tool: Tool,
    out: Sink,
    framer: Framer,
    /// The packets that wait for a frame, which is made once they have `frame_bytes`.
    pending: Vec<u8>,
    frame_bytes: usize,
    accesses: u64,
    limit: u64,
}

impl AccessRecorder {
    pub fn new(tool: Tool, mut out: Sink, limit: u64) -> Result<Self, TraceError> {
        let is_stored = !matches!(out, Sink::Live(_));
        let (framer, header) = Framer::start(limit, is_stored);
        out.write(header)?;
        let frame_bytes = if is_stored { 1 << 20 } else { 1 << 16 };
        Ok(Self { tool, out, framer, pending: Vec::new(), frame_bytes, accesses: 0, limit })
    }

    fn write_frame(&mut self) -> Result<(), TraceError> {
        let frame = self.framer.frame(&self.pending);
        self.pending.clear();
        self.out.write(frame)
    }
}

impl Recorder for AccessRecorder {
    const TOOL: &str = "valgrind";
    const NOUN: &str = "memory accesses";

    fn options(&self, log: &Path) -> Vec<OsString> {
        self.tool.options(log)
    }

    fn whole(log: &[u8]) -> usize {
        whole_packets(log)
    }

    fn take(&mut self, log: &[u8]) -> Result<(), TraceError> {
        let (mut rest, mut kept) = (log, 0);
        while let Some(packet) = Packet::take(&mut rest) {
            self.tool.follow(&packet);
            if self.accesses < self.limit {
                self.accesses = self.limit.min(self.accesses + u64::from(packet.count));
                kept = log.len() - rest.len();
            }
        }
        self.pending.extend_from_slice(&log[..kept]);
        if self.pending.len() < self.frame_bytes { Ok(()) } else { self.write_frame() }
    }

    fn count(&self) -> u64 {
        self.accesses
    }

    fn is_unwanted(&self) -> bool {
        self.out.is_closed()
    }

    fn processes(&self) -> Option<Vec<i32>> {
        Some(self.tool.processes())
    }

    fn finish(mut self, end: End, _: ExitStatus) -> Result<Vec<String>, TraceError> {
        if !self.pending.is_empty() {
            self.write_frame()?;
        }
        self.write_frame()?;
        self.out.finish()?;
        Ok(self.tool.warnings(end))
    }
}
