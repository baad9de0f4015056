//! Synthetic traces. Each block has its own seed, so a trace is the same on any number of threads.

use rand::{Rng, SeedableRng};
use rand_distr::Zipf;
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::decoder::RecordSource;
use crate::{Chunk, Columns, Ops, Pace, Problem, Records, Shape, Status, limits};

/// The pattern of requests.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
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

impl Kind {
    /// Every kind.
    pub const ALL: [Self; 5] = [Self::Zipf, Self::Uniform, Self::Loop, Self::Scan, Self::Mix];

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
pub struct Workload {
    /// The pattern.
    pub kind: Kind,
    /// Its length.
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

impl Workload {
    pub(crate) fn columns(&self) -> Columns {
        Columns { sizes: self.sizes.is_some(), ..Columns::KEYS }
    }

    pub(crate) fn start(&self, shape: Shape, pace: Pace) -> Result<Box<dyn RecordSource>, Problem> {
        if !(1..=1 << 53).contains(&self.objects) {
            return Err(Problem::new("--objects must be between 1 and 2^53"));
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
        let zipf = zipf.ok_or_else(|| Problem::new("--alpha must be between 0 and 100"))?;
        Ok(Box::new(Generator {
            workload: self.clone(),
            zipf,
            shape,
            next: 0,
            blocks: pace.chunks,
        }))
    }
}

struct Generator {
    workload: Workload,
    zipf: Zipf<f64>,
    shape: Shape,
    next: u64,
    blocks: usize,
}

impl Generator {
    fn make(&self, start: u64, out: &mut Records) {
        let Workload { kind, requests, objects, seed, sizes, .. } = self.workload;
        let mut random =
            Xoshiro256PlusPlus::seed_from_u64(xxh3_64_with_seed(&start.to_le_bytes(), seed));
        let loop_length = objects.div_ceil(10);
        let positions = start..requests.min(start.saturating_add(Chunk::MOST as u64));
        out.reset(self.shape);
        if self.shape.ops == Ops::Write {
            return;
        }
        out.keys.values.extend(positions.map(|at| match (kind, at % 10) {
            (Kind::Uniform, _) => random.random_range(1..=objects),
            (Kind::Loop, _) => at % objects + 1,
            (Kind::Scan, _) => at + 1,
            (Kind::Mix, turn @ (3 | 6)) => objects + 1 + (at / 10 * 2 + turn / 6) % loop_length,
            (Kind::Mix, 9) => objects + 1 + loop_length + at / 10,
            (Kind::Zipf | Kind::Mix, _) => random.sample(self.zipf) as u64,
        }));
        if let Some((low, high)) = sizes.filter(|_| self.shape.columns.sizes) {
            let span = ((high + 1) as f64 / low as f64).ln();
            out.sizes.extend(out.keys.values.iter().map(|key| {
                let share = xxh3_64_with_seed(&key.to_le_bytes(), !seed) as f64 / u64::MAX as f64;
                ((low as f64 * (span * share).exp()) as u64).clamp(low, high)
            }));
        }
    }
}

impl RecordSource for Generator {
    fn fill(&mut self, out: &mut Vec<Records>, spare: &mut Vec<Records>) -> Result<bool, Problem> {
        let starts = (self.next..self.workload.requests).step_by(Chunk::MOST).take(self.blocks);
        let mut blocks: Vec<_> = starts.map(|at| (at, spare.pop().unwrap_or_default())).collect();
        blocks.par_iter_mut().for_each(|(start, records)| self.make(*start, records));
        self.next = self.next.saturating_add((blocks.len() * Chunk::MOST) as u64);
        out.extend(blocks.into_iter().map(|(_, records)| records));
        Ok(self.next < self.workload.requests)
    }

    fn status(&self) -> Status {
        let fraction = self.next as f64 / self.workload.requests.max(1) as f64;
        Status { memory: 0, fraction: Some(fraction.min(1.0)) }
    }

    fn is_serial(&self) -> bool {
        false
    }
}
