//! Greedy dual, size and frequency: as LFUDA, with the requests divided by the object's weight.

use std::collections::{HashMap, VecDeque};

use crate::eviction::{Eviction, EvictionLoop};
use crate::memory::hashed;
use crate::ranking::Ranking;
use crate::registry::Twin;
use crate::{IllegalChoice, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "gdsf",
    offline: false,
    unit_only: false,
    resident_bytes: Ranking::<(u64, u64)>::BYTES + hashed::<(u64, u64)>(),
    object_bytes: 0,
    build: |limit, _| EvictionLoop::boxed(limit, Gdsf::default()),
};

#[derive(Default)]
struct Gdsf {
    age: f64,
    requests: HashMap<u64, u64>,
    /// Priorities are positive, so their bits sort as they do.
    priority_then_recency: Ranking<(u64, u64)>,
}

impl Eviction for Gdsf {
    fn hit(&mut self, request: Request, now: u64) {
        let requests = self.requests.entry(request.key).or_default();
        *requests += 1;
        let priority = self.age + *requests as f64 / request.size as f64;
        self.priority_then_recency.set(request.key, (priority.to_bits(), now));
    }

    fn admit(&mut self, request: Request, now: u64) {
        self.hit(request, now);
    }

    fn next_victim(&mut self, _: u64, _: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        Ok(self.priority_then_recency.lowest())
    }

    fn evict(&mut self, victim: u64) {
        let (priority, _) = self.priority_then_recency.remove(victim);
        self.age = f64::from_bits(priority);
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
    fn a_large_object_needs_more_requests() {
        // b stands at 2/8, by the size at which it was admitted, and a at 1/2.
        let trace = [('a', 2), ('b', 8), ('b', 1), ('c', 1), ('a', 2), ('b', 8)];
        assert_eq!(by_bytes("gdsf", 10, &trace), "..b.a.");
    }
}
