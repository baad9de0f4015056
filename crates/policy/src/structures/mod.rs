//! The structures that policies share. Each can bound its own memory.

mod bitset;
mod block_sketch;
mod chains;
mod departures;
pub(crate) mod forest;
mod frequency_order;
mod ghost;
mod heap;
mod label_tree;
mod lazy_ranking;
mod lists;
mod log_queue;
mod logged_rng;
mod mapped_vec;
mod object_table;
mod pool;
mod position_set;
mod queue;
mod ring;
mod sketch;
mod slots;
mod timeline;
mod timer;
mod weighted_queue;

pub(crate) use bitset::Bitset;
pub(crate) use block_sketch::BlockSketch;
pub(crate) use chains::Chains;
pub(crate) use departures::Departures;
pub(crate) use frequency_order::FrequencyOrder;
pub(crate) use ghost::{Ghost, ghost_bytes};
pub(crate) use heap::Heap;
pub(crate) use label_tree::LabelTree;
pub(crate) use lazy_ranking::LazyRanking;
pub(crate) use lists::{Lists, lists_bytes};
pub(crate) use log_queue::{LogQueue, Positioned};
pub(crate) use logged_rng::LoggedRng;
pub(crate) use mapped_vec::MappedVec;
pub(crate) use object_table::{HasMembership, Membership, ObjectTable, object_table_bytes};
pub(crate) use pool::Pool;
pub(crate) use position_set::PositionSet;
pub(crate) use queue::Queue;
pub(crate) use ring::Ring;
pub(crate) use sketch::Sketch;
pub(crate) use slots::Slots;
pub(crate) use timeline::{FIRST_STAMP, Timeline};
pub(crate) use timer::{RATE, Timer};
pub(crate) use weighted_queue::WeightedQueue;

/// How many entries ahead of its next victim a structure looks, for prefetching.
const VICTIM_LOOKAHEAD: usize = 12;

/// The memory of an `Array<T>` of this length.
pub(crate) fn array_bytes<T>(len: u64) -> u64 {
    missmark_memory::footprint(len * size_of::<T>() as u64)
}
