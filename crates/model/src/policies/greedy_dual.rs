//! LFU with dynamic ageing: a priority is the requests since admission plus the cache's age, which
//! is the priority of the last victim. GDSF divides the requests by the object's weight.

use std::collections::{HashMap, VecDeque};

use crate::eviction::{Eviction, EvictionLoop};
use crate::memory::hashed;
use crate::ranking::Ranking;
use crate::registry::Twin;
use crate::{IllegalChoice, Request};

pub(crate) const LFUDA: Twin = Twin {
    name: "lfuda",
    offline: false,
    unit_only: false,
    resident_bytes: Ranking::<(u64, u64)>::BYTES + hashed::<(u64, u64)>(),
    object_bytes: 0,
    build: |limit, _| EvictionLoop::boxed(limit, GreedyDual::default()),
};

pub(crate) const GDSF: Twin = Twin {
    name: "gdsf",
    build: |limit, _| {
        EvictionLoop::boxed(limit, GreedyDual { per_weight: true, ..GreedyDual::default() })
    },
    ..LFUDA
};

#[derive(Default)]
struct GreedyDual {
    /// Whether ages and priorities are the bits of an `f64`. None is negative, so the bits sort as
    /// the numbers do.
    per_weight: bool,
    age: u64,
    requests: HashMap<u64, u64>,
    priority_then_recency: Ranking<(u64, u64)>,
}

impl Eviction for GreedyDual {
    fn hit(&mut self, request: Request, now: u64) {
        let requests = self.requests.entry(request.key).or_default();
        *requests += 1;
        let priority = match self.per_weight {
            false => self.age + *requests,
            true => (f64::from_bits(self.age) + *requests as f64 / request.size as f64).to_bits(),
        };
        self.priority_then_recency.set(request.key, (priority, now));
    }

    fn admit(&mut self, request: Request, now: u64) {
        self.hit(request, now);
    }

    fn next_victim(&mut self, _: u64, _: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        Ok(self.priority_then_recency.lowest())
    }

    fn evict(&mut self, victim: u64) {
        (self.age, _) = self.priority_then_recency.remove(victim);
        self.requests.remove(&victim);
    }

    fn remove(&mut self, key: u64) {
        self.priority_then_recency.remove(key);
        self.requests.remove(&key);
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::by_bytes;

    #[test]
    fn in_gdsf_a_large_object_needs_more_requests() {
        // b stands at 2/8, by the size at which it was admitted, and a at 1/2.
        let trace = [('a', 2), ('b', 8), ('b', 1), ('c', 1), ('a', 2), ('b', 8)];
        assert_eq!(by_bytes("gdsf", 10, &trace), "..b.a.");
    }
}
