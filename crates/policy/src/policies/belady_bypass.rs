//! Belady's rule for a cache that may decline to admit: the optimum when bypassing is allowed.
//!
//! Rule: as [Belady](super::belady), but the newcomer stays out of a full cache when its own next
//! request is the furthest.
//! Source: Belady, IBM Systems Journal 1966. Departures: the newcomer is a candidate too.
//! State: as Belady by objects.

use super::belady::{HeapBelady, fits_slots, state_bytes};
use super::belady_slots;
use crate::driver::drive;
use crate::{Family, Spec};

pub(crate) const SPEC: Spec = Spec {
    name: "belady-bypass",
    family: Family::Offline,
    summary: "as belady, but a newcomer whose next request is the furthest stays out",
    offline: true,
    unit_only: true,
    forgets: false,
    build: |config| match fits_slots(config) {
        true => belady_slots::build::<true>(config),
        false => drive(HeapBelady::<false, true>::new(config.capacity.amount())),
    },
    state_bytes,
    grouping: super::belady_curve::grouping::<true>(),
    ..Spec::USUAL
};

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Capacity;
    use crate::testing::outcome;

    #[test]
    fn the_newcomer_stays_out_only_when_it_is_the_furthest() {
        assert_eq!(outcome(&SPEC, Capacity::Objects(2), "abcabc"), "...HH.");
        assert_eq!(outcome(&SPEC, Capacity::Objects(2), "abccab"), "...HH.");
    }
}
