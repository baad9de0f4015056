//! Caffeine: [W-TinyLFU](super::wtinylfu) whose window is resized by hill climbing.
//!
//! Rule: after each sample of ten caches of requests, the window takes a step of 6.25% of the capacity
//! from the protected list, or gives it: the same way as before if the hit ratio has not fallen. Steps
//! shrink by 2%, and start again when the hit ratio moves by 5 points. A candidate of frequency 6 or more
//! that loses to the victim is admitted one time in 128.
//! Source: Caffeine 3's `BoundedLocalCache`. Departures: the sketch is `wtinylfu`'s, and counts from the
//! first request. The window reaches its new size at the next misses. By bytes, a sample is weighed.
//! State: 8 bytes an object and up to 54 a resident. By bytes, 8 more an object.

use super::wtinylfu::WTinyLfu;
use crate::driver::drive;
use crate::structures::{LogQueue, LoggedRng, Membership, Sketch, object_table_bytes};
use crate::{Capacity, Family, Spec};

pub(crate) const SPEC: Spec = Spec {
    name: "caffeine",
    family: Family::Systems,
    summary: "as wtinylfu, with a window that is resized by hill climbing, as in Caffeine",
    randomized: true,
    forgets: false,
    build: |config| match config.capacity {
        Capacity::Objects(_) => drive(WTinyLfu::<false, true>::new(config)),
        Capacity::Bytes(_) => drive(WTinyLfu::<true, true>::new(config)),
    },
    state_bytes: |config| {
        object_table_bytes::<Membership>(config)
            + Sketch::bytes(config)
            + 3 * LogQueue::bytes(config.most_residents())
    },
    ..Spec::USUAL
};

const FIRST_STEP: f64 = 0.0625;
const STEP_DECAY: f64 = 0.98;
const RESTART_AT: f64 = 0.05;

/// Keeps one victim from turning every warm candidate away.
#[inline(always)]
pub(super) fn wins_by_chance(frequency: u64, rng: &mut LoggedRng) -> bool {
    frequency >= 6 && rng.roll(128) == 0
}

pub(super) struct Climber {
    capacity: u64,
    /// Of this sample so far.
    weight: u128,
    requests: u64,
    hits: u64,
    previous_hit_ratio: f64,
    step: f64,
}

impl Climber {
    pub fn new(capacity: u64) -> Self {
        Self {
            capacity,
            weight: 0,
            requests: 0,
            hits: 0,
            previous_hit_ratio: 0.0,
            step: -FIRST_STEP * capacity as f64,
        }
    }

    /// At the end of a sample, returns how much the window should grow.
    #[inline(always)]
    pub fn record(&mut self, hit: bool, size: u64) -> Option<i128> {
        self.weight += u128::from(size);
        self.requests += 1;
        self.hits += u64::from(hit);
        (self.weight >= 10 * u128::from(self.capacity)).then(|| self.climb())
    }

    #[cold]
    fn climb(&mut self) -> i128 {
        let hit_ratio = self.hits as f64 / self.requests as f64;
        let change = hit_ratio - std::mem::replace(&mut self.previous_hit_ratio, hit_ratio);
        let growth = if change >= 0.0 { self.step } else { -self.step };
        self.step = match change.abs() >= RESTART_AT {
            true => (FIRST_STEP * self.capacity as f64).copysign(growth),
            false => STEP_DECAY * growth,
        };
        (self.weight, self.requests, self.hits) = (0, 0, 0);
        growth as i128
    }
}
