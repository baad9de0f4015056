//! LIRS: objects that were reused at a short distance (LIR) hold most of the cache, and the rest
//! pass through a queue. A stack of recent keys tells which reuse is short enough.

use crate::ghost::Ghost;
use crate::multi_list::{MultiList, MultiListAlgorithm};
use crate::queue::Queue;
use crate::registry::Twin;

pub(crate) const TWIN: Twin = Twin {
    name: "lirs",
    offline: false,
    unit_only: false,
    resident_bytes: 2 * Queue::BYTES,
    object_bytes: 2 * Queue::BYTES,
    build: |limit, parameters| {
        let capacity = limit.wide();
        MultiListAlgorithm::boxed(
            limit,
            Lirs {
                capacity,
                lir_share: capacity
                    .saturating_sub(parameters.share("hir", "0.01", capacity)?.max(1)),
                stack: Queue::default(),
                lir: Queue::default(),
                queue: Queue::default(),
                ghost: Ghost::new(parameters.share("history", "2", capacity)?),
            },
        )
    },
};

struct Lirs {
    capacity: u128,
    lir_share: u128,
    /// Residents and ghosts by recency, with an LIR object at the bottom. Weights play no part.
    stack: Queue,
    lir: Queue,
    queue: Queue,
    ghost: Ghost,
}

impl Lirs {
    fn prune(&mut self) {
        while self.stack.oldest().is_some_and(|bottom| !self.lir.contains(bottom)) {
            self.stack.pop();
        }
    }

    fn demote(&mut self) {
        let (bottom, _) = self.stack.pop();
        let weight = self.lir.remove(bottom).expect("the bottom of the stack is LIR");
        self.queue.push(bottom, weight);
        self.prune();
    }

    /// Moves a resident to the top of the stack, and demotes LIR objects that exceed their share.
    fn put_on_top(&mut self, key: u64) {
        self.stack.remove(key);
        self.stack.push(key, 0);
        self.prune();
        while self.lir.weight() > self.lir_share {
            self.demote();
        }
    }
}

impl MultiList for Lirs {
    fn holds(&self, key: u64) -> bool {
        self.lir.contains(key) || self.queue.contains(key)
    }

    fn used(&self) -> u128 {
        self.lir.weight() + self.queue.weight()
    }

    fn hit(&mut self, key: u64) {
        if let Some(weight) = self.queue.remove(key) {
            let list = if self.stack.contains(key) { &mut self.lir } else { &mut self.queue };
            list.push(key, weight);
        }
        self.put_on_top(key);
    }

    fn remove(&mut self, key: u64) {
        self.lir.remove(key);
        self.queue.remove(key);
        self.stack.remove(key);
        self.prune();
    }

    fn miss(&mut self, key: u64, weight: u128) {
        let was_in_stack = self.stack.contains(key);
        self.ghost.remove(key);
        while self.used() + weight > self.capacity {
            if self.queue.is_empty() {
                self.demote();
            }
            let (victim, weight) = self.queue.pop();
            for forgotten in self.ghost.add(victim, weight) {
                self.stack.remove(forgotten);
            }
        }
        if was_in_stack || self.lir.weight() + weight <= self.lir_share {
            self.lir.push(key, weight);
        } else {
            self.queue.push(key, weight);
        }
        self.put_on_top(key);
    }

    fn next_victim(&mut self) -> u64 {
        self.queue.oldest().or(self.stack.oldest()).expect("an empty cache never evicts")
    }
}
