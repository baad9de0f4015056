//! SHiP: `srrip` that learns which instructions bring in lines that are never used again.
//!
//! Rule: a line keeps the signature of the instruction that brought it in. A hit raises that
//! signature's counter, and an eviction without a hit lowers it. A line whose instruction has a
//! counter of 0 is inserted at 3, and any other at 2.
//! Paper: Wu and others, MICRO 2011, as SHiP-PC with 16,384 counters of three bits. They start at 1.
//! State: four bytes a line, and 16 KiB.

use missmark_memory::Array;

use super::SetPolicy;
use super::rrip::{DISTANT, age_until_distant};
use crate::replacement::{ReplacementRule, TargetSet};
use crate::sets::simulator;

pub const POLICY: SetPolicy = SetPolicy {
    needs_instructions: true,
    table_bytes: |_| COUNTERS as u64,
    ..SetPolicy::new("ship", 4, |geometry, _| {
        let (values, origins) = (Array::zeroed(geometry.lines()), Array::zeroed(geometry.lines()));
        simulator(geometry, Ship { values, origins, counters: Box::new([1; COUNTERS]) })
    })
};

const COUNTERS: usize = 1 << 14;
const HIGHEST: u8 = 7;
/// Set in a line's origin by its first hit.
const REUSED: u16 = 1 << 15;

struct Ship {
    values: Array<u8>,
    /// The counter of the instruction that brought each line in, and [`REUSED`].
    origins: Array<u16>,
    counters: Box<[u8; COUNTERS]>,
}

impl ReplacementRule for Ship {
    #[inline(always)]
    fn hit(&mut self, target: TargetSet, way: usize) {
        self.values[target.first + way] = 0;
        let origin = &mut self.origins[target.first + way];
        let counter = &mut self.counters[usize::from(*origin) % COUNTERS];
        (*counter, *origin) = ((*counter + 1).min(HIGHEST), *origin | REUSED);
    }

    #[inline(always)]
    fn fill(&mut self, target: TargetSet, way: usize) {
        let origin = usize::from(target.signature) % COUNTERS;
        self.origins[target.first + way] = origin as u16;
        self.values[target.first + way] = DISTANT - u8::from(self.counters[origin] != 0);
    }

    #[inline(always)]
    fn victim(&mut self, target: TargetSet) -> usize {
        let way = age_until_distant(&mut self.values, target);
        let origin = self.origins[target.first + way];
        let counter = &mut self.counters[usize::from(origin) % COUNTERS];
        *counter = counter.saturating_sub(u8::from(origin & REUSED == 0));
        way
    }
}
