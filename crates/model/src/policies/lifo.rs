//! LIFO: evicts the latest admitted.

use std::collections::VecDeque;

use crate::eviction::{Eviction, EvictionLoop};
use crate::queue::Queue;
use crate::registry::Twin;
use crate::{IllegalChoice, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "lifo",
    offline: false,
    unit_only: false,
    resident_bytes: Queue::BYTES,
    object_bytes: 0,
    build: |limit, _| EvictionLoop::boxed(limit, Lifo::default()),
};

#[derive(Default)]
struct Lifo {
    oldest_first: Queue,
}

impl Eviction for Lifo {
    fn admit(&mut self, request: Request, _: u64) {
        self.oldest_first.push(request.key, 1);
    }

    fn next_victim(&mut self, _: u64, _: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        Ok(self.oldest_first.newest().expect("an empty cache never evicts"))
    }

    fn evict(&mut self, victim: u64) {
        self.oldest_first.remove(victim);
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::by_objects;

    #[test]
    fn the_first_objects_stay_for_good() {
        assert_eq!(by_objects("lifo", 3, "abcadcabd"), "...a..ab.");
    }
}
