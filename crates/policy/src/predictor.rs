//! Guesses at the position of a page's next request, counted from 1.

use missmark_memory::{Array, prefetch};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::{Allowed, Config, Parameter};

pub(crate) const PREDICTOR: Parameter = Parameter::new(
    "predictor",
    "popularity",
    Allowed::Words(&["popularity", "perfect", "reversed", "column"]),
    "where the guesses come from",
);
pub(crate) const NOISE: Parameter = Parameter::new(
    "noise",
    "0",
    Allowed::Share(100),
    "the σ of a log-normal error that is added to each",
);

/// In the order of [`PREDICTOR`]'s words.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Source {
    Popularity,
    Perfect,
    Reversed,
    Column,
}

impl Source {
    pub fn of(config: &Config) -> Self {
        [Self::Popularity, Self::Perfect, Self::Reversed, Self::Column]
            [config.whole(&PREDICTOR) as usize]
    }

    pub fn is_offline(self) -> bool {
        matches!(self, Self::Perfect | Self::Reversed)
    }
}

/// A policy's predictor, part of the way through a trace.
pub struct Predictor {
    source: Source,
    pub(crate) sigma: f64,
    rng: Xoshiro256PlusPlus,
    /// Each page's requests so far, for `popularity`.
    requests: Array<u64>,
    events: u64,
}

impl Predictor {
    pub(crate) fn new(config: &Config) -> Self {
        Self {
            source: Source::of(config),
            sigma: config.share(&NOISE, 1_000_000) as f64 / 1e6,
            // The errors are the same whatever else a policy draws.
            rng: Xoshiro256PlusPlus::seed_from_u64(config.seed ^ 0x6e6f_6973),
            requests: Array::new(),
            events: 0,
        }
    }

    /// Grows the state to cover ids below `objects`.
    pub fn reserve(&mut self, objects: usize) {
        self.requests.grow(if self.source == Source::Popularity { objects } else { 0 });
    }

    #[inline(always)]
    pub(crate) fn prefetch(&self, id: u32) {
        prefetch(&self.requests, id as usize);
    }

    pub(crate) fn skip(&mut self) {
        self.events += 1;
    }

    /// The guess for the next request, and the error in it if there is noise. `given` is the
    /// trace's own guess. A page that never comes again is infinitely far.
    #[inline]
    pub fn predict(&mut self, id: u32, next_use: u64, given: f64) -> (f64, Option<f32>) {
        self.events += 1;
        let now = self.events as f64;
        let truth = if next_use == 0 { f64::INFINITY } else { now + next_use as f64 };
        let guess = match self.source {
            Source::Popularity => {
                self.requests[id as usize] += 1;
                now + now / self.requests[id as usize] as f64
            }
            Source::Perfect => truth,
            Source::Reversed => -truth,
            Source::Column => given,
        };
        let noise = (self.sigma > 0.0).then(|| {
            // Box and Muller's normal deviate.
            let [radius, angle] = self.rng.random::<[f64; 2]>();
            let normal =
                (-2.0 * (1.0 - radius).ln()).sqrt() * (std::f64::consts::TAU * angle).cos();
            ((self.sigma * normal).exp() as f32).min(f32::MAX)
        });
        (guess + noise.map_or(0.0, f64::from), noise)
    }
}
