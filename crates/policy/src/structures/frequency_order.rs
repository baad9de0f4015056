//! The residents by their requests, and among equals by the time of the latest.
//!
//! Nearly every victim has had few requests, so each low count has a list of its own. Only the rest
//! are in a heap, which a hit leaves alone: an item there is put right when it comes to the top.

use bytemuck::{Pod, Zeroable};

use super::{Chains, Heap};
use crate::{Config, Mode};

/// The highest count that has a list.
const LISTED: u64 = 7;
/// Set in the requests of an object that has left.
const GONE: u64 = 1 << 63;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C, packed(4))]
struct Item {
    requests: u64,
    time: u64,
    id: u32,
}

/// With `NEWEST_FIRST`, the most recent among equals is the least.
pub(crate) struct FrequencyOrder<const NEWEST_FIRST: bool> {
    /// An object's value is its requests, and the time of its latest or of its leaving.
    chains: Chains<{ LISTED as usize }, [u64; 2]>,
    heap: Heap<Item>,
}

impl<const NEWEST_FIRST: bool> FrequencyOrder<NEWEST_FIRST> {
    pub fn new() -> Self {
        Self { chains: Chains::new([0; 2]), heap: Heap::new() }
    }

    pub fn bytes(config: &Config) -> u64 {
        Chains::<{ LISTED as usize }, [u64; 2]>::bytes(config.objects)
            + Heap::<Item>::bytes_for_residents(&Config { mode: Mode::Removals, ..config.clone() })
    }

    pub fn reserve(&mut self, objects: usize) {
        self.chains.reserve(objects);
    }

    #[inline(always)]
    pub fn prefetch(&self, id: u32) {
        self.chains.prefetch(id);
    }

    /// The requests that an object had when it left, and the time at which it did.
    pub fn past(&self, id: u32) -> (u64, u64) {
        let [requests, time] = self.chains.get(id);
        (requests & !GONE, time)
    }

    /// What an object's item in the heap should be, if it belongs there.
    #[inline(always)]
    fn item(id: u32, [requests, time]: [u64; 2]) -> Option<Item> {
        let time = if NEWEST_FIRST { !time } else { time };
        (LISTED + 1..GONE).contains(&requests).then_some(Item { requests, time, id })
    }

    #[inline(always)]
    pub fn insert(&mut self, id: u32, requests: u64, now: u64) {
        match Self::item(id, [requests, now]) {
            None => self.chains.push(requests as usize - 1, id, [requests, now]),
            Some(item) => {
                self.chains.set(id, [requests, now]);
                self.heap.push(item);
            }
        }
    }

    #[inline(always)]
    pub fn hit(&mut self, id: u32, now: u64) {
        let [requests, _] = self.chains.get(id);
        if requests > LISTED {
            return self.chains.set(id, [requests + 1, now]);
        }
        self.chains.unlink(id);
        self.insert(id, requests + 1, now);
    }

    /// There must be a resident.
    #[inline(always)]
    pub fn least(&mut self) -> u32 {
        let chains = &self.chains;
        let end = |list| if NEWEST_FIRST { chains.newest(list) } else { chains.oldest(list) };
        (0..LISTED as usize).find_map(end).unwrap_or_else(|| {
            let least = self.heap.corrected_least(None, |it| Self::item(it.id, chains.get(it.id)));
            least.expect("a cache that must evict is not empty").id
        })
    }

    #[inline(always)]
    pub fn remove(&mut self, id: u32, now: u64) {
        let [requests, _] = self.chains.get(id);
        self.chains.set(id, [requests | GONE, now]);
        if requests > LISTED {
            self.heap.abandon(|it| Self::item(it.id, self.chains.get(it.id)));
        } else {
            self.chains.unlink(id);
        }
    }
}
