//! The seeded randomness of a policy, with a log of its draws for the reference model to follow.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub struct LoggedRng {
    rng: Xoshiro256PlusPlus,
    /// `None` unless the draws are kept.
    log: Option<Vec<u32>>,
}

impl LoggedRng {
    pub fn new(seed: u64, keep_draws: bool) -> Self {
        Self { rng: Xoshiro256PlusPlus::seed_from_u64(seed), log: keep_draws.then(Vec::new) }
    }

    /// Draws a uniform number below `bound`.
    #[inline(always)]
    pub fn below(&mut self, bound: u32) -> u32 {
        let draw = self.rng.random_range(0..bound);
        if let Some(log) = &mut self.log {
            log.push(draw);
        }
        draw
    }

    /// The draws since the last call, if they are kept.
    pub fn take_draws(&mut self) -> Vec<u32> {
        self.log.as_mut().map(std::mem::take).unwrap_or_default()
    }
}
