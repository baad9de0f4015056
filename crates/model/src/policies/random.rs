//! Random: evicts any resident.
//!
//! The model follows the given choices. That they are uniform is a matter for a statistical test.

use std::collections::VecDeque;

use crate::choice::next_choice;
use crate::eviction::{Eviction, EvictionLoop};
use crate::registry::Twin;
use crate::{IllegalChoice, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "random",
    offline: false,
    unit_only: false,
    resident_bytes: 0,
    object_bytes: 0,
    build: |limit, _| EvictionLoop::boxed(limit, Random),
};

/// This needs no state, as the [`EvictionLoop`] refuses a victim that is not resident.
pub(super) struct Random;

impl Eviction for Random {
    fn admit(&mut self, _: Request, _: u64) {}

    fn next_victim(&mut self, _: u64, choices: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        next_choice(choices)
    }

    fn evict(&mut self, _: u64) {}
}

#[cfg(test)]
mod tests {
    use crate::IllegalChoice;
    use crate::testing::following;

    #[test]
    fn the_chosen_victims_leave() {
        assert_eq!(following("random", 2, "abcabc", "ba").unwrap(), "...a.c");
    }

    #[test]
    fn a_victim_must_be_given_and_resident() {
        assert_eq!(following("random", 2, "abc", ""), Err(IllegalChoice::Missing));
        assert_eq!(following("random", 2, "abc", "c"), Err(IllegalChoice::NotResident('c'.into())));
    }
}
