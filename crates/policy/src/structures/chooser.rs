//! The seeded randomness of a policy, and the log of what came of it.

use std::ops::Range;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::Config;

pub(crate) struct Chooser {
    rng: Xoshiro256PlusPlus,
    victims: Option<Vec<u32>>,
}

impl Chooser {
    pub fn new(config: &Config) -> Self {
        let rng = Xoshiro256PlusPlus::seed_from_u64(config.seed);
        Self { rng, victims: config.record_choices.then(Vec::new) }
    }

    #[inline(always)]
    pub fn pick(&mut self, range: Range<usize>) -> usize {
        self.rng.random_range(range.start as u64..range.end as u64) as usize
    }

    #[inline(always)]
    pub fn record(&mut self, victim: u32) {
        if let Some(victims) = &mut self.victims {
            victims.push(victim);
        }
    }

    pub fn take_choices(&mut self, into: &mut Vec<u32>) {
        if let Some(victims) = &mut self.victims {
            into.append(victims);
        }
    }
}
