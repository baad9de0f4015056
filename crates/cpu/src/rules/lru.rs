//! LRU: evicts the line that was used longest ago.
//!
//! State: one word a set up to 16 ways, and one a line above that.

use missmark_memory::Array;

use super::{SetPolicy, greatest};
use crate::replacement::{ReplacementRule, TargetSet};
use crate::sets::simulator;

pub const POLICY: SetPolicy = SetPolicy {
    ignores_repeats: true,
    ..SetPolicy::new("lru", 8, |geometry, _| match geometry.ways() {
        ..=16 => simulator(geometry, PackedOrders(Array::zeroed(geometry.sets()))),
        _ => simulator(geometry, Stamps { stamps: Array::zeroed(geometry.lines()), now: u64::MAX }),
    })
};

const ONES: u64 = 0x1111_1111_1111_1111;

/// Each set's recency order in one word: a way's number in each hex digit, the most recent lowest.
/// A hit moves its digit to the bottom, and shifts the more recent ones up:
///
/// ```text
/// before         3 1 2 0      of four ways, way 3 is the victim
/// hit on way 1   3 2 0 1
/// ```
struct PackedOrders(Array<u64>);

impl ReplacementRule for PackedOrders {
    #[inline(always)]
    fn hit(&mut self, target: TargetSet, way: usize) {
        let order = &mut self.0[target.set];
        let differences = *order ^ (way as u64 * ONES);
        // The way's digit is the lowest zero in `differences`, and gets the lowest flag. `newer`
        // then masks that digit and those below it.
        let flags = differences.wrapping_sub(ONES) & !differences & (ONES << 3);
        let newer = flags ^ flags.wrapping_sub(1);
        *order = *order & !newer | (*order << 4 | way as u64) & newer;
    }

    /// A fill needs no search: an empty way is not yet in the order, and a victim's digit is
    /// shifted out past the oldest place.
    #[inline(always)]
    fn fill(&mut self, target: TargetSet, way: usize) {
        let order = &mut self.0[target.set];
        *order = *order << 4 | way as u64;
    }

    #[inline(always)]
    fn victim(&mut self, target: TargetSet) -> usize {
        (self.0[target.set] >> (4 * (target.ways - 1)) & 15) as usize
    }
}

/// Each line's last use. The clock runs backward, so that [`greatest`] finds the oldest.
struct Stamps {
    stamps: Array<u64>,
    now: u64,
}

impl ReplacementRule for Stamps {
    #[inline(always)]
    fn hit(&mut self, target: TargetSet, way: usize) {
        self.now -= 1;
        self.stamps[target.first + way] = self.now;
    }

    #[inline(always)]
    fn victim(&mut self, target: TargetSet) -> usize {
        greatest(&self.stamps, target)
    }
}
