//! W-TinyLFU: what leaves a small LRU window enters a segmented main cache only if the sketch rates
//! it above the objects that it would displace.

use std::collections::VecDeque;

use crate::caffeine_sketch::CaffeineSketch;
use crate::multi_list::{MultiList, MultiListAlgorithm};
use crate::parameters::Parameters;
use crate::queue::Queue;
use crate::registry::Twin;
use crate::sketch::Sketch;
use crate::{Algorithm, IllegalChoice, Limit};

pub(crate) const TWIN: Twin = Twin {
    name: "wtinylfu",
    offline: false,
    unit_only: false,
    resident_bytes: 3 * Queue::BYTES,
    object_bytes: Sketch::OBJECT_BYTES,
    build: |limit, parameters| build(limit, parameters, false),
};

pub(crate) const CAFFEINE_TWIN: Twin = Twin {
    name: "caffeine",
    object_bytes: 4 * 16,
    build: |limit, _| build(limit, &mut Parameters::new(&[]), true),
    ..TWIN
};

fn build(
    limit: Limit,
    parameters: &mut Parameters,
    is_caffeine: bool,
) -> Option<Box<dyn Algorithm>> {
    let capacity = limit.wide();
    let window_share = match is_caffeine {
        true => (capacity - capacity * 99 / 100).max(1),
        false => parameters.share("window", "0.01", capacity)?.max(1),
    };
    let rest = capacity.saturating_sub(window_share);
    let lists = WindowTinyLfu {
        capacity,
        window_share,
        protected_share: parameters.share("protected", "0.8", rest)?,
        window: Queue::default(),
        probation: Queue::default(),
        protected: Queue::default(),
        sketch: Sketch::new(limit),
        caffeine: is_caffeine
            .then(|| Caffeine { step: -(capacity as f64) / 16.0, ..Caffeine::default() }),
    };
    MultiListAlgorithm::boxed(limit, lists)
}

/// What Caffeine adds: a sketch that starts late, a window that climbs toward more hits, and a chance
/// for warm candidates.
#[derive(Default)]
struct Caffeine {
    step: f64,
    hit_ratio: f64,
    /// The hits and the requests of this sample.
    sample: (u64, u64),
    sketch: CaffeineSketch,
    draws: VecDeque<u32>,
    lacked_a_draw: bool,
}

struct WindowTinyLfu {
    capacity: u128,
    window_share: u128,
    protected_share: u128,
    window: Queue,
    probation: Queue,
    protected: Queue,
    sketch: Sketch,
    caffeine: Option<Caffeine>,
}

impl WindowTinyLfu {
    /// The list of the main cache that loses an object next.
    fn victim_list(&mut self) -> &mut Queue {
        if self.probation.is_empty() { &mut self.protected } else { &mut self.probation }
    }

    fn estimate(&self, key: u64) -> u8 {
        self.caffeine
            .as_ref()
            .map_or_else(|| self.sketch.estimate(key), |it| it.sketch.estimate(key))
    }

    /// Evicts from the main cache until the candidate, which is in no list, fits. False if it first
    /// meets a victim that is as frequent, or finds none.
    fn survives(&mut self, candidate: u64, weight: u128) -> bool {
        while self.used() + weight > self.capacity {
            let Some(victim) = self.victim_list().oldest() else { return false };
            let frequency = self.estimate(candidate);
            if frequency <= self.estimate(victim) {
                let Some(caffeine) = self.caffeine.as_mut().filter(|_| frequency >= 6) else {
                    return false;
                };
                caffeine.lacked_a_draw |= caffeine.draws.is_empty();
                if caffeine.draws.pop_front() != Some(0) {
                    return false;
                }
            }
            self.victim_list().pop();
        }
        true
    }
}

impl MultiList for WindowTinyLfu {
    fn holds(&self, key: u64) -> bool {
        self.protected.contains(key) || self.probation.contains(key) || self.window.contains(key)
    }

    fn used(&self) -> u128 {
        self.window.weight() + self.probation.weight() + self.protected.weight()
    }

