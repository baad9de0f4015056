//! LFU with dynamic ageing: a priority is the requests since admission plus the cache's age, which
//! is the priority of the last victim.

use std::collections::{HashMap, VecDeque};

use crate::eviction::{Eviction, EvictionLoop};
use crate::memory::hashed;
use crate::ranking::Ranking;
use crate::registry::Twin;
use crate::{IllegalChoice, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "lfuda",
    offline: false,
    unit_only: false,
    resident_bytes: Ranking::<(u64, u64)>::BYTES + hashed::<(u64, u64)>(),
    object_bytes: 0,
    build: |limit, _| EvictionLoop::boxed(limit, Lfuda::default()),
};

#[derive(Default)]
struct Lfuda {
    age: u64,
    requests: HashMap<u64, u64>,
    priority_then_recency: Ranking<(u64, u64)>,
}

impl Eviction for Lfuda {
    fn hit(&mut self, request: Request, now: u64) {
        let requests = self.requests.entry(request.key).or_default();
        *requests += 1;
        self.priority_then_recency.set(request.key, (self.age + *requests, now));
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
    use crate::testing::by_objects;

    #[test]
    fn the_age_catches_up_with_an_old_favourite() {
        // b, c and d enter at 1, 2 and 3; then a, at 3 and less recent, goes.
        assert_eq!(by_objects("lfuda", 2, "aaabcda"), ".aa...a");
        assert_eq!(by_objects("lfuda", 2, "aaabcdea"), ".aa.....");
    }
}
