//! LRU-K: evicts the object whose k-th latest request is oldest. Those with fewer requests go first,
//! least recent first. A history lasts as long as its key is a resident or a ghost.

use std::collections::{HashMap, VecDeque};

use crate::eviction::{Eviction, EvictionLoop};
use crate::ghost::Ghost;
use crate::memory::{hashed, listed};
use crate::queue::Queue;
use crate::ranking::Ranking;
use crate::registry::Twin;
use crate::{IllegalChoice, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "lru-k",
    offline: false,
    unit_only: false,
    resident_bytes: Ranking::<(bool, u64)>::BYTES + hashed::<(u64, u64)>(),
    object_bytes: Queue::BYTES + hashed::<(u64, VecDeque<u64>)>() + LARGEST_K * listed::<u64>(),
    build: |limit, parameters| {
        let depth = parameters.whole("k", 2, 1..=LARGEST_K)? as usize;
        EvictionLoop::boxed(
            limit,
            LruK {
                depth,
                histories: HashMap::new(),
                weights: HashMap::new(),
                ranking: Ranking::default(),
                ghost: Ghost::new(limit.wide()),
            },
        )
    },
};

/// The largest k, which the bound on memory has to assume.
const LARGEST_K: u64 = 8;

struct LruK {
    depth: usize,
    /// The times of each key's latest requests, oldest first.
    histories: HashMap<u64, VecDeque<u64>>,
    weights: HashMap<u64, u64>,
    /// The residents, those with fewer than k requests first. They are ordered by their latest
    /// request, and the others by their k-th latest.
    ranking: Ranking<(bool, u64)>,
    ghost: Ghost,
}

impl Eviction for LruK {
    fn hit(&mut self, request: Request, now: u64) {
        let history = self.histories.entry(request.key).or_default();
        if history.len() == self.depth {
            history.pop_front();
        }
        history.push_back(now);
        let is_full = history.len() == self.depth;
        self.ranking.set(request.key, (is_full, if is_full { history[0] } else { now }));
    }

    fn miss(&mut self, request: Request) {
        self.ghost.remove(request.key);
    }

    fn admit(&mut self, request: Request, now: u64) {
        self.weights.insert(request.key, request.size);
        self.hit(request, now);
    }

    fn next_victim(&mut self, _: u64, _: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        Ok(self.ranking.lowest())
    }

    fn evict(&mut self, victim: u64) {
        self.ranking.remove(victim);
        let weight = self.weights.remove(&victim).expect("a victim is resident");
        for forgotten in self.ghost.add(victim, weight.into()) {
            self.histories.remove(&forgotten);
        }
    }

    fn remove(&mut self, key: u64) {
        self.ranking.remove(key);
        self.weights.remove(&key);
        self.histories.remove(&key);
    }
}
