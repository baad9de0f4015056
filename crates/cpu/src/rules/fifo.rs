//! FIFO: evicts the line that came in first.
//!
//! State: four bytes a set.

use missmark_memory::Array;

use super::SetPolicy;
use crate::replacement::{ReplacementRule, TargetSet};
use crate::sets::simulator;

pub const POLICY: SetPolicy = SetPolicy::new("fifo", 4, |geometry, _| {
    simulator(geometry, Fifo(Array::zeroed(geometry.sets())))
});

/// Each set's oldest way. Ways fill in order, so they are evicted round-robin.
struct Fifo(Array<u32>);

impl ReplacementRule for Fifo {
    #[inline(always)]
    fn hit(&mut self, _: TargetSet, _: usize) {}

    #[inline(always)]
    fn victim(&mut self, target: TargetSet) -> usize {
        let way = self.0[target.set];
        self.0[target.set] = if way as usize + 1 == target.ways { 0 } else { way + 1 };
        way as usize
    }
}
