//! Belady: evicts the line that is needed furthest in the future, or the lowest way among those
//! that are never needed again. A write-back does not count as a use.
//!
//! State: eight bytes a line.

use missmark_memory::Array;

use super::{SetPolicy, greatest};
use crate::replacement::{ReplacementRule, TargetSet};
use crate::sets::simulator;

pub const POLICY: SetPolicy = SetPolicy {
    aliases: &["optimal", "opt", "lfd", "min"],
    offline: true,
    ..SetPolicy::new("belady", 8, |geometry, _| {
        simulator(geometry, Belady(Array::zeroed(geometry.lines())))
    })
};

/// When each line is next needed.
struct Belady(Array<u64>);

impl ReplacementRule for Belady {
    #[inline(always)]
    fn is_offline(&self) -> bool {
        true
    }

    #[inline(always)]
    fn hit(&mut self, target: TargetSet, way: usize) {
        self.0[target.first + way] = target.next_use;
    }

    #[inline(always)]
    fn victim(&mut self, target: TargetSet) -> usize {
        greatest(&self.0, target)
    }
}
