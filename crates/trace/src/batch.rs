//! Requests as dense ids, by column.

use std::ops::{Deref, DerefMut, Range};

use missmark_action::{Action, count};

use crate::columns::Column;
use crate::{Invalidation, Key, KeyList, Op, Request, Values};

/// Positions from each request to its object's next one; 0 for never. Kept in halves, as the high
/// ones are nearly always zero and these buffers cross between cores.
#[derive(Default)]
pub struct NextUseColumn {
    pub(crate) low: Vec<u32>,
    /// The high halves; empty if all are zero.
    pub(crate) high: Vec<u32>,
}

impl NextUseColumn {
    /// The next uses of these requests, written to `buffer`; none if the column is empty.
    pub fn get<'a>(&self, requests: Range<usize>, buffer: &'a mut Vec<u64>) -> &'a [u64] {
        buffer.clear();
        buffer.extend(
            self.low.get(requests.clone()).unwrap_or_default().iter().map(|&low| u64::from(low)),
        );
        for (next_use, &high) in buffer.iter_mut().zip(self.high.get(requests).unwrap_or_default())
        {
            *next_use |= u64::from(high) << 32;
        }
        buffer
    }
}

/// Consecutive requests.
#[derive(Default)]
pub struct Chunk {
    /// Each request's object. Objects are numbered from 0 in order of first appearance.
    pub ids: Vec<u32>,
    /// The other columns, which can be named as if they were fields of the chunk.
    pub values: Values,
    /// The deletes and the changes of TTL that lie between the requests.
    pub invalidations: Vec<Invalidation>,
    /// The keys of the invalidations that have no id, if keys are wanted.
    pub stray_keys: KeyList,
    /// Each request's next use, if [`crate::NextUses`] have been found.
    pub next_uses: NextUseColumn,
    /// The keys of the objects that first appear here, in the order of their ids.
    pub new_keys: KeyList,
    /// Distinct objects from the start of the trace to the end of this chunk.
    pub objects: usize,
}

impl Deref for Chunk {
    type Target = Values;

    #[inline(always)]
    fn deref(&self) -> &Values {
        &self.values
    }
}

impl DerefMut for Chunk {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Values {
        &mut self.values
    }
}

impl Chunk {
    /// The most requests that a chunk holds.
    pub const MOST: usize = 1 << 17;

    /// Empties every column.
    pub fn reset(&mut self) {
        self.ids.clear();
        self.values.truncate(0);
        self.invalidations.clear();
        self.stray_keys.clear();
        self.next_uses.low.clear();
        self.next_uses.high.clear();
        self.new_keys.clear();
    }

    /// The ids, and then the other columns.
    pub(crate) fn columns(&self) -> impl Iterator<Item = &dyn Column> {
        [&self.ids as &dyn Column].into_iter().chain(self.values.each())
    }

    /// How many of its events are requests.
    pub fn requests(&self) -> usize {
        if self.actions.is_empty() { self.ids.len() } else { Action::requests(&self.actions) }
    }

    /// How many of its operations are writes.
    pub fn writes(&self) -> usize {
        count(&self.ops, |op| op == Op::Write)
    }

    /// Gives `take` each request and invalidation as a record again, with how many it stands for.
    #[inline(always)]
    pub(crate) fn for_each_row<'a, E>(
        &'a self,
        key_of: impl Fn(u32) -> Key<'a>,
        mut take: impl FnMut(Request<'_>, u32) -> Result<(), E>,
    ) -> Result<(), E> {
        let (mut invalidations, mut strays) =
            (self.invalidations.iter().peekable(), self.stray_keys.keys().iter());
        for at in 0..=self.ids.len() {
            while let Some(&Invalidation { id, op, count, time, ttl, .. }) =
                invalidations.next_if(|it| it.after as usize == at)
            {
                if let Some(key) = id.map(&key_of).or_else(|| strays.next()) {
                    take(Request { size: 0, time, op, ttl, ..Request::bare(key) }, count)?;
                }
            }
            let Some(&id) = self.ids.get(at) else { break };
            let request = Request {
                key: key_of(id),
                size: self.sizes.get(at).copied().unwrap_or(1),
                time: self.times.get(at).copied().unwrap_or(0),
                op: if self.ops.get(at) == Some(&Op::Write) { Op::Write } else { Op::Read },
                ttl: self.ttls.get(at).copied().unwrap_or_default(),
                bare_size: self.bare_sizes.get(at).and_then(|size| size.checked_sub(1)),
                makeup: self.makeups.get(at).copied().unwrap_or(0),
            };
            take(request, 1)?;
        }
        Ok(())
    }

    /// Keeps the first `len` requests; `objects_before` is the count before this chunk.
    pub(crate) fn truncate(&mut self, len: usize, objects_before: usize) {
        self.ids.truncate(len);
        self.values.truncate(len);
        self.invalidations.retain(|invalidation| (invalidation.after as usize) < len);
        let highest = self.ids.iter().max().map_or(0, |&id| id as usize + 1);
        self.objects = highest.max(objects_before);
        self.new_keys.values.truncate(self.objects - objects_before);
        self.new_keys.spaces.truncate(self.objects - objects_before);
    }

    fn memory(&self) -> u64 {
        let halves = self.ids.len() + self.next_uses.low.len() + self.next_uses.high.len();
        let keys = self.new_keys.memory() + self.stray_keys.memory();
        (4 * halves + size_of_val(&*self.invalidations)) as u64 + self.values.memory() + keys
    }
}

/// The chunks that go through the pipeline together. It may be empty, and its buffers are reused.
#[derive(Default)]
pub struct Batch {
    chunks: Vec<Chunk>,
    len: usize,
}

impl Batch {
    /// The chunks in order.
    pub fn chunks(&self) -> &[Chunk] {
        &self.chunks[..self.len]
    }

    /// The chunks in order, to be changed.
    pub fn chunks_mut(&mut self) -> &mut [Chunk] {
        &mut self.chunks[..self.len]
    }

    /// The requests in all chunks.
    pub fn requests(&self) -> usize {
        self.chunks().iter().map(Chunk::requests).sum()
    }

    /// Distinct objects up to the end of the batch, unless it is empty.
    pub fn objects(&self) -> Option<usize> {
        self.chunks().last().map(|chunk| chunk.objects)
    }

    /// Drops all but the first `len` chunks.
    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    /// Appends `count` empty chunks and returns them.
    pub fn append(&mut self, count: usize) -> &mut [Chunk] {
        let start = self.len;
        self.len += count;
        self.chunks.resize_with(self.chunks.len().max(self.len), Chunk::default);
        let added = &mut self.chunks[start..self.len];
        added.iter_mut().for_each(Chunk::reset);
        added
    }

    /// About how many bytes the batch takes.
    pub fn memory(&self) -> u64 {
        self.chunks.iter().map(Chunk::memory).sum()
    }
}
