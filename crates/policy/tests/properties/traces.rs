//! Seeded traces, and capacities that suit them.

use std::collections::HashMap;

use missmark_model::NextUses;
use missmark_policy::Capacity;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub fn seeded(seed: u64) -> impl Rng {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

/// The order in which objects are requested.
#[derive(Clone, Copy, Debug)]
pub enum Pattern {
    Uniform,
    Skewed,
    Loop,
    /// Skewed, with a third of the requests for objects that never return.
    Scans,
    /// Long runs of hits on a few objects, which move on now and then.
    Bursts,
}

pub const PATTERNS: [Pattern; 5] =
    [Pattern::Uniform, Pattern::Skewed, Pattern::Loop, Pattern::Scans, Pattern::Bursts];

/// How large the objects are.
#[derive(Clone, Copy, Debug)]
pub enum Sizes {
    /// Each keeps its size, from 0 to 15 bytes.
    Steady,
    /// A new size at every request, often 0 and sometimes far above the rest.
    Changing,
    /// Too large for 32 bits.
    Huge,
}

pub const SIZES: [Sizes; 3] = [Sizes::Steady, Sizes::Changing, Sizes::Huge];

#[derive(Debug)]
pub struct Trace {
    /// Dense, in order of first appearance.
    pub ids: Vec<u32>,
    pub sizes: Vec<u64>,
    /// The distance to the next request for the same id, or 0 if there is none.
    pub next_uses: Vec<u64>,
    pub objects: usize,
}

impl Trace {
    pub fn new(keys: &[u64], sizes: Vec<u64>) -> Self {
        let mut known = HashMap::new();
        let mut intern = |key| {
            let fresh = known.len() as u32;
            *known.entry(key).or_insert(fresh)
        };
        let ids = keys.iter().map(|&key| intern(key)).collect();
        let next_uses = NextUses::new(keys);
        let next_use = |at| next_uses.after(at).map_or(0, |next| next - at as u64);
        Self {
            ids,
            sizes,
            next_uses: (0..keys.len()).map(next_use).collect(),
            objects: known.len(),
        }
    }

    pub fn model_request(&self, at: usize) -> missmark_model::Request {
        let next_use = (self.next_uses[at] != 0).then_some(at as u64 + self.next_uses[at]);
        missmark_model::Request { key: self.ids[at].into(), size: self.sizes[at], next_use }
    }

    pub fn generate(
        rng: &mut impl Rng,
        pattern: Pattern,
        sizes: Sizes,
        requests: u64,
        objects: u64,
    ) -> Self {
        let keys: Vec<_> = (0..requests).map(|at| key(rng, pattern, at, objects)).collect();
        let sizes = keys.iter().map(|&key| size(rng, sizes, key)).collect();
        Self::new(&keys, sizes)
    }

    /// A trace of any shape, short enough to read when a test fails.
    pub fn short(rng: &mut impl Rng) -> Self {
        let pattern = PATTERNS[rng.random_range(0..PATTERNS.len())];
        let sizes = SIZES[rng.random_range(0..SIZES.len())];
        let (requests, objects) = (spread(rng, 600), spread(rng, 150));
        Self::generate(rng, pattern, sizes, requests, objects)
    }

    pub fn len(&self) -> usize {
        self.ids.len()
    }

    /// A capacity in each unit, from 1 to more than the trace can fill.
    pub fn capacities(&self, rng: &mut impl Rng) -> [Capacity; 2] {
        let objects = 2 * self.objects as u64;
        let largest = self.sizes.iter().copied().max().unwrap_or(0).max(1);
        // Half of the byte capacities are on the scale of the objects, however large those are.
        let unit = if rng.random() { largest.div_ceil(16) } else { 1 };
        [Capacity::Objects(spread(rng, objects)), Capacity::Bytes(unit * spread(rng, 16 * objects))]
    }
}

/// A number from 1 to `most`, with each order of magnitude about as likely as any other.
pub fn spread(rng: &mut impl Rng, most: u64) -> u64 {
    ((most as f64 + 1.0).powf(rng.random()) as u64).clamp(1, most)
}

fn key(rng: &mut impl Rng, pattern: Pattern, at: u64, objects: u64) -> u64 {
    match pattern {
        Pattern::Uniform => rng.random_range(0..objects),
        Pattern::Loop => at % objects,
        Pattern::Scans if (at / objects) % 3 == 1 => objects + at,
        Pattern::Skewed | Pattern::Scans => spread(rng, objects) - 1,
        Pattern::Bursts => (at / (8 * objects) * 3 + spread(rng, 4)) % objects,
    }
}

fn size(rng: &mut impl Rng, sizes: Sizes, key: u64) -> u64 {
    match sizes {
        Sizes::Steady => key * 7 % 16,
        Sizes::Changing if rng.random_ratio(1, 50) => spread(rng, 5000),
        Sizes::Changing => spread(rng, 16) - 1,
        Sizes::Huge => spread(rng, 15) << 32 | rng.random_range(0..4),
    }
}
