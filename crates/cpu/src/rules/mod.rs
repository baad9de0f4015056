//! The policies within a set, and their registry.

mod belady;
mod fifo;
mod hawkeye;
mod lru;
mod plru;
mod random;
mod rrip;
mod ship;

use missmark_memory::footprint;

use crate::Geometry;
use crate::logged_rng::LoggedRng;
use crate::replacement::TargetSet;
use crate::sets::{SetSimulator, Sets};

/// Every policy, in the order shown to users.
pub const SET_POLICIES: &[SetPolicy] = &[
    lru::POLICY,
    fifo::POLICY,
    random::POLICY,
    plru::POLICY,
    rrip::SRRIP,
    rrip::BRRIP,
    rrip::DRRIP,
    ship::POLICY,
    hawkeye::POLICY,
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
    /// Whether it must know which instruction made each access.
    pub needs_instructions: bool,
    /// Whether nothing changes when a line is read again straight after an access to it.
    pub(crate) ignores_repeats: bool,
    /// The most bytes of state that it keeps for a line.
    line_bytes: u64,
    /// The bytes of its state that does not belong to a line.
    table_bytes: fn(Geometry) -> u64,
    build: fn(Geometry, LoggedRng) -> Box<dyn SetSimulator>,
}

impl SetPolicy {
    /// What the upper levels and the TLB use.
    pub const LRU: Self = lru::POLICY;

    const fn new(
        name: &'static str,
        line_bytes: u64,
        build: fn(Geometry, LoggedRng) -> Box<dyn SetSimulator>,
    ) -> Self {
        Self {
            name,
            aliases: &[],
            offline: false,
            needs_power_of_two: false,
            needs_instructions: false,
            ignores_repeats: false,
            line_bytes,
            table_bytes: |_| 0,
            build,
        }
    }

    /// Whether it is defined for this cache.
    pub fn suits(&self, geometry: Geometry) -> bool {
        !self.needs_power_of_two || geometry.ways().is_power_of_two()
    }

    pub(crate) fn memory(&self, geometry: Geometry) -> u64 {
        Sets::memory(geometry)
            + footprint(self.line_bytes * geometry.lines() as u64)
            + (self.table_bytes)(geometry)
    }

    /// With `keep_draws`, its random choices can be [taken](crate::Run::take_draws).
    pub(crate) fn build(
        &self,
        geometry: Geometry,
        seed: u64,
        keep_draws: bool,
    ) -> Box<dyn SetSimulator> {
        (self.build)(geometry, LoggedRng::new(seed, keep_draws))
    }
}

/// The lowest way of a set whose value is the greatest.
#[inline(always)]
fn greatest<T: Ord + Copy>(values: &[T], target: TargetSet) -> usize {
    let values = &values[target.first..target.first + target.ways];
    let better = |best: (usize, T), (way, &value)| if value > best.1 { (way, value) } else { best };
    values.iter().enumerate().fold((0, values[0]), better).0
}
