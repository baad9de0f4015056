//! Randomized marking.
//!
//! Rule: as [marking](super::marking), but the victim is chosen uniformly among the unmarked.
//! Source: Fiat, Karp, Luby, McGeoch, Sleator and Young, Journal of Algorithms 1991.
//! Departures: none.
//! State: a byte an object and 4 a resident.

use super::marking;
use crate::{Draws, Family, Keeps, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "random-marking",
    summary: "as marking, with the unmarked page chosen uniformly",
    ..Spec::new(
        Family::Classic,
        Units::Objects,
        Draws::BySeed,
        Keeps::Residents,
        marking::form::<true>,
    )
};

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Capacity;
    use crate::testing::last_victims;

    #[test]
    fn marked_pages_stay_and_the_rest_are_as_likely_to_go() {
        let counts = last_victims(&SPEC, Capacity::Objects(4), "abcdeaf");
        assert_eq!((counts[0], counts[4]), (0, 0));
        assert!(counts[1..4].iter().all(|count| (900..1100).contains(count)), "{counts:?}");
    }
}
