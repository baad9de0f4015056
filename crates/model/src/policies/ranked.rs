//! The policies that are just a rank, which each request to an object sets. The lowest is evicted.

use std::collections::VecDeque;

use crate::eviction::{Eviction, EvictionLoop};
use crate::ranking::Ranking;
use crate::registry::Twin;
use crate::{Algorithm, IllegalChoice, Limit, Request};

/// Evicts the least recently requested.
pub(crate) const LRU: Twin = Twin {
    name: "lru",
    offline: false,
    unit_only: false,
    resident_bytes: Ranking::<u64>::BYTES,
    object_bytes: 0,
    build: |limit, _| ranked(limit, |_, _, now| now),
};

/// Evicts the most recently requested.
pub(crate) const MRU: Twin =
    Twin { name: "mru", build: |limit, _| ranked(limit, |_, _, now| u64::MAX - now), ..LRU };

/// Evicts the earliest admitted.
pub(crate) const FIFO: Twin =
    Twin { name: "fifo", build: |limit, _| ranked(limit, |old, _, now| old.unwrap_or(now)), ..LRU };

/// Evicts the latest admitted.
pub(crate) const LIFO: Twin =
    Twin { name: "lifo", build: |limit, _| ranked(limit, latest_admitted), ..LRU };

/// Flush when full: evicts everything when the newcomer does not fit.
pub(crate) const FWF: Twin = Twin {
    name: "fwf",
    build: |limit, _| {
        EvictionLoop::boxed(limit, Ranked { flushes: true, ..Ranked::new(latest_admitted) })
    },
    ..LRU
};

/// Evicts the object with the fewest requests since its admission, and among equals the least recent.
pub(crate) const LFU: Twin = Twin {
    name: "lfu",
    resident_bytes: Ranking::<(u64, u64)>::BYTES,
    build: |limit, _| {
        ranked::<(u64, u64)>(limit, |old, _, now| (old.map_or(1, |(count, _)| count + 1), now))
    },
    ..LRU
};

/// Evicts the largest, and among equals the earliest admitted.
pub(crate) const SIZE: Twin = Twin {
    name: "size",
    build: |limit, _| ranked(limit, |old, size, now| old.unwrap_or((u64::MAX - size, now))),
    ..LFU
};

/// An object's new rank, from its old one if it is resident, its weight and the time.
type Rule<R> = fn(Option<R>, u64, u64) -> R;

fn latest_admitted(old: Option<u64>, _: u64, now: u64) -> u64 {
    old.unwrap_or(u64::MAX - now)
}

fn ranked<R: Copy + Default + Ord + Send + 'static>(
    limit: Limit,
    rule: Rule<R>,
) -> Option<Box<dyn Algorithm>> {
    EvictionLoop::boxed(limit, Ranked::new(rule))
}

struct Ranked<R> {
    rule: Rule<R>,
    ranking: Ranking<R>,
    flushes: bool,
}

impl<R: Default> Ranked<R> {
    fn new(rule: Rule<R>) -> Self {
        Self { rule, ranking: Ranking::default(), flushes: false }
    }
}

impl<R: Copy + Ord + Send + 'static> Eviction for Ranked<R> {
    fn hit(&mut self, Request { key, size, .. }: Request, now: u64) {
        self.ranking.set(key, (self.rule)(self.ranking.rank(key), size, now));
    }

    fn admit(&mut self, request: Request, now: u64) {
        self.hit(request, now);
    }

    fn next_victim(&mut self, _: u64, _: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        Ok(self.ranking.lowest())
    }

    fn evict(&mut self, victim: u64) {
        self.ranking.remove(victim);
    }

    fn flushes(&self) -> bool {
        self.flushes
    }
}
