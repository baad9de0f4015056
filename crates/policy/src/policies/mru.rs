//! MRU: most recently used.
//!
//! Rule: evict the resident whose last request is the latest.
//! Source: Chou and DeWitt, VLDB 1985, for looping scans. Departures: none.
//! State: 4 bytes an object (its position) and up to 12.4 a resident (the log). By bytes, 8 more
//! an object.

use missmark_memory::{Array, prefetch};

use crate::bounded::{self, Eviction};
use crate::structures::{LogQueue, array_bytes};
use crate::{Spec, room};

pub(crate) const SPEC: Spec = Spec {
    name: "mru",
    aliases: &[],
    summary: "evicts the most recently requested",
    offline: false,
    unit_only: false,
    randomized: false,
    parameters: &[],
    build: |config| bounded::build(Mru::default(), config.capacity),
    state_bytes: |config| {
        array_bytes::<u32>(config.objects)
            + LogQueue::bytes(config.most_residents())
            + room::state_bytes(config)
    },
};

#[derive(Default)]
struct Mru {
    /// Each object's place in `queue`, or 0.
    positions: Array<u32>,
    queue: LogQueue,
}

impl Eviction for Mru {
    fn reserve(&mut self, objects: usize) {
        self.positions.grow(objects);
    }

    #[inline(always)]
    fn prefetch(&self, id: u32) {
        prefetch(&self.positions, id as usize);
    }

    fn contains(&self, id: u32) -> bool {
        self.positions.get(id as usize).is_some_and(|&position| position != 0)
    }

    #[inline(always)]
    fn touch(&mut self, id: u32) -> bool {
        let position = self.positions[id as usize];
        if position != 0 {
            self.queue.renew(id, &mut self.positions);
        }
        position != 0
    }

    #[inline(always)]
    fn victim(&mut self) -> u32 {
        self.queue.newest()
    }

    #[inline(always)]
    fn evict(&mut self, victim: u32) {
        self.queue.remove_newest();
        self.positions[victim as usize] = 0;
    }

    #[inline(always)]
    fn admit(&mut self, id: u32) {
        self.queue.push(id, &mut self.positions);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Capacity;
    use crate::testing::outcome;

    #[test]
    fn a_hit_makes_the_next_victim() {
        assert_eq!(outcome(&SPEC, Capacity::Objects(2), "abacbac"), "..H.H.H");
    }
}
