//! LFUDA: LFU with dynamic ageing.
//!
//! Rule: evict the lowest priority, which a request sets to the last victim's priority plus the
//! object's requests since admission.
//! Source: Arlitt et al., Performance Evaluation Review 2000. Departures: the least recent goes
//! among equals.
//! State: 24 bytes an object (requests, age, time) and up to 25 a resident (queue, heap). By
//! bytes, 8 more an object.

use super::greedy_dual::{self, GreedyDual};
use crate::driver::drive;
use crate::{Capacity, Spec};

pub(crate) const SPEC: Spec = Spec {
    name: "lfuda",
    summary: "as lfu, but counts start from the last victim's, so old popularity fades",
    build: |config| match config.capacity {
        Capacity::Objects(_) => drive(GreedyDual::<false, false>::new(config)),
        Capacity::Bytes(_) => drive(GreedyDual::<true, false>::new(config)),
    },
    state_bytes: |config| greedy_dual::state_bytes(config, false),
    ..Spec::USUAL
};

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::outcome;

    #[test]
    fn a_popular_object_lasts_until_the_age_catches_up() {
        assert_eq!(outcome(&SPEC, Capacity::Objects(2), "aaabcda"), ".HH...H");
        assert_eq!(outcome(&SPEC, Capacity::Objects(2), "aaabcdea"), ".HH.....");
    }
}
