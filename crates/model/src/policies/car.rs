//! CAR: ARC with clocks for its two lists of residents.

use std::collections::HashSet;

use crate::Marks;
use crate::adaptive::AdaptiveLists;
use crate::memory::hashed;
use crate::multi_list::{MultiList, MultiListAlgorithm};
use crate::queue::Queue;
use crate::registry::Twin;

pub(crate) const TWIN: Twin = Twin {
    name: "car",
    offline: false,
    unit_only: false,
    resident_bytes: 2 * Queue::BYTES + hashed::<u64>(),
    object_bytes: 2 * Queue::BYTES,
    build: |limit, _| {
        let lists = AdaptiveLists::new(limit.wide());
        MultiListAlgorithm::boxed(limit, Car { lists, referenced: HashSet::new() })
    },
};

struct Car {
    lists: AdaptiveLists,
    referenced: HashSet<u64>,
}

impl MultiList for Car {
    fn holds(&self, key: u64) -> bool {
        self.lists.holds(key)
    }

    fn used(&self) -> u128 {
        self.lists.used()
    }

    fn marks(&self) -> Marks {
        Marks { counts: self.referenced.iter().map(|&key| (key, 1)).collect(), ..Marks::default() }
    }

    fn hit(&mut self, key: u64) {
        self.referenced.insert(key);
    }

    fn remove(&mut self, key: u64) {
        self.lists.remove(key);
        self.referenced.remove(&key);
    }

    fn miss(&mut self, key: u64, weight: u128) {
        let needs_room = self.used() + weight > self.lists.capacity;
        while self.used() + weight > self.lists.capacity {
            let victim = self.next_victim();
            self.lists.evict(victim);
        }
        let lists = &mut self.lists;
        let was_ghost = lists.ghost_hit(key, weight);
        if needs_room && !was_ghost {
            while !lists.b1.is_empty()
                && lists.t1.weight() + lists.b1.weight() + weight > lists.capacity
            {
                lists.b1.pop();
            }
            lists.trim_b2(weight);
        }
        lists.admit(key, weight, was_ghost);
    }

    fn next_victim(&mut self) -> u64 {
        let AdaptiveLists { t1, t2, target, .. } = &mut self.lists;
        loop {
            let from_t1 =
                t2.is_empty() || (!t1.is_empty() && t1.weight() as f64 >= target.max(1.0));
            let clock = if from_t1 { &mut *t1 } else { &mut *t2 };
            let head = clock.oldest().expect("an empty cache never evicts");
            if !self.referenced.remove(&head) {
                return head;
            }
            let (_, weight) = clock.pop();
            t2.push(head, weight);
        }
    }
}
