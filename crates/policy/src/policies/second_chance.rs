//! Second chance: the clock of the textbooks.
//!
//! Rule: as [CLOCK](super::clock), but the request that admits an object sets its bit.
//! Source: Corbató, "A paging experiment with the Multics system", 1968. Departures: none.
//! State: a byte an object and up to 5 a resident. By bytes, 8 more an object.

use super::clock::{Clock, state_bytes};
use crate::lanes::RESIDENT;
use crate::{Family, Spec, eviction};

pub(crate) const SPEC: Spec = Spec {
    name: "second-chance",
    family: Family::Systems,
    summary: "as clock, but a newcomer's bit is set, as in the textbooks",
    build: |config| eviction::build(Clock::new(config, RESIDENT + 1), config.capacity),
    state_bytes,
    ..Spec::USUAL
};

#[cfg(test)]
mod tests {
    use crate::Capacity;
    use crate::testing::outcome;

    #[test]
    fn a_hit_adds_nothing_to_a_newcomers_bit() {
        assert_eq!(outcome(&super::SPEC, Capacity::Objects(2), "abacab"), "..H...");
    }
}
