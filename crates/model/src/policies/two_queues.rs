//! 2Q: newcomers pass through a FIFO, and only a key that returns while it is a ghost enters the
//! main LRU list.

use crate::ghost::Ghost;
use crate::multi_list::{MultiList, MultiListAlgorithm};
use crate::queue::Queue;
use crate::registry::Twin;

pub(crate) const TWIN: Twin = Twin {
    name: "2q",
    offline: false,
    unit_only: false,
    resident_bytes: 2 * Queue::BYTES,
    object_bytes: Queue::BYTES,
    build: |limit, parameters| {
        let capacity = limit.wide();
        MultiListAlgorithm::boxed(
            limit,
            TwoQueues {
                capacity,
                in_share: parameters.share("in", "0.25", capacity)?.min(capacity),
                incoming: Queue::default(),
                main: Queue::default(),
                ghost: Ghost::new(parameters.share("out", "0.5", capacity)?),
            },
        )
    },
};

struct TwoQueues {
    capacity: u128,
    in_share: u128,
    incoming: Queue,
    main: Queue,
    ghost: Ghost,
}

impl MultiList for TwoQueues {
    fn holds(&self, key: u64) -> bool {
        self.incoming.contains(key) || self.main.contains(key)
    }

    fn used(&self) -> u128 {
        self.incoming.weight() + self.main.weight()
    }

    fn hit(&mut self, key: u64) {
        self.main.renew(key);
    }

    fn remove(&mut self, key: u64) {
        self.incoming.remove(key);
        self.main.remove(key);
    }

    fn miss(&mut self, key: u64, weight: u128) {
        let was_ghost = self.ghost.remove(key);
        while self.used() + weight > self.capacity {
            let victim = self.next_victim();
            self.main.remove(victim);
            if let Some(weight) = self.incoming.remove(victim) {
                self.ghost.add(victim, weight);
            }
        }
        if was_ghost {
            while !self.main.is_empty()
                && self.main.weight() + weight > self.capacity - self.in_share
            {
                self.main.pop();
            }
            self.main.push(key, weight);
        } else {
            self.incoming.push(key, weight);
        }
    }

    fn next_victim(&mut self) -> u64 {
        let from_main = !self.main.is_empty() && self.incoming.weight() <= self.in_share;
        let queue = if from_main { &self.main } else { &self.incoming };
        queue.oldest().expect("an empty cache never evicts")
    }
}
