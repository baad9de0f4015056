//! InnoDB: a young and an old LRU list. An old page becomes young if it is hit a second after it came.

use std::collections::{HashMap, VecDeque};

use crate::eviction::{Eviction, EvictionLoop};
use crate::memory::hashed;
use crate::queue::Queue;
use crate::registry::Twin;
use crate::timer::Timer;
use crate::{IllegalChoice, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "innodb",
    offline: false,
    unit_only: true,
    resident_bytes: 2 * Queue::BYTES + hashed::<(u64, u64)>(),
    object_bytes: 0,
    build: |limit, parameters| {
        let young_share = limit.wide() - parameters.share("old", "0.37", limit.wide())?.max(1);
        let (young, old, admitted) = Default::default();
        EvictionLoop::boxed(
            limit,
            InnoDb { young_share, young, old, admitted, timer: Timer::new(parameters)? },
        )
    },
};

struct InnoDb {
    young_share: u128,
    young: Queue,
    old: Queue,
    admitted: HashMap<u64, u64>,
    timer: Timer,
}

impl Eviction for InnoDb {
    fn hit(&mut self, Request { key, .. }: Request, now: u64) {
        let (time, second) = self.timer.read(now);
        self.young.renew(key);
        if time - self.admitted[&key] >= second && self.old.remove(key).is_some() {
            self.young.push(key, 1);
        }
        while self.young.weight() > self.young_share {
            self.young.move_oldest_to(&mut self.old);
        }
    }

    fn admit(&mut self, request: Request, now: u64) {
        self.admitted.insert(request.key, self.timer.read(now).0);
        let list =
            if self.young.weight() < self.young_share { &mut self.young } else { &mut self.old };
        list.push(request.key, 1);
    }

    fn next_victim(&mut self, _: u64, _: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        Ok(self.old.oldest().expect("an empty cache never evicts"))
    }

    fn evict(&mut self, victim: u64) {
        self.young.remove(victim);
        self.old.remove(victim);
        self.admitted.remove(&victim);
    }

    fn set_time(&mut self, micros: u64) {
        self.timer.set(micros);
    }
}
