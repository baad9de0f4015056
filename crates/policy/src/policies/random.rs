//! Random eviction.
//!
//! Rule: evict a resident chosen uniformly, whatever its size.
//! Source: Belady, IBM Systems Journal 1966. Departures: none.
//! State: a bit an object and 4 bytes a resident. By bytes, 8 more an object.

use crate::bounded::{self, Eviction};
use crate::structures::{Bitset, Chooser, Stack};
use crate::{Config, Spec, room};

pub(crate) const SPEC: Spec = Spec {
    name: "random",
    aliases: &[],
    summary: "evicts a resident chosen uniformly",
    offline: false,
    unit_only: false,
    randomized: true,
    parameters: &[],
    build: |config| bounded::build(Random::new(config), config.capacity),
    state_bytes: |config| {
        Bitset::bytes(config.objects)
            + Stack::<u32>::bytes(config.most_residents())
            + room::state_bytes(config)
    },
};

struct Random {
    resident: Bitset,
    /// The residents, in no order that matters.
    pool: Stack<u32>,
    chooser: Chooser,
}

impl Random {
    fn new(config: &Config) -> Self {
        Self { resident: Bitset::default(), pool: Stack::default(), chooser: Chooser::new(config) }
    }
}

impl Eviction for Random {
    fn reserve(&mut self, objects: usize) {
        self.resident.grow(objects);
    }

    #[inline(always)]
    fn prefetch(&self, id: u32) {
        self.resident.prefetch(id as usize);
    }

    #[inline(always)]
    fn contains(&self, id: u32) -> bool {
        self.resident.contains(id as usize)
    }

    #[inline(always)]
    fn touch(&mut self, id: u32) -> bool {
        self.contains(id)
    }

    #[inline(always)]
    fn victim(&mut self) -> u32 {
        let len = self.pool.len();
        self.pool.swap(self.chooser.pick(0..len), len - 1);
        let victim = self.pool[len - 1];
        self.chooser.record(victim);
        victim
    }

    #[inline(always)]
    fn evict(&mut self, victim: u32) {
        self.pool.pop();
        self.resident.remove(victim as usize);
    }

    #[inline(always)]
    fn admit(&mut self, id: u32) {
        self.pool.push(id);
        self.resident.insert(id as usize);
    }

    fn take_choices(&mut self, into: &mut Vec<u32>) {
        self.chooser.take_choices(into);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Capacity;
    use crate::testing::last_victims;

    #[test]
    fn every_resident_is_as_likely_to_go() {
        let counts = last_victims(&SPEC, Capacity::Objects(3), "abcaad");
        assert!(counts[..3].iter().all(|count| (900..1100).contains(count)), "{counts:?}");
    }
}
