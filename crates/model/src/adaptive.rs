//! The four lists and the moving target that ARC and CAR share, named as in their papers.

use crate::queue::Queue;

#[derive(Default)]
pub(crate) struct AdaptiveLists {
    pub(crate) capacity: u128,
    /// Residents that have not been requested again since their admission.
    pub(crate) t1: Queue,
    /// Residents that were requested again.
    pub(crate) t2: Queue,
    /// Ghosts from T1.
    pub(crate) b1: Queue,
    /// Ghosts from T2.
    pub(crate) b2: Queue,
    /// What T1 should weigh: the papers' p.
    pub(crate) target: f64,
}

impl AdaptiveLists {
    pub(crate) fn new(capacity: u128) -> Self {
        Self { capacity, ..Self::default() }
    }

    pub(crate) fn holds(&self, key: u64) -> bool {
        self.t1.contains(key) || self.t2.contains(key)
    }

    pub(crate) fn used(&self) -> u128 {
        self.t1.weight() + self.t2.weight()
    }

    /// If the key is a ghost, moves the target in favour of its list, takes it out and says so.
    pub(crate) fn ghost_hit(&mut self, key: u64, weight: u128) -> bool {
        let (b1, b2) = (self.b1.weight() as f64, self.b2.weight() as f64);
        let step = |ratio: f64| weight as f64 * ratio.max(1.0);
        if self.b1.remove(key).is_some() {
            self.target = (self.target + step(b2 / b1)).min(self.capacity as f64);
        } else if self.b2.remove(key).is_some() {
            self.target = (self.target - step(b1 / b2)).max(0.0);
        } else {
            return false;
        }
        true
    }

    /// Moves a resident to the ghost of its list.
    pub(crate) fn evict(&mut self, victim: u64) {
        if let Some(weight) = self.t1.remove(victim) {
            self.b1.push(victim, weight);
        } else if let Some(weight) = self.t2.remove(victim) {
            self.b2.push(victim, weight);
        }
    }

    pub(crate) fn remove(&mut self, key: u64) {
        self.t1.remove(key);
        self.t2.remove(key);
    }

    /// Adds a newcomer for which room has been made, and trims the ghosts to twice the capacity.
    pub(crate) fn admit(&mut self, key: u64, weight: u128, was_ghost: bool) {
        let list = if was_ghost { &mut self.t2 } else { &mut self.t1 };
        list.push(key, weight);
        self.trim_b2(0);
        while self.overflows(0) {
            self.b1.pop();
        }
    }

    /// Drops from B2 while the four lists and `incoming` exceed twice the capacity.
    pub(crate) fn trim_b2(&mut self, incoming: u128) {
        while !self.b2.is_empty() && self.overflows(incoming) {
            self.b2.pop();
        }
    }

    fn overflows(&self, incoming: u128) -> bool {
        self.used() + self.b1.weight() + self.b2.weight() + incoming > 2 * self.capacity
    }
}
