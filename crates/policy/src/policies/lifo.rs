//! LIFO: last in, first out.
//!
//! Rule: evict the resident that was admitted latest. Hits change nothing.
//! Source: Sleator and Tarjan, CACM 1985. Departures: none.
//! State: a bit an object and 4 bytes a resident. By bytes, 8 more an object.

use crate::eviction::{self, Eviction};
use crate::structures::{Bitset, MappedVec};
use crate::{Spec, free_space};

pub(crate) const SPEC: Spec = Spec {
    name: "lifo",
    summary: "evicts the latest admitted",
    build: |config| eviction::build(Lifo::default(), config.capacity),
    state_bytes: |config| {
        Bitset::bytes(config.objects)
            + MappedVec::<u32>::bytes(config.most_residents())
            + free_space::state_bytes(config)
    },
    ..Spec::USUAL
};

#[derive(Default)]
struct Lifo {
    resident: Bitset,
    stack: MappedVec<u32>,
}

impl Eviction for Lifo {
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
        self.stack[self.stack.len() - 1]
    }

    #[inline(always)]
    fn evict(&mut self, victim: u32) {
        self.stack.pop();
        self.resident.remove(victim as usize);
    }

    #[inline(always)]
    fn admit(&mut self, id: u32) {
        self.stack.push(id);
        self.resident.insert(id as usize);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Capacity;
    use crate::testing::outcome;

    #[test]
    fn only_the_last_slot_turns_over() {
        assert_eq!(outcome(&SPEC, Capacity::Objects(2), "abacbac"), "..H..H.");
    }
}
