//! Packed output. The header is written last, so a pipe or a compressor is fed from a temporary file.

use std::io::{Read, Seek};

use super::compressing::Compressing;
use super::{Sink, Watch};
use crate::packed::PackedWriter;
use crate::{Batch, Batching, Description, Problem, Scratch, Tally, TraceError};

pub const DEFAULT_LEVEL: i32 = 1;

pub struct Packed {
    writer: PackedWriter,
    out: Compressing,
    /// Where the writer's file is, if it is a temporary one.
    staged_in: Option<Scratch>,
    name: String,
}

impl Packed {
    pub fn new(
        out: Compressing,
        compressed: bool,
        trace: &Description,
        level: i32,
        scratch: &Scratch,
    ) -> Result<Self, TraceError> {
        let (file, name, staged_in) = match out.file.seekable().filter(|_| !compressed) {
            Some(file) => (file, out.file.name().to_owned(), None),
            None => (scratch.file()?, scratch.folder.display().to_string(), Some(scratch.clone())),
        };
        let writer = PackedWriter::new(file, trace, level).map_err(|problem| problem.of(&name))?;
        Ok(Self { writer, out, staged_in, name })
    }
}

impl Sink for Packed {
    fn write(&mut self, batch: &Batch) -> Result<(), TraceError> {
        self.writer.write(batch).map_err(|problem| problem.of(&self.name))
    }

    fn memory(&self) -> u64 {
        self.writer.memory()
    }

    fn finish(
        self: Box<Self>,
        read: Tally,
        _: Batching,
        _: Watch<'_>,
    ) -> Result<Vec<String>, TraceError> {
        let Self { writer, mut out, staged_in, name } = *self;
        let lost = "some deletes could not be kept, so this file is not for a key-value workload";
        let notes = (!writer.keeps_deletes(read)).then(|| lost.to_owned());
        let mut file = writer.finish(read).map_err(|problem: Problem| problem.of(&name))?;
        if let Some(scratch) = staged_in {
            let failed = |error| scratch.io_error("read", &error);
            file.rewind().map_err(failed)?;
            while (&file).take(1 << 20).read_to_end(&mut out.pending).map_err(failed)? > 0 {
                out.flush_if_full()?;
            }
        }
        out.finish().map(|()| notes.into_iter().collect())
    }
}
