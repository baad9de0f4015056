//! Tree pseudo-LRU: every access points a binary tree away from its way, and the victim is where
//! the tree points.
//!
//! State: a byte a line.

use missmark_memory::Array;

use super::SetPolicy;
use crate::replacement::{ReplacementRule, TargetSet};
use crate::sets::simulator;

pub const POLICY: SetPolicy = SetPolicy {
    needs_power_of_two: true,
    ..SetPolicy::new("plru", 1, |geometry, _| {
        simulator(geometry, Trees(Array::zeroed(geometry.lines())))
    })
};

/// A binary tree for each set. Node `n` holds 0 to point to node `2n`, or 1 for `2n + 1`, and the
/// leaves stand for the ways:
///
/// ```text
///          1
///      2       3
///    4   5   6   7     ways 0 to 3
/// ```
struct Trees(Array<u8>);

impl ReplacementRule for Trees {
    #[inline(always)]
    fn hit(&mut self, target: TargetSet, way: usize) {
        let mut node = target.ways + way;
        while node > 1 {
            self.0[target.first + node / 2] = !node as u8 & 1;
            node /= 2;
        }
    }

    #[inline(always)]
    fn victim(&mut self, target: TargetSet) -> usize {
        let mut node = 1;
        while node < target.ways {
            node = 2 * node + usize::from(self.0[target.first + node]);
        }
        node - target.ways
    }
}
