//! MQ: the multi-queue policy for second-level caches.
//!
//! Rule: an object with f requests is in LRU queue log₂ f, of 8. Victims go from the lowest queue that
//! has any, into a ghost of four caches that keeps their counts. After each request, a queue's oldest
//! moves down one if it has been there unrequested for over `lifetime` requests.
//! Source: Zhou, Philbin and Li, USENIX ATC 2001. Departures: the lifetime is fixed. By bytes, the
//! ghost is weighed.
//! State: 24 bytes an object and up to 26 a resident or ghost. By bytes, 8 more an object.

use missmark_memory::{Array, prefetch};

use crate::driver::Request;
use crate::eviction::{self, Eviction};
use crate::structures::{Lists, array_bytes, weighed_lists_bytes};
use crate::{Allowed, Config, Parameter, Spec};

pub(crate) const SPEC: Spec = Spec {
    name: "mq",
    summary: "lru queues by the logarithm of the requests, which idle objects sink through",
    parameters: &[LIFETIME],
    build: |config| eviction::build(MultiQueue::new(config), config.capacity),
    state_bytes: |config| {
        weighed_lists_bytes(config, GHOST + 1, 5) + array_bytes::<u64>(config.objects)
    },
    ..Spec::USUAL
};

const LIFETIME: Parameter = Parameter::new(
    "lifetime",
    "10000",
    Allowed::Whole(1, 1 << 40),
    "the idle requests after which an object sinks",
);

const TOP: usize = 7;
const GHOST: usize = 8;
const MOST_REQUESTS: u16 = 1 << TOP;

/// An object's `hits` is its requests.
struct MultiQueue {
    lists: Lists<true, 9, TOP>,
    /// When each resident entered its queue or was last requested.
    since: Array<u64>,
    now: u64,
    lifetime: u64,
    /// No object sinks before this.
    next_sinking: u64,
    ghost_share: u128,
    /// The size and the requests of the object that is being admitted.
    newcomer: (u64, u16),
}

impl MultiQueue {
    fn new(config: &Config) -> Self {
        Self {
            lists: Lists::new(),
            since: Array::new(),
            now: 0,
            lifetime: config.whole(&LIFETIME),
            next_sinking: 0,
            ghost_share: 4 * u128::from(config.capacity.amount()),
            newcomer: (0, 0),
        }
    }

    #[inline(never)]
    fn sink_idle(&mut self) {
        let mut earliest = self.now;
        for queue in 1..=TOP {
            if self.lists.is_empty(queue) {
                continue;
            }
            let oldest = self.lists.oldest(queue);
            earliest = earliest.min(self.since[oldest as usize]);
            if self.now - self.since[oldest as usize] > self.lifetime {
                self.lists.move_to_back(oldest, queue, queue - 1);
                self.since[oldest as usize] = self.now;
            }
        }
        self.next_sinking = earliest + self.lifetime;
    }
}

impl Eviction for MultiQueue {
    fn reserve(&mut self, objects: usize) {
        self.lists.reserve(objects);
        self.since.grow(objects);
    }

    #[inline(always)]
    fn prefetch(&self, id: u32) {
        self.lists.prefetch(id);
        prefetch(&self.since, id as usize);
    }

    #[inline(always)]
    fn contains(&self, id: u32) -> bool {
        self.lists.is_in_first(GHOST, id)
    }

    #[inline(always)]
    fn remembers(&self, id: u32) -> bool {
        self.lists.is_listed(id)
    }

    #[inline(always)]
    fn touch(&mut self, id: u32) -> bool {
        let queue = self.lists.list_of(id);
        if queue < GHOST {
            let requests = (*self.lists.hits(id) + 1).min(MOST_REQUESTS);
            *self.lists.hits(id) = requests;
            self.lists.move_to_back(id, queue, requests.ilog2() as usize);
            self.since[id as usize] = self.now;
        }
        queue < GHOST
    }

    #[inline(always)]
    fn miss(&mut self, id: u32, size: u64) {
        self.newcomer = (size, 1);
        if self.lists.list_of(id) == GHOST {
            self.newcomer.1 = (*self.lists.hits(id) + 1).min(MOST_REQUESTS);
            self.lists.remove(id, GHOST);
        }
    }

    #[inline(always)]
    fn victim(&mut self) -> u32 {
        self.lists.oldest((0..TOP).find(|&queue| !self.lists.is_empty(queue)).unwrap_or(TOP))
    }

    #[inline(always)]
    fn evict(&mut self, victim: u32) {
        self.lists.move_to_back(victim, self.lists.list_of(victim), GHOST);
        while self.lists.weight(GHOST) > self.ghost_share {
            self.lists.remove_oldest(GHOST);
        }
    }

    #[inline(always)]
    fn admit(&mut self, id: u32) {
        let (size, requests) = self.newcomer;
        self.lists.push(requests.ilog2() as usize, id, size);
        (*self.lists.hits(id), self.since[id as usize]) = (requests, self.now);
    }

    fn remove(&mut self, id: u32) {
        self.lists.remove(id, self.lists.list_of(id));
    }

    #[inline(always)]
    fn after(&mut self, _: Request) {
        if self.now > self.next_sinking {
            self.sink_idle();
        }
        self.now += 1;
    }
}

#[cfg(test)]
mod tests {
    use crate::Capacity;
    use crate::testing::outcome;

    #[test]
    fn a_second_request_outlives_a_scan() {
        assert_eq!(outcome(&super::SPEC, Capacity::Objects(2), "aabcda"), ".H...H");
    }
}
