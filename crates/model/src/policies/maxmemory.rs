//! Redis under `maxmemory`: an order of eviction over all keys, over those with a TTL, or over none.

use std::collections::{HashMap, VecDeque};

use super::random::Random;
use super::redis::{self, Rank, Redis};
use crate::eviction::Eviction;
use crate::memory::hashed;
use crate::registry::Twin;
use crate::{Algorithm, IllegalChoice, Limit, Request};

const ANY: Twin =
    Twin { resident_bytes: redis::TWIN.resident_bytes + hashed::<(u64, u64)>(), ..redis::TWIN };
const ALL_KEYS: fn(u64) -> bool = |_| true;
const VOLATILE: fn(u64) -> bool = |end| end < u64::MAX;

pub(crate) const TWINS: [Twin; 8] = [
    Twin {
        name: "allkeys-lru",
        build: |limit, it| boxed(limit, ALL_KEYS, Redis::new(it, Rank::Lru)?),
        ..ANY
    },
    Twin {
        name: "allkeys-lfu",
        build: |limit, it| boxed(limit, ALL_KEYS, Redis::new(it, Rank::Lfu)?),
        ..ANY
    },
    Twin { name: "allkeys-random", build: |limit, _| boxed(limit, ALL_KEYS, Random), ..ANY },
    Twin {
        name: "volatile-lru",
        build: |limit, it| boxed(limit, VOLATILE, Redis::new(it, Rank::Lru)?),
        ..ANY
    },
    Twin {
        name: "volatile-lfu",
        build: |limit, it| boxed(limit, VOLATILE, Redis::new(it, Rank::Lfu)?),
        ..ANY
    },
    Twin { name: "volatile-random", build: |limit, _| boxed(limit, VOLATILE, Random), ..ANY },
    Twin {
        name: "volatile-ttl",
        build: |limit, it| boxed(limit, VOLATILE, Redis::new(it, Rank::Ttl)?),
        ..ANY
    },
    Twin { name: "noeviction", build: |limit, _| boxed(limit, |_| false, Random), ..ANY },
];

fn boxed(
    limit: Limit,
    may_evict: fn(u64) -> bool,
    order: impl Eviction,
) -> Option<Box<dyn Algorithm>> {
    let (evictable, pinned, end, requests) = Default::default();
    Some(Box::new(Server {
        limit: limit.wide(),
        may_evict,
        order,
        evictable,
        pinned,
        end,
        requests,
    }))
}

/// Keys with their weights, and the sum of those.
#[derive(Default)]
struct Keys(HashMap<u64, u64>, u128);

impl Keys {
    fn put(&mut self, key: u64, weight: u64) {
        self.0.insert(key, weight);
        self.1 += u128::from(weight);
    }

    fn take(&mut self, key: u64) -> bool {
        self.0.remove(&key).map(|weight| self.1 -= u128::from(weight)).is_some()
    }
}

struct Server<E> {
    limit: u128,
    /// Whether a key whose life ends then may be evicted.
    may_evict: fn(u64) -> bool,
    order: E,
    evictable: Keys,
    pinned: Keys,
    end: u64,
    requests: u64,
}

impl<E: Eviction> Algorithm for Server<E> {
    fn access(
        &mut self,
        request: Request,
        choices: &mut VecDeque<u32>,
    ) -> Result<bool, IllegalChoice> {
        let (Request { key, size, .. }, now) = (request, self.requests);
        let (hit, own) = (self.holds(key), self.pinned.0.get(&key).copied().unwrap_or(0));
        self.requests += 1;
        if self.pinned.1 - u128::from(own) + u128::from(size) > self.limit {
            return Ok(hit);
        }
        self.pinned.take(key);
        let was_evictable = self.evictable.take(key);
        if (self.may_evict)(self.end) {
            self.evictable.put(key, size);
            if was_evictable {
                self.order.draw_for_hit(choices)?;
                self.order.hit(request, now);
            } else {
                self.order.admit(request, now);
            }
        } else {
            self.pinned.put(key, size);
            was_evictable.then(|| self.order.remove(key));
        }
        while self.pinned.1 + self.evictable.1 > self.limit {
            let victim = self.order.next_victim(now, choices)?;
            if !self.evictable.take(victim) {
                return Err(IllegalChoice::NotResident(victim));
            }
            self.order.evict(victim);
        }
        Ok(hit)
    }

    fn holds(&self, key: u64) -> bool {
        self.evictable.0.contains_key(&key) || self.pinned.0.contains_key(&key)
    }

    fn remove(&mut self, key: u64) {
        self.pinned.take(key);
        self.evictable.take(key).then(|| self.order.remove(key));
    }

    fn set_time(&mut self, micros: u64) {
        self.order.set_time(micros);
    }

    fn foresee(&mut self, _: bool, end: u64) {
        self.end = end;
        self.order.set_end(end);
    }

    fn resizes(&self) -> bool {
        true
    }

    fn has_room_for(&self, weight: u64) -> bool {
        self.pinned.1 + self.evictable.1 + u128::from(weight) <= self.limit
    }

    fn next_victim(&mut self, choices: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        self.order.next_victim(self.requests, choices)
    }
}
