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
use crate::logged_rng::Dice;
use crate::replacement::{Place, Rule};
use crate::sets::{Cache, cache};

pub const SRRIP: SetPolicy =
    SetPolicy::new("srrip", 1, |at, dice| build(at, dice, Insertion::Static));
pub const BRRIP: SetPolicy =
    SetPolicy::new("brrip", 1, |at, dice| build(at, dice, Insertion::Bimodal));
pub const DRRIP: SetPolicy = SetPolicy::new("drrip", 1, |geometry, dice| {
    // Even, so that the two leaders of a region differ; 32 regions where there are sets enough.
    let region = (geometry.sets() / 64 * 2).max(if geometry.sets() < 4 { 2 } else { 4 });
    build(geometry, dice, Insertion::Duel { region, counter: 511 })
});

const DISTANT: u8 = 3;

enum Insertion {
    Static,
    Bimodal,
    /// Each `region` of sets has one leader of each kind.
    Duel {
        region: usize,
        counter: u16,
    },
}

struct Rrip {
    values: Array<u8>,
    insertion: Insertion,
    dice: Dice,
}

fn build(geometry: Geometry, dice: Dice, insertion: Insertion) -> Box<dyn Cache> {
    cache(geometry, Rrip { values: Array::zeroed(geometry.lines()), insertion, dice })
}

impl Rule for Rrip {
    #[inline(always)]
    fn hit(&mut self, place: Place, way: usize) {
        self.values[place.first + way] = 0;
    }

    #[inline(always)]
    fn fill(&mut self, place: Place, way: usize) {
        let bimodal = match &mut self.insertion {
            Insertion::Static => false,
            Insertion::Bimodal => true,
            Insertion::Duel { region, counter } => {
                // The leaders shift from region to region, so that no stride meets only them.
                let (offset, leader) = (place.set % *region, place.set / *region % *region);
                if offset == leader {
                    *counter = (*counter + 1).min(1023);
                    false
                } else if offset + leader + 1 == *region {
                    *counter = counter.saturating_sub(1);
                    true
                } else {
                    *counter >= 512
                }
            }
        };
        let distant = bimodal && self.dice.roll(32) != 0;
        self.values[place.first + way] = DISTANT - u8::from(!distant);
    }

    #[inline(always)]
    fn victim(&mut self, place: Place) -> usize {
        let way = greatest(&self.values, place);
        let values = &mut self.values[place.first..place.first + place.ways];
        let ageing = DISTANT - values[way];
        values.iter_mut().for_each(|value| *value += ageing);
        way
    }

    fn dice(&mut self) -> Option<&mut Dice> {
        Some(&mut self.dice)
    }
}
