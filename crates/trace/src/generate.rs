//! Synthetic traces. Each block has its own seed, so a trace is the same on any number of threads.

use std::ops::Range;
use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_distr::Zipf;
use rand_xoshiro::Xoshiro256PlusPlus;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use missmark_message::advise;

use crate::{InMemory, Location, Problem, limits};

/// The pattern of requests.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pattern {
    /// Key `i` with probability proportional to `i^-alpha`.
    Zipf,
    /// Every key equally likely.
    Uniform,
    /// The keys in order, over and over.
    Loop,
    /// A new key every time.
    Scan,
    /// Zipf, with two requests in ten from a loop over a tenth as many other keys, and one in ten
    /// from a scan.
    Mix,
}

impl Pattern {
    /// Every kind.
    pub const ALL: &[Self] = &[Self::Zipf, Self::Uniform, Self::Loop, Self::Scan, Self::Mix];

    /// The name that users give.
    pub fn name(self) -> &'static str {
        match self {
            Self::Zipf => "zipf",
            Self::Uniform => "uniform",
            Self::Loop => "loop",
            Self::Scan => "scan",
            Self::Mix => "mix",
        }
    }
}

/// A trace to be made up. Keys count from 1.
#[derive(Clone, Debug)]
pub struct Synthetic {
    /// The pattern.
    pub kind: Pattern,
    /// How many requests to make.
    pub requests: u64,
    /// The keys to draw from.
    pub objects: u64,
    /// The skew of a Zipf draw.
    pub alpha: f64,
    /// The same seed gives the same trace.
    pub seed: u64,
    /// The smallest and largest size, if objects have sizes. They spread evenly on a log scale.
    pub sizes: Option<(u64, u64)>,
}

impl Synthetic {
    /// The trace, unless a parameter is out of range.
    pub fn location(self) -> Result<Location, Problem> {
        if !(1..=1 << 53).contains(&self.objects) {
            return Err(Problem::new(advise!("{OBJECTS} must be between 1 and 2^53")));
        }
        if self
            .sizes
            .is_some_and(|(low, high)| low == 0 || low > high || high > limits::OBJECT_BYTES)
        {
            return Err(Problem::new(
                "object sizes must be between 1 B and 256 TiB, the smaller first",
            ));
        }
        let zipf = Zipf::new(self.objects as f64, self.alpha).ok().filter(|_| self.alpha <= 100.0);
        let zipf =
            zipf.ok_or_else(|| Problem::new(advise!("{ALPHA} must be between 0 and 100")))?;
        Ok(Location::Indexed(
            self.kind.name().to_owned(),
            Arc::new(Generator { trace: self, zipf }),
        ))
    }
}

struct Generator {
    trace: Synthetic,
    zipf: Zipf<f64>,
}

impl InMemory for Generator {
    fn kind(&self) -> &'static str {
        "generated"
    }

    fn requests(&self) -> u64 {
        self.trace.requests
    }

    fn has_sizes(&self) -> bool {
        self.trace.sizes.is_some()
    }

    fn read(&self, positions: Range<u64>, keys: &mut Vec<u64>, sizes: Option<&mut Vec<u64>>) {
        let (Synthetic { kind, objects, seed, .. }, start) = (&self.trace, positions.start);
        let (objects, seed) = (*objects, *seed);
        let mut random =
            Xoshiro256PlusPlus::seed_from_u64(xxh3_64_with_seed(&start.to_le_bytes(), seed));
        let loop_length = objects.div_ceil(10);
        keys.extend(positions.map(|at| match (kind, at % 10) {
            (Pattern::Uniform, _) => random.random_range(1..=objects),
            (Pattern::Loop, _) => at % objects + 1,
            (Pattern::Scan, _) => at + 1,
            (Pattern::Mix, turn @ (3 | 6)) => objects + 1 + (at / 10 * 2 + turn / 6) % loop_length,
            (Pattern::Mix, 9) => objects + 1 + loop_length + at / 10,
            (Pattern::Zipf | Pattern::Mix, _) => random.sample(self.zipf) as u64,
        }));
        if let Some(((low, high), sizes)) = self.trace.sizes.zip(sizes) {
            let span = ((high + 1) as f64 / low as f64).ln();
            sizes.extend(keys.iter().map(|key| {
                let share = xxh3_64_with_seed(&key.to_le_bytes(), !seed) as f64 / u64::MAX as f64;
                ((low as f64 * (span * share).exp()) as u64).clamp(low, high)
            }));
        }
    }
}
