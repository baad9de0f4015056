//! FIFO: evicts the earliest admitted.

use std::collections::VecDeque;

use crate::eviction::{Eviction, EvictionLoop};
use crate::queue::Queue;
use crate::registry::Twin;
use crate::{IllegalChoice, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "fifo",
    offline: false,
    unit_only: false,
    resident_bytes: Queue::BYTES,
    object_bytes: 0,
    build: |limit, _| EvictionLoop::boxed(limit, Fifo::default()),
};

#[derive(Default)]
struct Fifo {
    oldest_first: Queue,
}

impl Eviction for Fifo {
    fn admit(&mut self, request: Request, _: u64) {
        self.oldest_first.push(request.key, 1);
    }

    fn next_victim(&mut self, _: u64, _: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        Ok(self.oldest_first.oldest().expect("an empty cache never evicts"))
    }

    fn evict(&mut self, victim: u64) {
        self.oldest_first.remove(victim);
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
