//! LFU: evicts the object with the fewest requests since its admission, and among equals the
//! least recently requested.

use std::collections::VecDeque;

use crate::eviction::{Eviction, EvictionLoop};
use crate::ranking::Ranking;
use crate::registry::Twin;
use crate::{IllegalChoice, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "lfu",
    offline: false,
    unit_only: false,
    resident_bytes: Ranking::<(u64, u64)>::BYTES,
    object_bytes: 0,
    build: |limit, _| EvictionLoop::boxed(limit, Lfu::default()),
};

#[derive(Default)]
struct Lfu {
    count_then_recency: Ranking<(u64, u64)>,
}

impl Eviction for Lfu {
    fn hit(&mut self, request: Request, now: u64) {
        let (count, _) = self.count_then_recency.rank(request.key).expect("a hit is resident");
        self.count_then_recency.set(request.key, (count + 1, now));
    }

    fn admit(&mut self, request: Request, now: u64) {
        self.count_then_recency.set(request.key, (1, now));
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
    use crate::testing::by_objects;

    #[test]
    fn frequency_outweighs_recency() {
        assert_eq!(by_objects("lfu", 2, "aabcab"), ".a..a.");
    }

    #[test]
    fn recency_breaks_a_tie() {
        assert_eq!(by_objects("lfu", 2, "abbacab"), "..ba.a.");
    }

    #[test]
    fn eviction_forgets_the_count() {
        // a returns with a count of 1, so d evicts it and not b.
        assert_eq!(by_objects("lfu", 2, "aabbcadb"), ".a.b...b");
    }
}
