//! Requests as dense ids, by column.

use std::ops::Range;

use crate::KeyList;

/// Positions from each request to its object's next one; 0 for never. Kept in halves, as the high
/// ones are nearly always zero and these buffers cross between cores.
#[derive(Default)]
pub struct GapColumn {
    pub(crate) low: Vec<u32>,
    /// Empty if all are zero.
    pub(crate) high: Vec<u32>,
}

impl GapColumn {
    /// The gaps of these requests, written to `buffer`; none if the column is empty.
    pub fn get<'a>(&self, requests: Range<usize>, buffer: &'a mut Vec<u64>) -> &'a [u64] {
        buffer.clear();
        buffer.extend(
            self.low.get(requests.clone()).unwrap_or_default().iter().map(|&low| u64::from(low)),
        );
        for (gap, &high) in buffer.iter_mut().zip(self.high.get(requests).unwrap_or_default()) {
            *gap |= u64::from(high) << 32;
        }
        buffer
    }
}

/// Consecutive requests. A column that was not asked for, or that the trace lacks, is empty.
#[derive(Default)]
pub struct Chunk {
    /// Objects are numbered from 0 in order of first appearance.
    pub ids: Vec<u32>,
    /// In bytes, as the trace has them.
    pub sizes: Vec<u64>,
    /// In the trace's ticks.
    pub times: Vec<u64>,
    /// 1 for a write, 0 for a read.
    pub writes: Vec<u8>,
    /// See [`crate::Gaps`].
    pub gaps: GapColumn,
    /// The keys of the objects that first appear here, in the order of their ids.
    pub new_keys: KeyList,
    /// Distinct objects from the start of the trace to the end of this chunk.
    pub objects: usize,
}

impl Chunk {
    /// The most requests that a chunk holds.
    pub const MOST: usize = 1 << 17;

    /// Empties every column.
    pub fn reset(&mut self) {
        self.ids.clear();
        self.sizes.clear();
        self.times.clear();
        self.writes.clear();
        self.gaps.low.clear();
        self.gaps.high.clear();
        self.new_keys.clear();
    }

    /// Keeps the first `len` requests; `objects_before` is the count before this chunk.
    pub(crate) fn truncate(&mut self, len: usize, objects_before: usize) {
        self.ids.truncate(len);
        self.sizes.truncate(len);
        self.times.truncate(len);
        self.writes.truncate(len);
        let highest = self.ids.iter().max().map_or(0, |&id| id as usize + 1);
        self.objects = highest.max(objects_before);
        self.new_keys.values.truncate(self.objects - objects_before);
        self.new_keys.spaces.truncate(self.objects - objects_before);
    }

    fn memory(&self) -> u64 {
        let words = self.sizes.len() + self.times.len();
        let halves = self.ids.len() + self.gaps.low.len() + self.gaps.high.len();
        (8 * words + 4 * halves + self.writes.len()) as u64 + self.new_keys.memory()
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

    /// The same, to be changed.
    pub fn chunks_mut(&mut self) -> &mut [Chunk] {
        &mut self.chunks[..self.len]
    }

    /// The requests in all chunks.
    pub fn requests(&self) -> usize {
        self.chunks().iter().map(|chunk| chunk.ids.len()).sum()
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
