//! An output file behind an optional compressor.

use rayon::prelude::*;

use super::{OutputFile, ReadBack};
use crate::codec::Codec;
use crate::{Key, Problem, TraceError};

/// Independent frames of this size are compressed in parallel, and can be decoded in parallel.
const FRAME_BYTES: usize = 4 << 20;

pub struct Compressing {
    pub file: OutputFile,
    codec: Option<Codec>,
    level: Option<i32>,
    round_bytes: usize,
    /// Bytes not yet written. Call [`Self::flush_if_full`] after adding to them.
    pub pending: Vec<u8>,
    /// The check that the first bytes of a trace have yet to pass.
    pub read_back: Option<ReadBack>,
}

impl Compressing {
    pub fn new(file: OutputFile, codec: Option<Codec>, level: Option<i32>) -> Self {
        let round_bytes = FRAME_BYTES * rayon::current_num_threads().min(4);
        Self { file, codec, level, round_bytes, pending: Vec::new(), read_back: None }
    }

    pub fn memory(&self) -> u64 {
        (self.round_bytes * (1 + usize::from(self.codec.is_some())) + FRAME_BYTES) as u64
    }

    /// Takes note of the key of the record that is about to be added.
    #[inline(always)]
    pub fn expect(&mut self, key: Key<'_>) {
        if let Some(read_back) = &mut self.read_back {
            read_back.expect(key, self.pending.len());
        }
    }

    #[inline]
    pub fn flush_if_full(&mut self) -> Result<(), TraceError> {
        if self.pending.len() >= self.round_bytes {
            self.flush(self.pending.len() / FRAME_BYTES * FRAME_BYTES)?;
        }
        Ok(())
    }

    fn flush(&mut self, len: usize) -> Result<(), TraceError> {
        let bytes = &self.pending[..len];
        if let Some(read_back) = self.read_back.take() {
            read_back.check(bytes).map_err(|problem| problem.of(self.file.name()))?;
        }
        if let Some(codec) = self.codec {
            let frames = bytes.par_chunks(FRAME_BYTES).map(|frame| codec.encode(frame, self.level));
            for frame in frames.collect::<Vec<_>>() {
                let failed = |error| Problem::io("compress it", &error).of(self.file.name());
                let frame = frame.map_err(failed)?;
                self.file.write(&frame)?;
            }
        } else {
            self.file.write(bytes)?;
        }
        self.pending.drain(..len);
        Ok(())
    }

    pub fn finish(mut self) -> Result<(), TraceError> {
        self.flush(self.pending.len())?;
        self.file.finish()
    }
}
