//! SIZE: evicts the largest, and among equals the earliest admitted.

use std::collections::VecDeque;

use crate::eviction::{Eviction, EvictionLoop};
use crate::ranking::Ranking;
use crate::registry::Twin;
use crate::{IllegalChoice, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "size",
    offline: false,
    unit_only: false,
    resident_bytes: Ranking::<(u64, u64)>::BYTES,
    object_bytes: 0,
    build: |limit, _| EvictionLoop::boxed(limit, Size::default()),
};

#[derive(Default)]
struct Size {
    size_then_age: Ranking<(u64, u64)>,
}

impl Eviction for Size {
    fn admit(&mut self, request: Request, now: u64) {
        self.size_then_age.set(request.key, (request.size, u64::MAX - now));
    }

    fn next_victim(&mut self, _: u64, _: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        Ok(self.size_then_age.highest())
    }

    fn evict(&mut self, victim: u64) {
        self.size_then_age.remove(victim);
    }
}
