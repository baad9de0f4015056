//! CLOCK: as FIFO, but hits are counted, up to what `bits` hold, and an oldest object with any loses
//! one and goes to the back. Newcomers have none, or under second chance one.

use std::collections::{HashMap, VecDeque};

use crate::eviction::{Eviction, EvictionLoop};
use crate::memory::hashed;
use crate::queue::Queue;
use crate::registry::Twin;
use crate::{IllegalChoice, Marks, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "clock",
    offline: false,
    unit_only: false,
    resident_bytes: Queue::BYTES + hashed::<(u64, u64)>(),
    object_bytes: 0,
    build: |limit, parameters| {
        let most_hits = (1 << parameters.whole("bits", 1, 1..=63)?) - 1;
        EvictionLoop::boxed(limit, Clock { most_hits, ..Clock::default() })
    },
};

pub(crate) const SECOND_CHANCE_TWIN: Twin = Twin {
    name: "second-chance",
    build: |limit, _| {
        EvictionLoop::boxed(limit, Clock { most_hits: 1, first_hits: 1, ..Clock::default() })
    },
    ..TWIN
};

#[derive(Default)]
struct Clock {
    first_hits: u64,
    most_hits: u64,
    oldest_first: Queue,
    hits: HashMap<u64, u64>,
}

impl Eviction for Clock {
    fn marks(&self) -> Marks {
        Marks {
            order: self.oldest_first.keys(),
            counts: self.hits.clone(),
            hand: self.oldest_first.oldest(),
        }
    }

    fn hit(&mut self, request: Request, _: u64) {
        self.hits.insert(request.key, self.most_hits.min(self.hits[&request.key] + 1));
    }

    fn admit(&mut self, request: Request, _: u64) {
        self.oldest_first.push(request.key, 1);
        self.hits.insert(request.key, self.first_hits);
    }

    fn next_victim(&mut self, _: u64, _: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        loop {
            let oldest = self.oldest_first.oldest().expect("an empty cache never evicts");
            let hits = self.hits[&oldest];
            if hits == 0 {
                return Ok(oldest);
            }
            self.hits.insert(oldest, hits - 1);
            self.oldest_first.renew(oldest);
        }
    }

    fn evict(&mut self, victim: u64) {
        self.oldest_first.remove(victim);
        self.hits.remove(&victim);
    }
}
