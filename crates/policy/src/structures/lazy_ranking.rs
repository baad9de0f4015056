//! The residents in order of a rank. A removal or a rise leaves the old item in the heap, until that
//! comes to the top.

use bytemuck::{Pod, Zeroable};
use missmark_memory::{Array, prefetch};

use super::{Heap, array_bytes};
use crate::Config;

/// No resident has it.
const ABSENT: [u64; 2] = [0; 2];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C, packed(4))]
struct Item {
    first: u64,
    second: u64,
    id: u32,
}

fn item(ranks: &[[u64; 2]], id: u32) -> Option<Item> {
    let [first, second] = ranks[id as usize];
    ([first, second] != ABSENT).then_some(Item { first, second, id })
}

pub(crate) struct LazyRanking {
    ranks: Array<[u64; 2]>,
    heap: Heap<Item>,
}

impl LazyRanking {
    pub fn new() -> Self {
        Self { ranks: Array::new(), heap: Heap::new() }
    }

    pub fn bytes(config: &Config) -> u64 {
        array_bytes::<[u64; 2]>(config.objects) + Heap::<Item>::bytes_for_residents(config)
    }

    /// As [`bytes`](Self::bytes), if ranks [`change`](Self::change).
    pub fn bytes_with_changes(config: &Config) -> u64 {
        Self::bytes(&Config { mode: crate::Mode::Removals, ..config.clone() })
    }

    pub fn reserve(&mut self, objects: usize) {
        self.ranks.grow(objects);
    }

    #[inline(always)]
    pub fn prefetch(&self, id: u32) {
        prefetch(&self.ranks, id as usize);
    }

    #[inline(always)]
    pub fn contains(&self, id: u32) -> bool {
        self.ranks.get(id as usize).is_some_and(|&rank| rank != ABSENT)
    }

    #[inline(always)]
    pub fn insert(&mut self, id: u32, [first, second]: [u64; 2]) {
        self.ranks[id as usize] = [first, second];
        self.heap.push(Item { first, second, id });
    }

    #[inline(always)]
    pub fn rank(&self, id: u32) -> [u64; 2] {
        self.ranks[id as usize]
    }

    /// Gives a resident another rank.
    #[inline(always)]
    pub fn change(&mut self, id: u32, rank: [u64; 2]) {
        if rank < std::mem::replace(&mut self.ranks[id as usize], rank) {
            self.insert(id, rank);
            self.heap.abandon(|it| item(&self.ranks, it.id));
        }
    }

    /// There must be a resident.
    pub fn least(&mut self) -> u32 {
        let least = self.heap.corrected_least(None, |it| item(&self.ranks, it.id));
        least.expect("a cache that must evict is not empty").id
    }

    pub fn remove(&mut self, id: u32) {
        let is_top = self.heap.least() == item(&self.ranks, id);
        self.ranks[id as usize] = ABSENT;
        if is_top {
            self.heap.pop();
        } else {
            self.heap.abandon(|it| item(&self.ranks, it.id));
        }
    }
}
