//! Random: evicts a way that is chosen uniformly.

use super::SetPolicy;
use crate::logged_rng::LoggedRng;
use crate::replacement::{ReplacementRule, TargetSet};
use crate::sets::simulator;

pub const POLICY: SetPolicy =
    SetPolicy::new("random", 0, |geometry, rng| simulator(geometry, Random(rng)));

struct Random(LoggedRng);

impl ReplacementRule for Random {
    #[inline(always)]
    fn hit(&mut self, _: TargetSet, _: usize) {}

    #[inline(always)]
    fn victim(&mut self, target: TargetSet) -> usize {
        self.0.below(target.ways as u32) as usize
    }

    fn rng(&mut self) -> Option<&mut LoggedRng> {
        Some(&mut self.0)
    }
}
