//! Random: evicts a way that is chosen uniformly.

use super::SetPolicy;
use crate::logged_rng::Dice;
use crate::replacement::{Place, Rule};
use crate::sets::cache;

pub const POLICY: SetPolicy =
    SetPolicy::new("random", 0, |geometry, dice| cache(geometry, Random(dice)));

struct Random(Dice);

impl Rule for Random {
    #[inline(always)]
    fn hit(&mut self, _: Place, _: usize) {}

    #[inline(always)]
    fn victim(&mut self, place: Place) -> usize {
        self.0.roll(place.ways as u32) as usize
    }

    fn dice(&mut self) -> Option<&mut Dice> {
        Some(&mut self.0)
    }
}
