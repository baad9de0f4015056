//! MQ: eight LRU queues by the logarithm of the requests. An idle object sinks, and a ghost keeps counts.

use std::collections::{HashMap, VecDeque};

use crate::eviction::{Eviction, EvictionLoop};
use crate::ghost::Ghost;
use crate::memory::hashed;
use crate::queue::Queue;
use crate::registry::Twin;
use crate::{IllegalChoice, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "mq",
    offline: false,
    unit_only: false,
    resident_bytes: 8 * Queue::BYTES + hashed::<(u64, u64)>(),
    object_bytes: Queue::BYTES + hashed::<(u64, u64)>(),
    build: |limit, parameters| {
        let (lifetime, ghost) =
            (parameters.whole("lifetime", 10_000, 1..=u64::MAX)?, Ghost::new(4 * limit.wide()));
        let (queues, requests, since) = Default::default();
        EvictionLoop::boxed(limit, Mq { lifetime, queues, ghost, requests, since })
    },
};

struct Mq {
    lifetime: u64,
    queues: [Queue; 8],
    ghost: Ghost,
    requests: HashMap<u64, u64>,
    since: HashMap<u64, u64>,
}

impl Mq {
    fn take_out(&mut self, key: u64) -> Option<u128> {
        self.since.remove(&key);
        self.queues.iter_mut().find_map(|queue| queue.remove(key))
    }
}

impl Eviction for Mq {
    fn hit(&mut self, request: Request, now: u64) {
        self.take_out(request.key);
        self.admit(request, now);
    }

    fn miss(&mut self, request: Request) {
        self.ghost.remove(request.key);
    }

    fn admit(&mut self, Request { key, size, .. }: Request, now: u64) {
        let requests = self.requests.entry(key).or_default();
        *requests += 1;
        self.queues[7.min(requests.ilog2() as usize)].push(key, size.into());
        self.since.insert(key, now);
    }

    fn after(&mut self, now: u64) {
        for level in 1..8 {
            if self.queues[level].oldest().is_some_and(|key| now - self.since[&key] > self.lifetime)
            {
                let (key, weight) = self.queues[level].pop();
                self.queues[level - 1].push(key, weight);
                self.since.insert(key, now);
            }
        }
    }

    fn next_victim(&mut self, _: u64, _: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        Ok(self.queues.iter().find_map(Queue::oldest).expect("an empty cache never evicts"))
    }

    fn evict(&mut self, victim: u64) {
        let weight = self.take_out(victim).expect("a victim is resident");
        self.ghost.add(victim, weight).iter().for_each(|key| _ = self.requests.remove(key));
    }

    fn remove(&mut self, key: u64) {
        self.take_out(key);
        self.requests.remove(&key);
    }
}
