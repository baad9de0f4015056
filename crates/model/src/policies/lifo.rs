//! LIFO: evicts the latest admitted.

use std::collections::VecDeque;

use crate::eviction::{Eviction, EvictionLoop};
use crate::memory::listed;
use crate::registry::Twin;
use crate::{IllegalChoice, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "lifo",
    offline: false,
    unit_only: false,
    resident_bytes: listed::<u64>(),
    object_bytes: 0,
    build: |limit, _| EvictionLoop::boxed(limit, Lifo::default()),
};

#[derive(Default)]
struct Lifo {
    oldest_first: VecDeque<u64>,
}

impl Eviction for Lifo {
    fn admit(&mut self, request: Request, _: u64) {
        self.oldest_first.push_back(request.key);
    }

    fn next_victim(&mut self, _: u64, _: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        Ok(*self.oldest_first.back().expect("an empty cache never evicts"))
    }

    fn evict(&mut self, _: u64) {
        self.oldest_first.pop_back();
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
