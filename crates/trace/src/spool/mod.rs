//! A decoded trace put aside, so that it can be replayed again and walked backward without being
//! decoded twice or held in memory.

mod next_use;
mod store;

use rayon::prelude::*;

use crate::{Batch, Chunk, Columns, Pace, Source, Status, Totals, TraceError};
use next_use::NextUses;
pub use store::Scratch;
use store::{Slot, Store};

/// Mapped pages around the cursors.
const MAPPED_BYTES: u64 = 8 << 20;

struct Segment {
    requests: u32,
    objects: usize,
    ids: Slot,
    sizes: Slot,
    times: Slot,
    gaps: Slot,
}

/// A whole trace's ids, with its sizes and times if the batches had them.
pub struct Spool {
    segments: Vec<Segment>,
    store: Store,
    gaps: Option<Store>,
    totals: Totals,
}

/// Makes a [`Spool`].
pub struct SpoolWriter(Spool);

impl SpoolWriter {
    /// An empty spool.
    pub fn new(scratch: Scratch) -> Self {
        let store = Store::new(scratch);
        Self(Spool { segments: Vec::new(), store, gaps: None, totals: Totals::default() })
    }

    /// Appends a batch.
    pub fn write(&mut self, batch: &Batch) -> Result<(), TraceError> {
        let (Spool { segments, store, totals, .. }, chunks) = (&mut self.0, batch.chunks());
        let ids = store.put(&chunks.iter().map(|chunk| &*chunk.ids).collect::<Vec<_>>())?;
        let sizes = store.put(&chunks.iter().map(|chunk| &*chunk.sizes).collect::<Vec<_>>())?;
        let times = store.put(&chunks.iter().map(|chunk| &*chunk.times).collect::<Vec<_>>())?;
        for (((chunk, ids), sizes), times) in chunks.iter().zip(ids).zip(sizes).zip(times) {
            let mut next = totals.objects;
            for (&id, &size) in chunk.ids.iter().zip(chunk.sizes.iter()) {
                let new = u64::from(u64::from(id) == next);
                next += new;
                totals.footprint = totals.footprint.saturating_add(new * size.max(1));
            }
            let (requests, objects) = (chunk.ids.len() as u32, chunk.objects);
            totals.requests += u64::from(requests);
            totals.objects = objects as u64;
            segments.push(Segment { requests, objects, ids, sizes, times, gaps: Slot::Empty });
        }
        Ok(())
    }

    /// The bytes held.
    pub fn memory(&self) -> u64 {
        self.0.memory()
    }

    /// Ends the writing.
    pub fn finish(mut self) -> Result<Spool, TraceError> {
        self.0.store.seal()?;
        Ok(self.0)
    }
}

impl Spool {
    /// The trace's size.
    pub fn totals(&self) -> Totals {
        self.totals
    }

    /// The bytes held.
    pub fn memory(&self) -> u64 {
        let index = (self.segments.capacity() * size_of::<Segment>()) as u64;
        index + self.store.memory() + self.gaps.as_ref().map_or(0, Store::memory)
    }

    /// The most bytes held during [`Self::find_next_uses`].
    pub fn memory_for_next_uses(&self, pace: Pace) -> u64 {
        let Totals { requests, objects, .. } = self.totals;
        let buffers = (pace.chunks * Chunk::MOST) as u64 * 2 * 12;
        let kept = self.store.rest_of_scratch().memory.min(4 * requests);
        self.memory() + NextUses::memory(requests, objects) + kept + buffers.min(24 * requests)
    }

    /// Adds the gaps column. Loading, the walk itself and storing overlap. `progress` is told the
    /// share that is done, and can stop the work.
    pub fn find_next_uses<E: From<TraceError>>(
        &mut self,
        pace: Pace,
        mut progress: impl FnMut(u64, f64) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut gaps = Store::new(self.store.rest_of_scratch());
        let mut next_uses = NextUses::new(self.totals.requests, self.totals.objects as usize);
        let mut groups = self.segments.rchunks(pace.chunks);
        let (mut loading, mut loaded) = (Vec::<Vec<u32>>::new(), Vec::<Vec<u32>>::new());
        let (mut walking, mut walked) = (Vec::<Vec<u64>>::new(), Vec::<Vec<u64>>::new());
        let (mut later, mut slots) = (0, Vec::new());
        // Two more rounds drain the stages. Within a group, too, the last segment comes first.
        for _ in 0..groups.len() + 2 {
            let group = groups.next().unwrap_or_default();
            loading.resize_with(group.len(), Vec::new);
            walking.resize_with(loaded.len(), Vec::new);
            let walk = || {
                for (ids, gaps) in loaded.iter().zip(&mut walking) {
                    next_uses.step_back(ids, later, gaps);
                    later += ids.len() as u64;
                }
            };
            let load = || {
                (loading.par_iter_mut().zip(group.par_iter().rev())).try_for_each(
                    |(ids, segment)| {
                        ids.clear();
                        self.store.get(&segment.ids, ids)
                    },
                )
            };
            let put = || gaps.put(&walked.iter().map(Vec::as_slice).collect::<Vec<_>>());
            let ((), (stored, read)) = rayon::join(walk, || rayon::join(put, load));
            read?;
            slots.extend(stored?);
            self.store.release(group.iter().map(|segment| &segment.ids));
            std::mem::swap(&mut loading, &mut loaded);
            std::mem::swap(&mut walking, &mut walked);
            progress(later, later as f64 / self.totals.requests as f64)?;
        }
        for (segment, slot) in self.segments.iter_mut().rev().zip(slots) {
            segment.gaps = slot;
        }
        gaps.seal()?;
        self.gaps = Some(gaps);
        Ok(())
    }

    /// Reads the spool from its start, with the gaps if they are `with_gaps` and have been found.
    pub fn read(&self, wanted: Columns, with_gaps: bool, pace: Pace) -> SpoolReader<'_> {
        let gaps = self.gaps.as_ref().filter(|_| with_gaps);
        SpoolReader {
            spool: self,
            gaps,
            wanted,
            next: 0,
            batch_requests: pace.chunks * Chunk::MOST,
        }
    }
}

/// A [`Spool`] being read.
pub struct SpoolReader<'a> {
    spool: &'a Spool,
    gaps: Option<&'a Store>,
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
        let segments = &rest[..rest.iter().take_while(fits).count()];
        let chunks = batch.append(segments.len());
        chunks.par_iter_mut().zip(segments).with_max_len(1).try_for_each(|(chunk, segment)| {
            chunk.objects = segment.objects;
            store.get(&segment.ids, chunk.ids.reset())?;
            if self.wanted.sizes {
                store.get(&segment.sizes, chunk.sizes.reset())?;
            }
            if self.wanted.times {
                store.get(&segment.times, chunk.times.reset())?;
            }
            self.gaps.map_or(Ok(()), |gaps| gaps.get(&segment.gaps, chunk.gaps.reset()))
        })?;
        store.release(segments.iter().flat_map(|it| [&it.ids, &it.sizes, &it.times]));
        self.gaps.inspect(|gaps| gaps.release(segments.iter().map(|it| &it.gaps)));
        self.next += segments.len();
        Ok(self.next < self.spool.segments.len())
    }

    fn status(&self) -> Status {
        let fraction = self.next as f64 / self.spool.segments.len().max(1) as f64;
        let mapped = MAPPED_BYTES.min(self.spool.totals.requests);
        Status { memory: self.spool.memory() + mapped, fraction: Some(fraction) }
    }
}
