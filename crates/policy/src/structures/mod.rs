//! The structures that policies share. Each can bound its own memory.

mod bitset;
mod chooser;
mod ghost;
mod heap;
mod lists;
mod log_queue;
mod position_set;
mod queue;
mod roster;
mod sketch;
mod slots;
mod stack;

pub(crate) use bitset::Bitset;
pub(crate) use chooser::Chooser;
pub(crate) use ghost::{Ghost, ghost_bytes};
pub(crate) use heap::Heap;
pub(crate) use lists::{Lists, lists_bytes};
pub(crate) use log_queue::{LogQueue, Positioned};
pub(crate) use position_set::PositionSet;
pub(crate) use queue::Queue;
pub(crate) use roster::{Roster, Seat, Seated, SeatedQueue, roster_bytes};
pub(crate) use sketch::Sketch;
pub(crate) use slots::Slots;
pub(crate) use stack::Stack;

/// How many entries ahead of its next victim a structure looks, for prefetching.
const VICTIM_LOOKAHEAD: usize = 12;

/// The memory of an `Array<T>` of this length.
pub(crate) fn array_bytes<T>(len: u64) -> u64 {
    missmark_memory::footprint(len * size_of::<T>() as u64)
}
