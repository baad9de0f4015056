//! The seeded randomness of a policy, with a log of its choices for the reference model to follow.

use std::ops::Range;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::Config;

pub(crate) struct LoggedRng {
    rng: Xoshiro256PlusPlus,
    /// The ids that were chosen. `None` unless [`Config::record_choices`] is set.
    log: Option<Vec<u32>>,
}

impl LoggedRng {
    pub fn new(config: &Config) -> Self {
        let rng = Xoshiro256PlusPlus::seed_from_u64(config.seed);
        Self { rng, log: config.record_choices.then(Vec::new) }
    }

    #[inline(always)]
    pub fn pick(&mut self, range: Range<usize>) -> usize {
        self.rng.random_range(range.start as u64..range.end as u64) as usize
    }

    #[inline(always)]
    pub fn record(&mut self, choice: u32) {
        if let Some(log) = &mut self.log {
            log.push(choice);
        }
    }

    /// A number below `bound`, which is recorded.
    #[inline(always)]
    pub fn roll(&mut self, bound: u32) -> u32 {
        let number = self.pick(0..bound as usize) as u32;
        self.record(number);
        number
    }

    #[inline(always)]
    pub fn is_recording(&self) -> bool {
        self.log.is_some()
    }

    pub fn take_choices(&mut self, into: &mut Vec<u32>) {
        if let Some(log) = &mut self.log {
            into.append(log);
        }
    }
}
