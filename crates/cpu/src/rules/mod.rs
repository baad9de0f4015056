//! The policies within a set, and their registry.

mod belady;
mod fifo;
mod lru;
mod plru;
mod random;
mod rrip;

use missmark_memory::footprint;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::sets::{Lookup, Outcome, Sets};
use crate::touch::Touch;
use crate::{Geometry, Probe};

/// Every policy, in the order shown to users.
pub const SET_POLICIES: &[SetPolicy] = &[
    lru::POLICY,
    fifo::POLICY,
    random::POLICY,
    plru::POLICY,
    rrip::SRRIP,
    rrip::BRRIP,
    rrip::DRRIP,
    belady::POLICY,
];

/// A way to choose the line that leaves a set.
#[derive(Clone, Copy, Debug)]
pub struct SetPolicy {
    /// What `-p` takes.
    pub name: &'static str,
    /// Other names for it.
    pub aliases: &'static [&'static str],
    /// Whether it must know when each line is next needed.
    pub offline: bool,
    /// Whether it is defined only for a power-of-two number of ways.
    pub needs_power_of_two: bool,
    /// Whether nothing changes when a line is read again straight after an access to it.
    pub(crate) ignores_repeats: bool,
    /// The most that it keeps for a line.
    line_bytes: u64,
    build: fn(Geometry, Dice) -> Box<dyn Cache>,
}

impl SetPolicy {
    /// What the upper levels and the TLB use.
    pub const LRU: Self = lru::POLICY;

    const fn new(
        name: &'static str,
        line_bytes: u64,
        build: fn(Geometry, Dice) -> Box<dyn Cache>,
    ) -> Self {
        Self {
            name,
            aliases: &[],
            offline: false,
            needs_power_of_two: false,
            ignores_repeats: false,
            line_bytes,
            build,
        }
    }

    /// Whether it is defined for this cache.
    pub fn suits(&self, geometry: Geometry) -> bool {
        !self.needs_power_of_two || geometry.ways().is_power_of_two()
    }

    pub(crate) fn memory(&self, geometry: Geometry) -> u64 {
        Sets::memory(geometry) + footprint(self.line_bytes * geometry.lines() as u64)
    }

    /// With `keep_draws`, its random choices can be [taken](Cache::take_draws).
    pub(crate) fn build(&self, geometry: Geometry, seed: u64, keep_draws: bool) -> Box<dyn Cache> {
        let rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        (self.build)(geometry, Dice { rng, kept: keep_draws.then(Vec::new) })
    }
}

/// The set that a touch goes to.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub set: usize,
    /// The index of its lowest way among all the cache's lines.
    pub first: usize,
    pub ways: usize,
    /// When the touched line is next needed, for an offline rule.
    pub next_use: u64,
}

/// A policy's state for all the sets of a cache.
pub(crate) trait Rule: Send + 'static {
    const OFFLINE: bool = false;

    fn hit(&mut self, place: Place, way: usize);

    /// A line that missed has taken this way.
    fn fill(&mut self, place: Place, way: usize) {
        self.hit(place, way);
    }

    /// The way to evict from a full set.
    fn victim(&mut self, place: Place) -> usize;

    fn dice(&mut self) -> Option<&mut Dice> {
        None
    }
}

/// Seeded randomness, and perhaps a log of it for the reference model to follow.
pub(crate) struct Dice {
    rng: Xoshiro256PlusPlus,
    kept: Option<Vec<u32>>,
}

impl Dice {
    /// A number below `sides`.
    #[inline(always)]
    fn roll(&mut self, sides: u32) -> u32 {
        let draw = self.rng.random_range(0..sides);
        if let Some(kept) = &mut self.kept {
            kept.push(draw);
        }
        draw
    }
}

/// Tags under a rule, called once for many touches.
pub(crate) trait Cache: Send {
    /// Appends an outcome for each touch that does not find its line.
    fn look_up(
        &mut self,
        touches: &[Touch],
        next_uses: &[u64],
        probe: Probe,
        outcomes: &mut Vec<Outcome>,
    );

    fn take_draws(&mut self) -> Vec<u32>;
}

impl<R: Rule> Cache for (Sets, R) {
    fn look_up(
        &mut self,
        touches: &[Touch],
        next_uses: &[u64],
        probe: Probe,
        outcomes: &mut Vec<Outcome>,
    ) {
        let (sets, rule) = self;
        probe.run(Lookup { sets, rule, touches, next_uses, outcomes });
    }

    fn take_draws(&mut self) -> Vec<u32> {
        self.1.dice().and_then(|dice| dice.kept.as_mut()).map(std::mem::take).unwrap_or_default()
    }
}

fn cache(geometry: Geometry, rule: impl Rule) -> Box<dyn Cache> {
    Box::new((Sets::new(geometry), rule))
}

/// The lowest way of a set whose value is the greatest.
#[inline(always)]
fn greatest<T: Ord + Copy>(values: &[T], place: Place) -> usize {
    let values = &values[place.first..place.first + place.ways];
    let better = |best: (usize, T), (way, &value)| if value > best.1 { (way, value) } else { best };
    values.iter().enumerate().fold((0, values[0]), better).0
}
