//! W-TinyLFU: what leaves a small LRU window enters a segmented main cache only if the sketch rates
//! it above the objects that it would displace.

use crate::multi_list::{MultiList, MultiListAlgorithm};
use crate::queue::Queue;
use crate::registry::Twin;
use crate::sketch::Sketch;

pub(crate) const TWIN: Twin = Twin {
    name: "wtinylfu",
    offline: false,
    unit_only: false,
    resident_bytes: 3 * Queue::BYTES,
    object_bytes: Sketch::OBJECT_BYTES,
    build: |limit, parameters| {
        let capacity = limit.wide();
        let window_share = parameters.share("window", "0.01", capacity)?.max(1);
        let rest = capacity.saturating_sub(window_share);
        MultiListAlgorithm::boxed(
            limit,
            WindowTinyLfu {
                capacity,
                window_share,
                protected_share: parameters.share("protected", "0.8", rest)?,
                window: Queue::default(),
                probation: Queue::default(),
                protected: Queue::default(),
                sketch: Sketch::new(limit),
            },
        )
    },
};

struct WindowTinyLfu {
    capacity: u128,
    window_share: u128,
    protected_share: u128,
    window: Queue,
    probation: Queue,
    protected: Queue,
    sketch: Sketch,
}

impl WindowTinyLfu {
    /// The list of the main cache that loses an object next.
    fn victim_list(&mut self) -> &mut Queue {
        if self.probation.is_empty() { &mut self.protected } else { &mut self.probation }
    }

    /// Evicts from the main cache until the candidate, which is in no list, fits. False if it first
    /// meets a victim that is as frequent, or finds none.
    fn survives(&mut self, candidate: u64, weight: u128) -> bool {
        while self.used() + weight > self.capacity {
            let Some(victim) = self.victim_list().oldest() else { return false };
            if self.sketch.estimate(candidate) <= self.sketch.estimate(victim) {
                return false;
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

    fn observe(&mut self, key: u64, weight: u64) {
        self.sketch.count(key, weight);
    }

    fn hit(&mut self, key: u64) {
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
