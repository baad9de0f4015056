//! Belady: evicts the line that is needed furthest in the future, or the lowest way among those
//! that are never needed again. A write-back is no need.
//!
//! State: eight bytes a line.

use missmark_memory::Array;

use super::{SetPolicy, greatest};
use crate::replacement::{Place, Rule};
use crate::sets::cache;

pub const POLICY: SetPolicy = SetPolicy {
    aliases: &["opt", "lfd", "min"],
    offline: true,
    ..SetPolicy::new("belady", 8, |geometry, _| {
        cache(geometry, NextUses(Array::zeroed(geometry.lines())))
    })
};

struct NextUses(Array<u64>);

impl Rule for NextUses {
    const OFFLINE: bool = true;

    #[inline(always)]
    fn hit(&mut self, place: Place, way: usize) {
        self.0[place.first + way] = place.next_use;
    }

    #[inline(always)]
    fn victim(&mut self, place: Place) -> usize {
        greatest(&self.0, place)
    }
}
