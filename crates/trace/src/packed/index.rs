//! The chunks of a mapped packed trace, to be read in any order.

use std::ops::Range;

use super::chunk::Stored;
use crate::input::Block;
use crate::{Place, Rewind, Totals, TraceError};

pub struct PackedIndex {
    pub(super) name: String,
    pub(super) totals: Totals,
    /// The chunks, each with the count of objects before it.
    pub(super) chunks: Vec<(Stored, usize)>,
}

impl Rewind for PackedIndex {
    fn totals(&self) -> Totals {
        self.totals
    }

    fn memory(&self) -> u64 {
        400 * self.chunks.len() as u64
    }

    fn kept_in_memory(&self) -> u64 {
        0
    }

    fn chunks(&self) -> usize {
        self.chunks.len()
    }

    fn load_ids(&self, chunk: usize, ids: &mut Vec<u32>) -> Result<(), TraceError> {
        let (stored, objects_before) = &self.chunks[chunk];
        let loaded = stored.ids(*objects_before, ids).map(drop);
        loaded.map_err(|problem| problem.at(Place::Byte(stored.offset)).of(&self.name))
    }

    fn release(&self, chunks: Range<usize>) -> Result<(), TraceError> {
        let payload = |chunk: Option<usize>| Some(&self.chunks[chunk?].0.payload);
        if let (Some(Block::Mapped(mapping, first)), Some(Block::Mapped(_, last))) =
            (payload(chunks.clone().next()), payload(chunks.last()))
        {
            mapping.check().map_err(|problem| problem.of(&self.name))?;
            mapping.release(first.start..last.end);
        }
        Ok(())
    }
}
