//! Work that sees a trace's requests, and the units in which it gets them.

use missmark_action::Action;
use missmark_policy::Requests;
use missmark_trace::Chunk;

use crate::Error;

/// The most requests in a [`Stride`]: their answers stay in the first-level cache, and their bytes
/// fit 64 bits.
pub const STRIDE: usize = 1 << 13;

/// A chunk, and where it stands.
#[derive(Clone, Copy)]
pub struct PlacedChunk<'a> {
    /// The requests.
    pub chunk: &'a Chunk,
    /// How many requests came before them.
    pub start: u64,
    /// Every id so far is below this. It is the trace's total where that is known.
    pub objects: usize,
}

/// Work that sees every request of a trace in order, and keeps its own result.
pub trait Task: Send {
    /// What to call it in a message.
    fn describe(&self) -> String;

    /// The most bytes that it holds on a trace of this many objects.
    fn memory(&self, objects: u64) -> u64;

    /// Takes the next requests. Memory is not taken before the first call.
    fn feed(&mut self, placed: PlacedChunk<'_>) -> Result<(), Error>;

    /// Frees the working memory at the end of the trace.
    fn finish(&mut self) -> Result<(), Error>;

    /// Frees the working memory and forgets all requests: they will be fed again in a later wave.
    fn abandon(&mut self);

    /// Whether it keeps nothing of an object that it does not [mark](Self::mark_remembered), so that
    /// the id can go to another.
    fn forgets(&self) -> bool {
        false
    }

    /// Sets the mark of each id that it still needs. There is a mark for each id that it has been fed.
    fn mark_remembered(&self, marks: &mut [bool]) {
        marks.fill(true);
    }

    /// Whether it has [`parts`](Self::parts).
    fn is_divisible(&self) -> bool {
        false
    }

    /// Smaller tasks that do its work between them, for when it does not fit as a whole.
    fn parts(&mut self) -> Vec<&mut dyn Task> {
        Vec::new()
    }
}

/// A part of a chunk that lies wholly inside the warm-up or wholly after it.
#[derive(Clone, Copy)]
pub struct Stride<'a> {
    /// The requests.
    pub requests: Requests<'a>,
    /// Where they start in the chunk.
    pub offset: usize,
    /// How many requests of the trace came before them.
    pub start: u64,
    /// Whether they come after the warm-up.
    pub is_counted: bool,
}

impl Stride<'_> {
    /// Its values in a column of its chunk, or none if that is empty.
    pub fn part_of<'c, T>(&self, column: &'c [T]) -> &'c [T] {
        column.get(self.offset..self.offset + self.requests.ids.len()).unwrap_or_default()
    }
}

impl PlacedChunk<'_> {
    /// Gives `serve` the requests a stride at a time, with sizes and gaps if it wants them.
    pub fn for_each_stride(
        self,
        warmup: u64,
        wanted: (bool, bool),
        serve: impl FnMut(Stride<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.for_each_stride_in(0..self.chunk.ids.len(), warmup, wanted, serve)
    }

    /// Likewise for a part of the chunk, before which all events are requests.
    pub(crate) fn for_each_stride_in(
        self,
        part: std::ops::Range<usize>,
        warmup: u64,
        (with_sizes, with_gaps): (bool, bool),
        mut serve: impl FnMut(Stride<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (Self { chunk, objects, .. }, mut offset, mut gaps) = (self, part.start, Vec::new());
        let mut start = self.start + part.start as u64;
        while offset < part.end {
            let warming = warmup.saturating_sub(start).min(STRIDE as u64) as usize;
            let len = if warming > 0 { warming } else { STRIDE };
            let range = offset..part.end.min(offset + len);
            let actions = chunk.actions.get(range.clone()).unwrap_or_default();
            let requests = Requests {
                times: &[],
                actions,
                ids: &chunk.ids[range.clone()],
                sizes: if with_sizes { &chunk.sizes[range.clone()] } else { &[] },
                next_uses: if with_gaps { chunk.gaps.get(range.clone(), &mut gaps) } else { &[] },
                objects,
            };
            serve(Stride { requests, offset, start, is_counted: warming == 0 })?;
            start +=
                if actions.is_empty() { range.len() } else { Action::requests(actions) } as u64;
            offset = range.end;
        }
        Ok(())
    }
}
