//! FIFO: evicts the line that came in first.
//!
//! State: four bytes a set.

use missmark_memory::Array;

use super::SetPolicy;
use crate::replacement::{Place, Rule};
use crate::sets::cache;

pub const POLICY: SetPolicy =
    SetPolicy::new("fifo", 4, |geometry, _| cache(geometry, Fifo(Array::zeroed(geometry.sets()))));

/// Each set's oldest way. Ways fill in order, so they take turns.
struct Fifo(Array<u32>);

impl Rule for Fifo {
    #[inline(always)]
    fn hit(&mut self, _: Place, _: usize) {}

    #[inline(always)]
    fn victim(&mut self, place: Place) -> usize {
        let way = self.0[place.set];
        self.0[place.set] = if way as usize + 1 == place.ways { 0 } else { way + 1 };
        way as usize
    }
}
