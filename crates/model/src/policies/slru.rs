//! Segmented LRU: a hit moves an object up a segment, and what overflows is handed down.

use crate::multi_list::{MultiList, MultiListAlgorithm};
use crate::queue::Queue;
use crate::registry::Twin;

pub(crate) const TWIN: Twin = Twin {
    name: "slru",
    offline: false,
    unit_only: false,
    resident_bytes: 2 * Queue::BYTES,
    object_bytes: 0,
    build: |limit, parameters| {
        let capacity = limit.wide();
        let wanted = u128::from(parameters.whole("segments", 4, 1..=u16::MAX.into())?);
        let count = if capacity < wanted { 1 } else { wanted };
        let lowest_first = (0..count).map(|_| Queue::default()).collect();
        MultiListAlgorithm::boxed(limit, Slru { capacity, share: capacity / count, lowest_first })
    },
};

struct Slru {
    capacity: u128,
    share: u128,
    lowest_first: Vec<Queue>,
}

impl Slru {
    fn level(&self, key: u64) -> Option<usize> {
        self.lowest_first.iter().position(|segment| segment.contains(key))
    }

    fn demote_overflow(&mut self, highest: usize) {
        for level in (0..=highest).rev() {
            if self.lowest_first[level].weight() <= self.share {
                // The segments below took nothing, so the lowest may stay over its share.
                return;
            }
            while self.lowest_first[level].weight() > self.share {
                let (key, weight) = self.lowest_first[level].pop();
                if level > 0 {
                    self.lowest_first[level - 1].push(key, weight);
                }
            }
        }
    }

    fn lowest_occupied(&mut self) -> &mut Queue {
        self.lowest_first
            .iter_mut()
            .find(|segment| !segment.is_empty())
            .expect("an empty cache never evicts")
    }
}

impl MultiList for Slru {
    fn holds(&self, key: u64) -> bool {
        self.level(key).is_some()
    }

    fn used(&self) -> u128 {
        self.lowest_first.iter().map(Queue::weight).sum()
    }

    fn hit(&mut self, key: u64) {
        let level = self.level(key).expect("a hit is resident");
        if level + 1 == self.lowest_first.len() {
            self.lowest_first[level].renew(key);
        } else if let Some(weight) = self.lowest_first[level].remove(key) {
            self.lowest_first[level + 1].push(key, weight);
            self.demote_overflow(level + 1);
        }
    }

    fn remove(&mut self, key: u64) {
        self.lowest_first.iter_mut().for_each(|segment| _ = segment.remove(key));
    }

    fn miss(&mut self, key: u64, weight: u128) {
        while self.used() + weight > self.capacity {
            self.lowest_occupied().pop();
        }
        let has_room = |segment: &Queue| segment.weight() + weight <= self.share;
        let level = self.lowest_first.iter().position(has_room).unwrap_or(0);
        self.lowest_first[level].push(key, weight);
    }

    fn next_victim(&mut self) -> u64 {
        self.lowest_occupied().oldest().expect("the segment is occupied")
    }
}
