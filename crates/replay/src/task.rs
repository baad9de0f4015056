//! Work that sees a trace's requests, and the units in which it gets them.

use missmark_action::Action;
use missmark_policy::Requests;
use missmark_trace::{Chunk, mark, part, prompts_in};

use crate::Error;

/// The most requests in a [`Stride`]: their answers stay in the first-level cache, and their bytes
/// fit 64 bits. But one goes on to the end of its last prompt.
pub const STRIDE: usize = 1 << 13;

/// A chunk, and where it stands.
#[derive(Clone, Copy)]
pub struct PlacedChunk<'a> {
    /// The requests.
    pub chunk: &'a Chunk,
    /// How many requests came before the chunk.
    pub start: u64,
    /// Every id so far is below this. It is the trace's total where that is known.
    pub objects: usize,
    /// How many of the chunk's first events belong to the warm-up.
    pub warmup: usize,
}

/// Where the warm-up ends in a stream of events.
#[derive(Clone, Copy)]
pub(crate) enum WarmupEnd {
    /// In a prefix cache they are prompts.
    AfterRequests(u64),
    /// The warm-up is so many events long. Behind a tier its last request may be missing, so
    /// requests cannot be counted.
    AfterEvents(u64),
}

/// Follows a pass through its chunks.
#[derive(Clone, Copy)]
pub(crate) struct Cursor {
    warmup: WarmupEnd,
    pub requests: u64,
    events: u64,
    prompts: u64,
}

impl Cursor {
    pub fn new(warmup: WarmupEnd) -> Self {
        Self { warmup, requests: 0, events: 0, prompts: 0 }
    }

    pub fn is_at_start(self) -> bool {
        self.events == 0
    }

    /// Moves past the next chunk.
    pub fn place<'a>(&mut self, chunk: &'a Chunk, objects: usize) -> PlacedChunk<'a> {
        let (start, len) = (self.requests, chunk.ids.len());
        let warmup = match self.warmup {
            WarmupEnd::AfterEvents(end) => end.saturating_sub(self.events),
            WarmupEnd::AfterRequests(end) if !chunk.prompts.is_empty() => {
                let warming =
                    prompts_in(&chunk.prompts).take(end.saturating_sub(self.prompts) as usize);
                warming.inspect(|_| self.prompts += 1).last().map_or(0, |prompt| prompt.end as u64)
            }
            WarmupEnd::AfterRequests(end) if end <= start || chunk.actions.is_empty() => {
                end.saturating_sub(start)
            }
            WarmupEnd::AfterRequests(end) => {
                let mut ends = (1..).zip(&chunk.actions).filter(|(_, action)| action.is_request());
                ends.nth((end - start - 1) as usize).map_or(u64::MAX, |(end, _)| end)
            }
        };
        (self.requests, self.events) = (start + chunk.requests() as u64, self.events + len as u64);
        PlacedChunk { chunk, start, objects, warmup: warmup.min(len as u64) as usize }
    }
}

/// Work that sees every request of a trace in order, and keeps its own result.
pub trait Task: Send {
    /// What to call the task in a message.
    fn describe(&self) -> String;

    /// The most bytes that the task holds on a trace of this many objects.
    fn memory(&self, objects: u64) -> u64;

    /// The bytes that its result holds once it has finished, if they can be many.
    fn result_bytes(&self) -> u64 {
        0
    }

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
    /// Where the stride starts in the chunk.
    pub offset: usize,
    /// How many requests of the trace came before the stride.
    pub start: u64,
    /// Whether the stride comes after the warm-up.
    pub is_counted: bool,
}

impl Stride<'_> {
    /// The stride's values in a column of its chunk, or none if that is empty.
    pub fn part_of<'c, T>(&self, column: &'c [T]) -> &'c [T] {
        part(column, self.offset..self.offset + self.requests.ids.len())
    }
}

impl PlacedChunk<'_> {
    /// Gives `serve` the requests a stride at a time, with sizes and next uses if it wants them.
    pub fn for_each_stride(
        self,
        wanted: (bool, bool),
        serve: impl FnMut(Stride<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.for_each_stride_in(0..self.chunk.ids.len(), wanted, serve)
    }

    /// As [`for_each_stride`](Self::for_each_stride), for a part of the chunk.
    pub(crate) fn for_each_stride_in(
        self,
        part: std::ops::Range<usize>,
        (with_sizes, with_next_uses): (bool, bool),
        mut serve: impl FnMut(Stride<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (Self { chunk, objects, warmup, .. }, mut offset, mut buffer) =
            (self, part.start, Vec::new());
        let before = chunk.actions.get(..part.start).map_or(part.start, Action::requests);
        let mut start = self.start + before as u64;
        while offset < part.end {
            let end = if offset < warmup { warmup.min(part.end) } else { part.end };
            let end = end.min(offset + STRIDE);
            let mut marks = chunk.prompts.iter().skip(end - 1);
            let range = offset..end + marks.position(|it| it & mark::LAST != 0).unwrap_or(0);
            let actions = chunk.actions.get(range.clone()).unwrap_or_default();
            let requests = Requests {
                actions,
                ids: &chunk.ids[range.clone()],
                sizes: if with_sizes { &chunk.sizes[range.clone()] } else { &[] },
                next_uses: if with_next_uses {
                    chunk.next_uses.get(range.clone(), &mut buffer)
                } else {
                    &[]
                },
                objects,
                ..Requests::default()
            };
            serve(Stride { requests, offset, start, is_counted: offset >= warmup })?;
            start +=
                if actions.is_empty() { range.len() } else { Action::requests(actions) } as u64;
            offset = range.end;
        }
        Ok(())
    }
}
