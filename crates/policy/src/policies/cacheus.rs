//! Cacheus: [LeCaR](super::experts) with a recency list in two parts, and a learning rate that
//! adapts.
//!
//! Rule: the reused part fills first, and later newcomers go on trial, where victims come from. The
//! reused part grows when an object that it demoted is hit, and shrinks when a newcomer returns from the
//! history. After each cache of requests the rate moves on if its last move raised the hit ratio, and
//! back if it lowered it. If the ratio falls while the rate stands still, the rate takes a random step.
//! Source: Rodriguez and others, FAST 2021, and their code, sylab/cacheus. Departures: the draws
//! differ, and a period ends after its last request, not before. By bytes, parts, steps and periods
//! are weighed.
//! State: as LeCaR.

use crate::Spec;
use crate::structures::LoggedRng;

pub(crate) const SPEC: Spec = Spec {
    name: "cacheus",
    summary: "as lecar, with experts that resist scans and churn, and a rate that adapts",
    form: super::experts::form::<true>,
    ..super::experts::SPEC
};

/// The border between the reused part and the part on trial.
pub(super) struct Border {
    capacity: u64,
    pub reused_share: u64,
    /// The weight of the objects on trial that were demoted.
    pub demoted: u64,
    /// The weight of the keys in the history of recency that came as newcomers. With a victim that
    /// has just been added it can pass 64 bits, so it wraps.
    pub new_in_history: u64,
}

impl Border {
    pub fn new(capacity: u64) -> Self {
        let trial_share = (capacity.saturating_add(50) / 100).max(1);
        let reused_share = capacity.saturating_sub(trial_share);
        Self { capacity, reused_share, demoted: 0, new_in_history: 0 }
    }

    #[inline(always)]
    pub fn trial_share(&self) -> u64 {
        self.capacity - self.reused_share
    }

    #[inline(always)]
    pub fn demoted_was_hit(&mut self, size: u64) {
        let step = step(size, self.new_in_history, self.demoted);
        self.reused_share = self.reused_share.saturating_add(step).min(self.capacity - 1);
        self.demoted -= size;
    }

    /// Its key has left the history.
    #[inline(always)]
    pub fn newcomer_returned(&mut self, size: u64) {
        let step = step(size, self.demoted, self.new_in_history);
        self.reused_share = self.reused_share.saturating_sub(step).max(1);
    }
}

/// The rarer a kind of evidence is, the further it moves the border.
#[inline(always)]
fn step(size: u64, other_kind: u64, this_kind: u64) -> u64 {
    if other_kind <= this_kind {
        return size;
    }
    size.saturating_mul((other_kind as f64 / this_kind.max(1) as f64 + 0.5) as u64)
}

const LOWEST_RATE: f64 = 0.001;
/// After this many bad periods the rate starts again.
const PATIENCE: u32 = 10;

#[derive(Default)]
pub(super) struct LearningRate {
    pub current: f64,
    first: f64,
    previous: f64,
    previous_hit_ratio: f64,
    /// Of this period so far.
    weight: u64,
    requests: u64,
    pub hits: u64,
    /// The periods in which the rate stood still and the hit ratio fell, and those in which it fell
    /// or stayed at 0.
    falls: u32,
    failures: u32,
}

/// Rates and hit ratios are compared to three decimals.
fn thousandths(number: f64) -> f64 {
    (number * 1000.0).round()
}

impl LearningRate {
    #[inline(always)]
    pub fn count(&mut self, size: u64, capacity: u64, rng: &mut LoggedRng) {
        self.requests += 1;
        self.weight = self.weight.saturating_add(size);
        if self.weight >= capacity {
            self.end_period(rng);
        }
    }

    #[cold]
    fn end_period(&mut self, rng: &mut LoggedRng) {
        // Only now is a period's length known in requests. Nothing has needed the rate yet.
        if self.first == 0.0 {
            self.current = (2.0 * std::f64::consts::LN_2 / self.requests as f64).sqrt();
            self.first = self.current.clamp(LOWEST_RATE, 1.0);
        }
        let hit_ratio = thousandths(self.hits as f64 / self.requests as f64);
        (self.weight, self.requests, self.hits) = (0, 0, 0);
        let gain = hit_ratio - std::mem::replace(&mut self.previous_hit_ratio, hit_ratio);
        let rate = self.current;
        let change = thousandths(rate) - thousandths(std::mem::replace(&mut self.previous, rate));
        if gain * change != 0.0 {
            let step = (rate * change / 1000.0).copysign(gain * change);
            self.current = (rate + step).clamp(LOWEST_RATE, 1.0);
            (self.falls, self.failures) = (0, 0);
        } else if gain < 0.0 || hit_ratio == 0.0 {
            self.failures += 1;
            self.falls += u32::from(gain < 0.0);
            if self.failures == PATIENCE {
                (self.current, self.failures) = (self.first, 0);
            } else if gain < 0.0 && self.falls >= PATIENCE {
                (self.current, self.falls) = (self.first, 0);
            } else if gain < 0.0 {
                self.current = random_step(rate, rng);
            }
        }
    }
}

fn random_step(rate: f64, rng: &mut LoggedRng) -> f64 {
    if rate >= 1.0 {
        0.9
    } else if rate <= LOWEST_RATE {
        0.005
    } else {
        (rate * if rng.roll(2) == 0 { 1.25 } else { 0.75 }).clamp(LOWEST_RATE, 1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::SPEC;
    use crate::Capacity::Objects;
    use crate::testing::outcome;

    #[test]
    fn the_first_objects_of_a_loop_stay() {
        let hits = outcome(&SPEC, Objects(10), &"abcdefghijklmnopqrst".repeat(9));
        // Nine fill the reused part, and the first newcomer demotes one.
        assert_eq!(hits[161..169], *"HHHHHHHH");
    }
}
