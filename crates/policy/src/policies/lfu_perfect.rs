//! Perfect LFU: counts outlive evictions.
//!
//! Rule: evict the resident with the fewest requests in the whole trace so far; among equals, the
//! least recently requested. A request counts even if its object is too large to admit.
//! Source: Breslau et al., INFOCOM 1999. Departures: none.
//! State: as [LFU](super::lfu).

use super::lfu::{Lfu, state_bytes};
use crate::{Family, Spec, eviction};

pub(crate) const SPEC: Spec = Spec {
    name: "lfu-perfect",
    family: Family::Classic,
    summary: "as lfu, with counts kept across evictions",
    forgets: false,
    build: |config| eviction::build(Lfu::<true>::new(config), config.capacity),
    state_bytes,
    ..Spec::USUAL
};

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Capacity;
    use crate::testing::outcome;

    #[test]
    fn an_evicted_object_returns_with_its_count() {
        assert_eq!(outcome(&SPEC, Capacity::Objects(2), "aabbcaca"), ".H.H...H");
    }
}
