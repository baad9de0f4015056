//! Belady with bypass: as Belady, but the newcomer stays out of a full cache when its own next
//! request is the furthest.

use std::collections::VecDeque;

use crate::cache::{Cache, Eviction};
use crate::policies::belady::due;
use crate::ranking::Ranking;
use crate::registry::Twin;
use crate::{IllegalChoice, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "belady-bypass",
    offline: true,
    unit_only: true,
    resident_bytes: Ranking::<u64>::BYTES,
    object_bytes: 0,
    build: |limit, _| Cache::policy(limit, BeladyBypass::default()),
};

#[derive(Default)]
struct BeladyBypass {
    next_use: Ranking<u64>,
}

impl Eviction for BeladyBypass {
    fn hit(&mut self, request: Request, _: u64) {
        self.next_use.set(request.key, due(request));
    }

    fn admit(&mut self, request: Request, _: u64) {
        self.next_use.set(request.key, due(request));
    }

    fn next_victim(&mut self, _: u64, _: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        Ok(self.next_use.highest())
    }

    fn evict(&mut self, victim: u64) {
        self.next_use.remove(victim);
    }

    fn bypasses(&self, request: Request) -> bool {
        self.next_use.highest_rank().is_some_and(|furthest| due(request) >= furthest)
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::by_objects;

    #[test]
    fn the_furthest_newcomer_stays_out() {
        assert_eq!(by_objects("belady-bypass", 2, "abcabcabc"), "...ab.ab.");
    }

    #[test]
    fn a_sooner_newcomer_enters() {
        assert_eq!(by_objects("belady-bypass", 1, "abba"), "..b.");
    }
}
