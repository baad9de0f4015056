//! MRU: evicts the most recently requested.

use std::collections::VecDeque;

use crate::eviction::{Eviction, EvictionLoop};
use crate::ranking::Ranking;
use crate::registry::Twin;
use crate::{IllegalChoice, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "mru",
    offline: false,
    unit_only: false,
    resident_bytes: Ranking::<u64>::BYTES,
    object_bytes: 0,
    build: |limit, _| EvictionLoop::boxed(limit, Mru::default()),
};

#[derive(Default)]
struct Mru {
    last_request: Ranking<u64>,
}

impl Eviction for Mru {
    fn hit(&mut self, request: Request, now: u64) {
        self.last_request.set(request.key, now);
    }

    fn admit(&mut self, request: Request, now: u64) {
        self.last_request.set(request.key, now);
    }

    fn next_victim(&mut self, _: u64, _: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        Ok(self.last_request.highest())
    }

    fn evict(&mut self, victim: u64) {
        self.last_request.remove(victim);
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::by_objects;

    #[test]
    fn a_hit_dooms_an_object() {
        assert_eq!(by_objects("mru", 2, "abacba"), "..a.b.");
    }
}
