//! LIFO: last in, first out.
//!
//! Rule: evict the resident that was admitted latest. Hits change nothing.
//! Source: Sleator and Tarjan, CACM 1985. Departures: none.
//! State: a bit an object and up to 5 bytes a resident. By bytes, 8 more an object.

use super::fifo::{Arrivals, state_bytes};
use crate::{Family, Spec, eviction};

pub(crate) const SPEC: Spec = Spec {
    name: "lifo",
    family: Family::Classic,
    summary: "evicts the latest admitted",
    build: |config| eviction::build(Arrivals::<true, false>::new(config), config.capacity),
    state_bytes,
    ..Spec::USUAL
};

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
