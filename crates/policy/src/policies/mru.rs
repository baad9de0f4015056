//! MRU: most recently used.
//!
//! Rule: evict the resident whose last request is the latest.
//! Source: Chou and DeWitt, VLDB 1985, for looping scans. Departures: none.
//! State: 4 bytes an object (its position) and up to 12.4 a resident (the log). By bytes, 8 more
//! an object.

use super::lru::Recency;
use crate::structures::{LogQueue, array_bytes};
use crate::{Family, Spec, eviction, free_space};

pub(crate) const SPEC: Spec = Spec {
    name: "mru",
    family: Family::Classic,
    summary: "evicts the most recently requested",
    build: |config| eviction::build(Recency::<true>::default(), config.capacity),
    state_bytes: |config| {
        array_bytes::<u32>(config.objects)
            + LogQueue::bytes(config.most_residents())
            + free_space::state_bytes(config)
    },
    ..Spec::USUAL
};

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
