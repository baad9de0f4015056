//! What can be done with a simulation's answers, beside adding them up. A plain run has no observer.

mod by_group;
mod checker;
mod misses;
mod windows;
mod write_back;

use std::any::Any;

pub use by_group::{ByGroup, GroupCounts};
pub(crate) use checker::Checker;
pub use checker::Verdict;
pub use misses::MissWriter;
use missmark_trace::Chunk;
pub use windows::{Window, Windows};
pub(crate) use write_back::WriteBack;

use crate::{Error, Stride};

/// What a cache made of a stride of events.
pub struct Answers<'a> {
    /// The chunk that the events are from, with all its columns.
    pub chunk: &'a Chunk,
    /// The events.
    pub stride: Stride<'a>,
    /// Whether each event was a hit.
    pub hits: &'a [bool],
    /// The random choices that the policy made on the way, if they are recorded.
    pub choices: Vec<u32>,
    /// Under write-back, whether each event makes its object dirty, and so will cost a write.
    pub dirtied: Vec<bool>,
}

/// Sees every answer of one simulation, those of the warm-up too, and keeps its own result.
pub trait Observer: Any + Send {
    /// Takes the next answers. It may add to them for the observers after it.
    fn observe(&mut self, answers: &mut Answers<'_>) -> Result<(), Error>;

    /// The most bytes that the observer holds on a trace of this many objects.
    fn memory(&self, objects: u64) -> u64;

    /// Whether an id may go to another object once the cache has forgotten it.
    fn forgets(&self) -> bool;

    /// Frees the working memory at the end of the trace.
    fn finish(&mut self) {}

    /// Forgets all answers: they will come again in a later wave.
    fn restart(&mut self);
}
