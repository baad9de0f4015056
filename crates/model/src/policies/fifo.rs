//! FIFO: evicts the earliest admitted.

use std::collections::VecDeque;

use crate::eviction::{Eviction, EvictionLoop};
use crate::memory::listed;
use crate::registry::Twin;
use crate::{IllegalChoice, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "fifo",
    offline: false,
    unit_only: false,
    resident_bytes: listed::<u64>(),
    object_bytes: 0,
    build: |limit, _| EvictionLoop::boxed(limit, Fifo::default()),
};

#[derive(Default)]
struct Fifo {
    oldest_first: VecDeque<u64>,
}

impl Eviction for Fifo {
    fn admit(&mut self, request: Request, _: u64) {
        self.oldest_first.push_back(request.key);
    }

    fn next_victim(&mut self, _: u64, _: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        Ok(*self.oldest_first.front().expect("an empty cache never evicts"))
    }

    fn evict(&mut self, _: u64) {
        self.oldest_first.pop_front();
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::by_objects;

    #[test]
    fn a_hit_does_not_save_the_oldest() {
        assert_eq!(by_objects("fifo", 2, "abacba"), "..a.b.");
    }
}
