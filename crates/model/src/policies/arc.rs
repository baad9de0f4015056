//! ARC: LRU lists of objects seen once and seen again, whose split follows the hits on their ghosts.

use crate::adaptive::AdaptiveLists;
use crate::multi_list::{MultiList, MultiListAlgorithm};
use crate::queue::Queue;
use crate::registry::Twin;

pub(crate) const TWIN: Twin = Twin {
    name: "arc",
    offline: false,
    unit_only: false,
    resident_bytes: 2 * Queue::BYTES,
    object_bytes: 2 * Queue::BYTES,
    build: |limit, _| {
        MultiListAlgorithm::boxed(limit, Arc { lists: AdaptiveLists::new(limit.wide()) })
    },
};

struct Arc {
    lists: AdaptiveLists,
}

impl Arc {
    fn victim(&self, for_key_from_b2: bool) -> u64 {
        let AdaptiveLists { t1, t2, target, .. } = &self.lists;
        let weight = t1.weight() as f64;
        let over_target = weight > *target || (weight == *target && for_key_from_b2);
        let list = if !t1.is_empty() && (over_target || t2.is_empty()) { t1 } else { t2 };
        list.oldest().expect("an empty cache never evicts")
    }
}

impl MultiList for Arc {
    fn holds(&self, key: u64) -> bool {
        self.lists.holds(key)
    }

    fn used(&self) -> u128 {
        self.lists.used()
    }

    fn hit(&mut self, key: u64) {
        match self.lists.t1.remove(key) {
            Some(weight) => self.lists.t2.push(key, weight),
            None => self.lists.t2.renew(key),
        }
    }

    fn remove(&mut self, key: u64) {
        self.lists.remove(key);
    }

    fn miss(&mut self, key: u64, weight: u128) {
        let lists = &mut self.lists;
        let from_b2 = lists.b2.contains(key);
        let was_ghost = lists.ghost_hit(key, weight);
        if !was_ghost {
            while lists.t1.weight() + lists.b1.weight() + weight > lists.capacity {
                if lists.b1.is_empty() {
                    lists.t1.pop();
                } else {
                    lists.b1.pop();
                }
            }
            lists.trim_b2(weight);
        }
        while self.used() + weight > self.lists.capacity {
            self.lists.evict(self.victim(from_b2));
        }
        self.lists.admit(key, weight, was_ghost);
    }

    fn next_victim(&mut self) -> u64 {
        self.victim(false)
    }
}
