//! Linux's multi-generational LRU: a queue of generations, and counts of refaults by tier.

use std::collections::{BTreeMap, HashMap, VecDeque};

use crate::eviction::{Eviction, EvictionLoop};
use crate::memory::{hashed, sorted};
use crate::registry::Twin;
use crate::{IllegalChoice, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "linux-mglru",
    offline: false,
    unit_only: true,
    resident_bytes: sorted::<(i64, u64)>() + hashed::<(u64, Page)>(),
    object_bytes: hashed::<(u64, (usize, u32))>(),
    build: |limit, _| {
        let generations = vec![BTreeMap::new(); 4].into();
        EvictionLoop::boxed(limit, Mglru { generations, ..Mglru::default() })
    },
};

struct Page {
    generation: usize,
    place: i64,
    reads: u32,
}

#[derive(Default)]
struct Mglru {
    /// The oldest first. Each has its keys by their place, and the lowest goes first.
    generations: VecDeque<BTreeMap<i64, u64>>,
    /// The generations that have ended, which is the number of the oldest.
    ended: usize,
    pages: HashMap<u64, Page>,
    moves: i64,
    /// The generation and the reads with which a key was evicted.
    shadows: HashMap<u64, (usize, u32)>,
    /// By tier: the sums of this generation, and the running averages of those before.
    refaulted: [[u128; 2]; 4],
    scanned: [[u128; 2]; 4],
    last_requested: Option<u64>,
    is_offering: bool,
}

fn tier(reads: u32) -> usize {
    reads.next_power_of_two().ilog2().min(3) as usize
}

impl Mglru {
    fn insert(&mut self, key: u64, age: usize, at_front: bool, reads: u32) {
        self.moves += 1;
        let place = if at_front { -self.moves } else { self.moves };
        self.generations[age].insert(place, key);
        self.pages.insert(key, Page { generation: self.ended + age, place, reads });
    }

    fn lowest_protected_tier(&self) -> usize {
        let sum = |counts: [u128; 2]| counts[0] + counts[1];
        let (refaulted, scanned) = (self.refaulted.map(sum), self.scanned.map(sum));
        let is_left_alone = |&tier: &usize| {
            refaulted[tier] < 64
                || refaulted[tier] * (scanned[0] + 64) <= (refaulted[0] + 1) * scanned[tier] * 2
        };
        1 + (1..3).take_while(is_left_alone).count()
    }

    fn age(&mut self) {
        while self.generations[0].is_empty() {
            self.generations.pop_front();
            self.ended += 1;
            for counts in self.refaulted.iter_mut().chain(&mut self.scanned) {
                *counts = [0, (counts[0] + counts[1]) / 2];
            }
            if self.generations.len() == 2 {
                self.generations.push_back(BTreeMap::new());
            }
        }
        let (old, young) = (self.generations[0].len(), self.generations[2].len());
        if self.generations.len() == 3
            && (young * 2 > self.pages.len() || old * 4 < self.pages.len())
        {
            self.generations.push_back(BTreeMap::new());
        }
    }
}

impl Eviction for Mglru {
    fn hit(&mut self, Request { key, .. }: Request, _: u64) {
        if self.last_requested.replace(key) != Some(key) {
            self.pages.entry(key).and_modify(|page| page.reads = (page.reads + 1).min(5));
        }
    }

    fn admit(&mut self, Request { key, .. }: Request, _: u64) {
        if !self.is_offering {
            self.last_requested = Some(key);
        }
        let mut reads = 1;
        if let Some((generation, before)) = self.shadows.remove(&key)
            && generation == self.ended
        {
            self.refaulted[tier(before)][0] += 1;
            reads = if before >= 4 { 5 } else { 1 };
        }
        self.insert(key, usize::from(self.generations.len() == 4), false, reads);
    }

    fn set_offering(&mut self, is_offering: bool) {
        self.is_offering = is_offering;
    }

    fn next_victim(&mut self, _: u64, _: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        loop {
            self.age();
            let key = *self.generations[0].values().next().expect("an empty generation has ended");
            let tier = tier(self.pages[&key].reads);
            if tier < self.lowest_protected_tier() {
                return Ok(key);
            }
            self.scanned[tier][0] += 1;
            self.remove(key);
            self.insert(key, 1, true, 0);
        }
    }

    fn evict(&mut self, victim: u64) {
        let reads = self.pages[&victim].reads;
        self.scanned[tier(reads)][0] += 1;
        self.shadows.insert(victim, (self.ended, reads));
        self.remove(victim);
    }

    fn remove(&mut self, key: u64) {
        if let Some(Page { generation, place, .. }) = self.pages.remove(&key) {
            self.generations[generation - self.ended].remove(&place);
        }
    }
}