    fn before(&mut self, choices: &mut VecDeque<u32>) {
        self.caffeine.iter_mut().for_each(|it| it.draws = std::mem::take(choices));
    }

    fn after(&mut self, hit: bool, choices: &mut VecDeque<u32>) -> Result<(), IllegalChoice> {
        let Some(it) = &mut self.caffeine else { return Ok(()) };
        *choices = std::mem::take(&mut it.draws);
        if it.sketch.words() == 0 {
            return Ok(());
        }
        it.sample = (it.sample.0 + u64::from(hit), it.sample.1 + 1);
        if it.sample.1 >= it.sketch.sample_size {
            let hit_ratio = it.sample.0 as f64 / it.sample.1 as f64;
            let step = if hit_ratio < it.hit_ratio { -it.step } else { it.step };
            let restarts = (hit_ratio - it.hit_ratio).abs() >= 0.05;
            it.step =
                if restarts { step.signum() * self.capacity as f64 / 16.0 } else { 0.98 * step };
            (it.hit_ratio, it.sample) = (hit_ratio, (0, 0));
            let old_share = self.window_share;
            let both = self.window_share + self.protected_share;
            self.window_share =
                self.window_share.saturating_add_signed(step as i128).clamp(1, both);
            self.protected_share = both - self.window_share;
            while self.protected.weight() > self.protected_share {
                self.protected.move_oldest_to(&mut self.probation);
            }
            while self.window.weight() > self.window_share {
                self.window.move_oldest_to(&mut self.probation);
            }
            while self.window_share > old_share
                && let Some(weight) = self.probation.oldest_weight()
                && self.window.weight() + weight <= self.window_share
            {
                self.probation.move_oldest_to(&mut self.window);
            }
        }
        if it.lacked_a_draw { Err(IllegalChoice::Missing) } else { Ok(()) }
    }

    fn observe(&mut self, key: u64, weight: u64) {
        let is_admitted = !self.holds(key) && u128::from(weight) <= self.capacity;
        let used = self.capacity.min(self.used() + u128::from(weight));
        let residents = self.window.count() + self.probation.count() + self.protected.count();
        let residents = self.capacity.min(u128::from(residents) + 1);
        let Some(Caffeine { sketch, .. }) = &mut self.caffeine else {
            return self.sketch.count(key, weight);
        };
        if is_admitted && used >= self.capacity / 2 && residents > sketch.words().into() {
            *sketch = CaffeineSketch::for_objects((residents * self.capacity / used) as u64);
        }
        if sketch.words() > 0 {
            sketch.count(key);
        }
    }

    fn hit(&mut self, key: u64) {
        if self.caffeine.as_ref().is_some_and(|it| it.sketch.words() == 0) {
            return;
        }
        self.window.renew(key);
        self.protected.renew(key);
        if let Some(weight) = self.probation.remove(key) {
            self.protected.push(key, weight);
            while self.protected.weight() > self.protected_share {
                self.protected.move_oldest_to(&mut self.probation);
            }
        }
    }

    fn remove(&mut self, key: u64) {
        self.window.remove(key);
        self.probation.remove(key);
        self.protected.remove(key);
    }

    fn miss(&mut self, key: u64, weight: u128) {
        self.window.push(key, weight);
        while self.window.weight() > self.window_share {
            let (candidate, weight) = self.window.pop();
            if self.survives(candidate, weight) {
                self.probation.push(candidate, weight);
            }
        }
        while self.used() > self.capacity {
            self.victim_list().pop();
        }
    }

    fn next_victim(&mut self) -> u64 {
        self.victim_list().oldest().or(self.window.oldest()).expect("an empty cache never evicts")
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::by_objects;

    #[test]
    fn a_candidate_needs_a_higher_estimate() {
        // b ties with a and goes.
        assert_eq!(by_objects("wtinylfu", 2, "abcab"), "...a.");
        // With a second request it wins.
        assert_eq!(by_objects("wtinylfu", 2, "abbcba"), "..b.b.");
    }
}
