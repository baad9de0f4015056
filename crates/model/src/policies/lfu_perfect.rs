//! Perfect LFU: as LFU, with counts kept across evictions.
//!
//! Every request counts, even one that was too large for the cache.

use std::collections::{HashMap, VecDeque};

use crate::eviction::{Eviction, EvictionLoop};
use crate::memory::hashed;
use crate::ranking::Ranking;
use crate::registry::Twin;
use crate::{IllegalChoice, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "lfu-perfect",
    offline: false,
    unit_only: false,
    resident_bytes: Ranking::<(u64, u64)>::BYTES,
    object_bytes: hashed::<(u64, u64)>(),
    build: |limit, _| EvictionLoop::boxed(limit, PerfectLfu::default()),
};

#[derive(Default)]
struct PerfectLfu {
    counts: HashMap<u64, u64>,
    count_then_recency: Ranking<(u64, u64)>,
}

impl PerfectLfu {
    fn count(&mut self, key: u64, now: u64) {
        let count = self.counts.entry(key).or_default();
        *count += 1;
        self.count_then_recency.set(key, (*count, now));
    }
}

impl Eviction for PerfectLfu {
    fn hit(&mut self, request: Request, now: u64) {
        self.count(request.key, now);
    }

    fn admit(&mut self, request: Request, now: u64) {
        self.count(request.key, now);
    }

    fn refuse(&mut self, request: Request) {
        *self.counts.entry(request.key).or_default() += 1;
    }

    fn next_victim(&mut self, _: u64, _: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        Ok(self.count_then_recency.lowest())
    }

    fn evict(&mut self, victim: u64) {
        self.count_then_recency.remove(victim);
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::by_bytes;

    #[test]
    fn an_oversized_request_counts() {
        let trace = [('a', 9), ('a', 1), ('b', 1), ('c', 1), ('a', 1)];
        assert_eq!(by_bytes("lfu-perfect", 2, &trace), "....a");
    }
}
