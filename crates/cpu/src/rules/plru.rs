//! Tree pseudo-LRU: every access points a binary tree away from its way, and the victim is where
//! the tree points.
//!
//! State: a byte a line.

use missmark_memory::Array;

use super::SetPolicy;
use crate::replacement::{Place, Rule};
use crate::sets::cache;

pub const POLICY: SetPolicy = SetPolicy {
    needs_power_of_two: true,
    ..SetPolicy::new("plru", 1, |geometry, _| {
        cache(geometry, Trees(Array::zeroed(geometry.lines())))
    })
};

/// In each set, node 1 is the root, node `n` points to `2n` or `2n + 1`, and the ways are the leaves.
struct Trees(Array<u8>);

impl Rule for Trees {
    #[inline(always)]
    fn hit(&mut self, place: Place, way: usize) {
        let mut node = place.ways + way;
        while node > 1 {
            self.0[place.first + node / 2] = !node as u8 & 1;
            node /= 2;
        }
    }

    #[inline(always)]
    fn victim(&mut self, place: Place) -> usize {
        let mut node = 1;
        while node < place.ways {
            node = 2 * node + usize::from(self.0[place.first + node]);
        }
        node - place.ways
    }
}
