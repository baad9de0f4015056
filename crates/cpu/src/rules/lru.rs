//! LRU: evicts the line that was used longest ago.
//!
//! State: one word a set up to 16 ways, and one a line above that.

use missmark_memory::Array;

use super::{SetPolicy, greatest};
use crate::replacement::{Place, Rule};
use crate::sets::cache;

pub const POLICY: SetPolicy = SetPolicy {
    ignores_repeats: true,
    ..SetPolicy::new("lru", 8, |geometry, _| match geometry.ways() {
        ..=16 => cache(geometry, Orders(Array::zeroed(geometry.sets()))),
        _ => cache(geometry, Stamps { stamps: Array::zeroed(geometry.lines()), now: u64::MAX }),
    })
};

const ONES: u64 = 0x1111_1111_1111_1111;

/// Each set's ways from the most recent to the least, four bits each from the lowest.
struct Orders(Array<u64>);

impl Rule for Orders {
    #[inline(always)]
    fn hit(&mut self, place: Place, way: usize) {
        let order = &mut self.0[place.set];
        let differences = *order ^ (way as u64 * ONES);
        // The lowest flag is the top bit of the lowest digit that names the way.
        let flags = differences.wrapping_sub(ONES) & !differences & (ONES << 3);
        let newer = flags ^ flags.wrapping_sub(1);
        *order = *order & !newer | (*order << 4 | way as u64) & newer;
    }

    /// An empty way is not yet in the order, and a victim is pushed out at its far end.
    #[inline(always)]
    fn fill(&mut self, place: Place, way: usize) {
        let order = &mut self.0[place.set];
        *order = *order << 4 | way as u64;
    }

    #[inline(always)]
    fn victim(&mut self, place: Place) -> usize {
        (self.0[place.set] >> (4 * (place.ways - 1)) & 15) as usize
    }
}

/// Each line's last use, on a clock that runs backward.
struct Stamps {
    stamps: Array<u64>,
    now: u64,
}

impl Rule for Stamps {
    #[inline(always)]
    fn hit(&mut self, place: Place, way: usize) {
        self.now -= 1;
        self.stamps[place.first + way] = self.now;
    }

    #[inline(always)]
    fn victim(&mut self, place: Place) -> usize {
        greatest(&self.stamps, place)
    }
}
