//! LRU: evicts the least recently requested.

use std::collections::VecDeque;

use crate::cache::{Cache, Eviction};
use crate::ranking::Ranking;
use crate::registry::Twin;
use crate::{IllegalChoice, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "lru",
    unit_only: false,
    resident_bytes: Ranking::<u64>::BYTES,
    object_bytes: 0,
    build: |limit| Cache::model(limit, Lru::default()),
};

#[derive(Default)]
struct Lru {
    last_request: Ranking<u64>,
}

impl Eviction for Lru {
    fn hit(&mut self, request: Request, now: u64) {
        self.last_request.set(request.key, now);
    }

    fn admit(&mut self, request: Request, now: u64) {
        self.last_request.set(request.key, now);
    }

    fn evict(&mut self, _: &mut VecDeque<u32>) -> Result<Vec<u64>, IllegalChoice> {
        Ok(vec![self.last_request.pop_lowest()])
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::by_objects;

    #[test]
    fn a_hit_saves_an_object() {
        assert_eq!(by_objects("lru", 2, "abacab"), "..a.a.");
    }
}
