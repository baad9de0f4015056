//! Belady: evicts the resident whose next request is furthest away, first those never requested
//! again. Which of those goes first cannot change a hit or a miss.
//!
//! With bypass, the newcomer stays out of a full cache when its own next request is the furthest.

use std::collections::VecDeque;

use crate::eviction::{Eviction, EvictionLoop};
use crate::ranking::Ranking;
use crate::registry::Twin;
use crate::{IllegalChoice, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "belady",
    offline: true,
    unit_only: false,
    resident_bytes: Ranking::<u64>::BYTES,
    object_bytes: 0,
    build: |limit, _| EvictionLoop::boxed(limit, Belady::default()),
};

pub(crate) const BYPASS_TWIN: Twin = Twin {
    name: "belady-bypass",
    unit_only: true,
    build: |limit, _| EvictionLoop::boxed(limit, Belady { may_bypass: true, ..Belady::default() }),
    ..TWIN
};

#[derive(Default)]
struct Belady {
    may_bypass: bool,
    next_use: Ranking<u64>,
}

impl Eviction for Belady {
    fn hit(&mut self, request: Request, _: u64) {
        self.next_use.set(request.key, next_request(request));
    }

    fn admit(&mut self, request: Request, _: u64) {
        self.next_use.set(request.key, next_request(request));
    }

    fn next_victim(&mut self, _: u64, _: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        Ok(self.next_use.highest())
    }

    fn evict(&mut self, victim: u64) {
        self.next_use.remove(victim);
    }

    fn bypasses(&self, request: Request) -> bool {
        self.may_bypass
            && self
                .next_use
                .highest_rank()
                .is_some_and(|furthest| next_request(request) >= furthest)
    }
}

/// When the object is next requested, with never as the latest time of all.
fn next_request(request: Request) -> u64 {
    request.next_use.unwrap_or(u64::MAX)
}
