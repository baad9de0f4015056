//! Flush when full: evicts everything when the newcomer does not fit.

use std::collections::VecDeque;

use crate::eviction::{Eviction, EvictionLoop};
use crate::queue::Queue;
use crate::registry::Twin;
use crate::{IllegalChoice, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "fwf",
    offline: false,
    unit_only: false,
    resident_bytes: Queue::BYTES,
    object_bytes: 0,
    build: |limit, _| EvictionLoop::boxed(limit, FlushWhenFull::default()),
};

#[derive(Default)]
struct FlushWhenFull {
    residents: Queue,
}

impl Eviction for FlushWhenFull {
    fn admit(&mut self, request: Request, _: u64) {
        self.residents.push(request.key, 1);
    }

    fn next_victim(&mut self, _: u64, _: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        Ok(self.residents.newest().expect("an empty cache never evicts"))
    }

    fn evict(&mut self, victim: u64) {
        self.residents.remove(victim);
    }

    fn flushes(&self) -> bool {
        true
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::by_objects;

    #[test]
    fn one_newcomer_empties_a_full_cache() {
        assert_eq!(by_objects("fwf", 3, "abcadbcd"), "...a...d");
    }
}
