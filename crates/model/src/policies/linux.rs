//! Linux's page cache: an inactive and an active list, and a shadow for each evicted page.

use std::collections::{HashMap, HashSet, VecDeque};

use crate::eviction::{Eviction, EvictionLoop};
use crate::memory::hashed;
use crate::queue::Queue;
use crate::registry::Twin;

use crate::{IllegalChoice, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "linux",
    offline: false,
    unit_only: true,
    resident_bytes: 2 * Queue::BYTES + hashed::<u64>(),
    object_bytes: hashed::<(u64, u64)>(),
    build: |limit, _| {
        let gibibytes = (limit.wide() * 4096) >> 30;
        let ratio = if gibibytes == 0 { 1 } else { (10 * gibibytes).isqrt() };
        EvictionLoop::boxed(limit, Linux { ratio, ..Linux::default() })
    },
};

#[derive(Default)]
struct Linux {
    ratio: u128,
    inactive: Queue,
    active: Queue,
    referenced: HashSet<u64>,
    shadows: HashMap<u64, u64>,
    /// The evictions and activations so far.
    age: u64,
    last_requested: Option<u64>,
    is_offering: bool,
}

impl Eviction for Linux {
    fn hit(&mut self, Request { key, .. }: Request, _: u64) {
        if self.last_requested.replace(key) == Some(key) {
            return;
        }
        if !self.referenced.insert(key) && self.inactive.remove(key).is_some() {
            self.referenced.remove(&key);
            self.active.push(key, 1);
            self.age += 1;
        }
    }

    fn admit(&mut self, Request { key, .. }: Request, _: u64) {
        if !self.is_offering {
            self.last_requested = Some(key);
        }
        self.referenced.insert(key);
        match self.shadows.remove(&key) {
            Some(shadow) if u128::from(self.age - shadow) <= self.active.weight() => {
                self.active.push(key, 1);
                self.age += 1;
            }
            _ => self.inactive.push(key, 1),
        }
    }

    fn set_offering(&mut self, is_offering: bool) {
        self.is_offering = is_offering;
    }

    fn next_victim(&mut self, _: u64, _: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        while self.inactive.weight() * self.ratio < self.active.weight() {
            self.active.move_oldest_to(&mut self.inactive);
        }
        Ok(self.inactive.oldest().expect("an empty cache never evicts"))
    }

    fn evict(&mut self, victim: u64) {
        self.remove(victim);
        self.age += 1;
        self.shadows.insert(victim, self.age);
    }

    fn remove(&mut self, key: u64) {
        self.inactive.remove(key);
        self.active.remove(key);
        self.referenced.remove(&key);
    }
}
