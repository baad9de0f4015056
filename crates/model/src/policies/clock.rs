//! CLOCK: as FIFO, but a hit sets a bit, and the oldest with its bit set loses the bit and goes to
//! the back. Newcomers have it clear.

use std::collections::{HashSet, VecDeque};

use crate::cache::{Cache, Eviction};
use crate::memory::{hashed, listed};
use crate::registry::Twin;
use crate::{IllegalChoice, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "clock",
    unit_only: false,
    resident_bytes: listed::<u64>() + hashed::<u64>(),
    object_bytes: 0,
    build: |limit| Cache::model(limit, Clock::default()),
};

#[derive(Default)]
struct Clock {
    oldest_first: VecDeque<u64>,
    referenced: HashSet<u64>,
}

impl Eviction for Clock {
    fn hit(&mut self, request: Request, _: u64) {
        self.referenced.insert(request.key);
    }

    fn admit(&mut self, request: Request, _: u64) {
        self.oldest_first.push_back(request.key);
    }

    fn evict(&mut self, _: &mut VecDeque<u32>) -> Result<Vec<u64>, IllegalChoice> {
        loop {
            let oldest = self.oldest_first.pop_front().expect("an empty cache never evicts");
            if !self.referenced.remove(&oldest) {
                return Ok(vec![oldest]);
            }
            self.oldest_first.push_back(oldest);
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::by_objects;

    #[test]
    fn a_hit_gives_a_second_chance() {
        assert_eq!(by_objects("clock", 2, "abacab"), "..a.a.");
    }

    #[test]
    fn with_every_bit_set_the_oldest_goes() {
        // LRU would evict b.
        assert_eq!(by_objects("clock", 2, "abbacba"), "..ba.b.");
    }
}
