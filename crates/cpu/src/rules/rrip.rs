//! Re-reference interval prediction: static, bimodal, and a duel between the two.
//!
//! Rule: a hit sets a line's value to 0. The victim is the lowest way at 3, after ageing all until
//! one is. `srrip` inserts at 2, and `brrip` at 3 except one time in 32, by the seed. In `drrip` a
//! few sets always do the one and a few the other; their misses move a 10-bit counter, and the
//! other sets follow whichever misses less.
//! Paper: Jaleel, Theobald, Steely and Emer, ISCA 2010.
//! State: a byte a line.

use missmark_memory::Array;

use super::{SetPolicy, greatest};
use crate::Geometry;
use crate::logged_rng::LoggedRng;
use crate::replacement::{ReplacementRule, TargetSet};
use crate::sets::{SetSimulator, simulator};

pub const SRRIP: SetPolicy =
    SetPolicy::new("srrip", 1, |geometry, rng| build(geometry, rng, Insertion::Static));
pub const BRRIP: SetPolicy =
    SetPolicy::new("brrip", 1, |geometry, rng| build(geometry, rng, Insertion::Bimodal));
pub const DRRIP: SetPolicy = SetPolicy::new("drrip", 1, |geometry, rng| {
    // The sets are cut into regions, 32 of them where there are sets enough. A region's length is
    // even, so that its two leaders are different sets.
    let region = (geometry.sets() / 64 * 2).max(if geometry.sets() < 4 { 2 } else { 4 });
    build(geometry, rng, Insertion::Duel { region, selector: 511 })
});

pub(super) const DISTANT: u8 = 3;

/// Ages a set's lines until one is [`DISTANT`], and returns the lowest way that is.
#[inline(always)]
pub(super) fn age_until_distant(values: &mut [u8], target: TargetSet) -> usize {
    let way = greatest(values, target);
    let values = &mut values[target.first..target.first + target.ways];
    let ageing = DISTANT - values[way];
    values.iter_mut().for_each(|value| *value += ageing);
    way
}

enum Insertion {
    Static,
    Bimodal,
    /// Set duelling. In each run of `region` sets, one leader always inserts as `Static` and one as
    /// `Bimodal`. The leaders' misses move `selector`, which the other sets follow.
    Duel {
        region: usize,
        selector: u16,
    },
}

struct Rrip {
    values: Array<u8>,
    insertion: Insertion,
    rng: LoggedRng,
}

fn build(geometry: Geometry, rng: LoggedRng, insertion: Insertion) -> Box<dyn SetSimulator> {
    simulator(geometry, Rrip { values: Array::zeroed(geometry.lines()), insertion, rng })
}

impl ReplacementRule for Rrip {
    #[inline(always)]
    fn hit(&mut self, target: TargetSet, way: usize) {
        self.values[target.first + way] = 0;
    }

    #[inline(always)]
    fn fill(&mut self, target: TargetSet, way: usize) {
        let bimodal = match &mut self.insertion {
            Insertion::Static => false,
            Insertion::Bimodal => true,
            Insertion::Duel { region, selector } => {
                // The leaders shift from region to region, so that no stride meets only them.
                let (offset, leader) = (target.set % *region, target.set / *region % *region);
                if offset == leader {
                    *selector = (*selector + 1).min(1023);
                    false
                } else if offset + leader + 1 == *region {
                    *selector = selector.saturating_sub(1);
                    true
                } else {
                    *selector >= 512
                }
            }
        };
        let distant = bimodal && self.rng.below(32) != 0;
        self.values[target.first + way] = DISTANT - u8::from(!distant);
    }

    #[inline(always)]
    fn victim(&mut self, target: TargetSet) -> usize {
        age_until_distant(&mut self.values, target)
    }

    fn rng(&mut self) -> Option<&mut LoggedRng> {
        Some(&mut self.rng)
    }
}
