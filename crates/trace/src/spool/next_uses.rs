//! The next uses of a whole trace: found in a backward pass, and laid beside later passes.

use std::ops::Range;

use rayon::prelude::*;

use super::MAPPED_BYTES;
use super::backward::LastSeen;
use super::store::{Scratch, Slot, Store};
use crate::columns::Column;
use crate::{Batch, Batching, Chunk, NextUseColumn, Problem, Source, Status, Totals, TraceError};

/// A trace whose ids can be read in any order, in the chunks that it yields as a [`Source`].
pub trait Rewind: Sync {
    /// The trace's size.
    fn totals(&self) -> Totals;

    /// The bytes held.
    fn memory(&self) -> u64;

    /// How much of [`Scratch::memory`] the ids have taken.
    fn kept_in_memory(&self) -> u64;

    /// How many chunks there are.
    fn chunks(&self) -> usize;

    /// Reads one chunk's ids, marked where their events are not requests.
    fn load_ids(&self, chunk: usize, ids: &mut Vec<u32>) -> Result<(), TraceError>;

    /// Gives back the pages of chunks that are done with. Fails if their file shrank.
    fn release(&self, chunks: Range<usize>) -> Result<(), TraceError>;
}

/// For each request, the positions to its object's next one.
pub struct NextUses {
    store: Store,
    /// The low and high halves for each chunk.
    slots: Vec<[Slot; 2]>,
}

fn rest_of(scratch: &Scratch, ids: &dyn Rewind) -> Scratch {
    Scratch { memory: scratch.memory.saturating_sub(ids.kept_in_memory()), ..scratch.clone() }
}

impl NextUses {
    /// The most bytes held during [`Self::find`].
    pub fn memory_to_find(ids: &dyn Rewind, scratch: &Scratch, batching: Batching) -> u64 {
        let Totals { requests, objects, .. } = ids.totals();
        let buffers =
            24 * requests.min((batching.chunks * Chunk::MOST) as u64) + MAPPED_BYTES.min(requests);
        let kept = rest_of(scratch, ids).memory.min(4 * requests);
        ids.memory() + LastSeen::memory(requests, objects) + kept + buffers
    }

    /// Walks the trace backward. Loading, the walk itself and storing overlap. `progress` is told
    /// the requests done and their share, and can stop the work.
    pub fn find<E: From<TraceError>>(
        ids: &dyn Rewind,
        scratch: &Scratch,
        batching: Batching,
        mut progress: impl FnMut(u64, f64) -> Result<(), E>,
    ) -> Result<Self, E> {
        let Totals { requests, objects, .. } = ids.totals();
        let mut store = Store::new(rest_of(scratch, ids));
        let mut last_seen = LastSeen::new(requests, objects as usize);
        let (mut loading, mut loaded) = (Vec::<Vec<u32>>::new(), Vec::<Vec<u32>>::new());
        let (mut walking, mut walked) = (Vec::<NextUseColumn>::new(), Vec::<NextUseColumn>::new());
        let (mut later, mut slots) = (0, Vec::new());
        let mut group = ids.chunks()..ids.chunks();
        while slots.len() < ids.chunks() {
            let being_walked = group.clone();
            group = group.start.saturating_sub(batching.chunks)..group.start;
            loading.resize_with(group.len(), Vec::default);
            walking.resize_with(loaded.len(), NextUseColumn::default);
            let walk = || {
                for (ids, next_uses) in loaded.iter().zip(&mut walking) {
                    last_seen.step_back(ids, later, next_uses);
                    later += ids.len() as u64;
                }
            };
            let load = || {
                let last_first = group.clone().into_par_iter().rev();
                last_first.zip(&mut loading).try_for_each(|(chunk, into)| ids.load_ids(chunk, into))
            };
            let put = || {
                store.put(
                    &walked
                        .iter()
                        .flat_map(|it| [&it.low as &dyn Column, &it.high])
                        .collect::<Vec<_>>(),
                )
            };
            let ((), (stored, read)) = rayon::join(walk, || rayon::join(put, load));
            ids.release(group.start..being_walked.end)?;
            read?;
            slots.extend_from_slice(stored?.as_chunks().0);
            std::mem::swap(&mut loading, &mut loaded);
            std::mem::swap(&mut walking, &mut walked);
            progress(later, later as f64 / requests as f64)?;
        }
        slots.reverse();
        store.seal()?;
        Ok(Self { store, slots })
    }
}

/// A source whose chunks get their next uses, if there are any.
pub struct WithNextUses<'a> {
    source: &'a mut dyn Source,
    next_uses: Option<&'a NextUses>,
    next: usize,
}

impl<'a> WithNextUses<'a> {
    /// Lays next uses beside `source`, which must be the trace that they were found in, at its
    /// start.
    pub fn new(source: &'a mut dyn Source, next_uses: Option<&'a NextUses>) -> Self {
        Self { source, next_uses, next: 0 }
    }
}

impl Source for WithNextUses<'_> {
    fn id_pool(&mut self) -> Option<&mut dyn crate::IdPool> {
        self.source.id_pool()
    }

    fn fill(&mut self, batch: &mut Batch) -> Result<bool, TraceError> {
        let more = self.source.fill(batch)?;
        let Some(NextUses { store, slots }) = self.next_uses else { return Ok(more) };
        let changed = || Problem::new("it changed between two passes over it").of("the trace");
        let chunks = batch.chunks_mut();
        let slots = slots.get(self.next..self.next + chunks.len()).ok_or_else(changed)?;
        self.next += chunks.len();
        chunks.par_iter_mut().zip(slots).with_max_len(1).try_for_each(|(chunk, [low, high])| {
            store.get(low, &mut chunk.next_uses.low)?;
            store.get(high, &mut chunk.next_uses.high)?;
            if chunk.next_uses.low.len() == chunk.ids.len() { Ok(()) } else { Err(changed()) }
        })?;
        store.release(slots.iter().flatten());
        Ok(more)
    }

    fn status(&self) -> Status {
        let status = self.source.status();
        let own = self.next_uses.map_or(0, |next_uses| {
            next_uses.store.memory()
                + MAPPED_BYTES.min(next_uses.slots.len() as u64 * Chunk::MOST as u64)
        });
        Status { memory: status.memory + own, ..status }
    }
}
