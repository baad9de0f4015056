//! A decoded trace put aside, so that it can be replayed again and walked backward without being
//! decoded twice or held in memory.

mod backward;
mod next_uses;
mod store;

use std::ops::Range;
use std::sync::Arc;

use missmark_action::Action;
use rayon::prelude::*;

use crate::{Batch, Batching, Chunk, Columns, KeyList, Source, Status, Totals, TraceError};
pub use next_uses::{NextUses, Rewind, WithNextUses};
pub use store::Scratch;
pub(crate) use store::{Slot, Store};

/// The bytes of mapped pages that are resident around the cursors.
const MAPPED_BYTES: u64 = 8 << 20;

struct Segment {
    requests: u32,
    objects: usize,
    ids: Slot,
    /// A slot for each of the chunk's columns beside the ids.
    values: Vec<Slot>,
    new_keys: Option<Box<KeyList>>,
}

impl Segment {
    fn slots(&self) -> impl Iterator<Item = &Slot> {
        self.values.iter().chain([&self.ids])
    }
}

/// A whole trace's ids, with whatever other columns the batches had.
pub struct Spool {
    segments: Vec<Segment>,
    store: Arc<Store>,
    totals: Totals,
    key_bytes: u64,
}

fn index_bytes(segments: usize) -> u64 {
    (segments * (size_of::<Segment>() + 12 * size_of::<Slot>())) as u64
}

/// Makes a [`Spool`], or several in one store.
pub struct SpoolWriter {
    parts: Vec<(Vec<Segment>, Totals)>,
    store: Store,
    segments: usize,
    key_bytes: u64,
}

impl SpoolWriter {
    /// An empty spool.
    pub fn new(scratch: Scratch) -> Self {
        Self {
            parts: vec![Default::default()],
            store: Store::new(scratch),
            segments: 0,
            key_bytes: 0,
        }
    }

    /// Appends chunks.
    pub fn write(&mut self, chunks: &[Chunk]) -> Result<(), TraceError> {
        self.write_part(0, chunks)
    }

    /// Appends chunks to one of several spools, which are numbered from 0.
    pub fn write_part(&mut self, part: usize, chunks: &[Chunk]) -> Result<(), TraceError> {
        self.parts.resize_with(self.parts.len().max(part + 1), Default::default);
        self.segments += chunks.len();
        let Self { parts, store, key_bytes, .. } = self;
        let (segments, totals) = &mut parts[part];
        let columns: Vec<_> = chunks.iter().flat_map(Chunk::columns).collect();
        let mut slots = store.put(&columns)?.into_iter();
        for chunk in chunks {
            let ids = slots.next().unwrap_or_default();
            let values = slots.by_ref().take(chunk.values.each().count()).collect();
            let new_keys =
                (!chunk.new_keys.keys().is_empty()).then(|| Box::new(chunk.new_keys.clone()));
            *key_bytes += chunk.new_keys.memory();
            let mut next = totals.objects;
            for (&id, &size) in chunk.ids.iter().zip(chunk.sizes.iter()) {
                let new = u64::from(u64::from(id) == next);
                next += new;
                totals.footprint = totals.footprint.saturating_add(new * size.max(1));
            }
            let (requests, objects) = (chunk.ids.len() as u32, chunk.objects);
            totals.requests += u64::from(requests);
            totals.objects = objects as u64;
            segments.push(Segment { requests, objects, ids, values, new_keys });
        }
        Ok(())
    }

    /// The bytes held.
    pub fn memory(&self) -> u64 {
        index_bytes(2 * self.segments) + self.key_bytes + self.store.memory()
    }

    /// Ends the writing.
    pub fn finish(self) -> Result<Spool, TraceError> {
        Ok(self.finish_parts()?.swap_remove(0))
    }

    /// Ends the writing of several spools.
    pub fn finish_parts(mut self) -> Result<Vec<Spool>, TraceError> {
        self.store.seal()?;
        let (store, key_bytes) = (Arc::new(self.store), self.key_bytes);
        let spool =
            |(segments, totals)| Spool { segments, store: store.clone(), totals, key_bytes };
        Ok(self.parts.into_iter().map(spool).collect())
    }
}

impl Spool {
    /// The trace's size.
    pub fn totals(&self) -> Totals {
        self.totals
    }

    /// The bytes held.
    pub fn memory(&self) -> u64 {
        index_bytes(self.segments.capacity()) + self.key_bytes + self.store.memory()
    }

    /// Reads the spool from its start.
    pub fn read(&self, wanted: Columns, batching: Batching) -> SpoolReader<'_> {
        SpoolReader { spool: self, wanted, next: 0, batch_requests: batching.chunks * Chunk::MOST }
    }
}

impl Rewind for Spool {
    fn totals(&self) -> Totals {
        self.totals
    }

    fn memory(&self) -> u64 {
        Spool::memory(self)
    }

    fn kept_in_memory(&self) -> u64 {
        self.store.memory()
    }

    fn chunks(&self) -> usize {
        self.segments.len()
    }

    fn load_ids(&self, chunk: usize, ids: &mut Vec<u32>) -> Result<(), TraceError> {
        ids.clear();
        let (segment, mut actions) = (&self.segments[chunk], Vec::<Action>::new());
        self.store.get(&segment.ids, ids)?;
        segment.values.last().map_or(Ok(()), |slot| self.store.get(slot, &mut actions))?;
        backward::mark(ids, &actions);
        Ok(())
    }

    fn release(&self, chunks: Range<usize>) -> Result<(), TraceError> {
        self.store.release(self.segments[chunks].iter().flat_map(Segment::slots));
        Ok(())
    }
}

/// A [`Spool`] being read.
pub struct SpoolReader<'a> {
    spool: &'a Spool,
    wanted: Columns,
    next: usize,
    batch_requests: usize,
}

impl Source for SpoolReader<'_> {
    fn fill(&mut self, batch: &mut Batch) -> Result<bool, TraceError> {
        let (store, rest) = (&self.spool.store, &self.spool.segments[self.next..]);
        let mut requests = 0;
        let fits = |segment: &&Segment| {
            requests += segment.requests as usize;
            requests <= self.batch_requests
        };
        let segments = &rest[..rest.iter().take_while(fits).count().max(1).min(rest.len())];
        let chunks = batch.append(segments.len());
        chunks.par_iter_mut().zip(segments).with_max_len(1).try_for_each(|(chunk, segment)| {
            chunk.objects = segment.objects;
            store.get(&segment.ids, &mut chunk.ids)?;
            let columns =
                segment.values.iter().zip(chunk.values.each_mut()).zip(self.wanted.each());
            columns
                .filter(|it| it.1)
                .try_for_each(|((slot, column), _)| store.get(slot, column))?;
            if let Some(keys) = segment.new_keys.as_ref().filter(|_| self.wanted.keys) {
                chunk.new_keys.extend(keys.keys());
            }
            Ok::<(), TraceError>(())
        })?;
        store.release(segments.iter().flat_map(Segment::slots));
        self.next += segments.len();
        Ok(self.next < self.spool.segments.len())
    }

    fn status(&self) -> Status {
        let fraction = self.next as f64 / self.spool.segments.len().max(1) as f64;
        let mapped = MAPPED_BYTES.min(self.spool.totals.requests);
        Status { memory: self.spool.memory() + mapped, fraction: Some(fraction), pass: None }
    }
}
