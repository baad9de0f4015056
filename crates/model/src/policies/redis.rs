//! Redis: samples feed a pool of the 16 idlest keys, by seconds or by a logarithmic count.

use std::collections::{HashMap, VecDeque};

use crate::choice::{next_choice, next_resident};
use crate::eviction::{Eviction, EvictionLoop};
use crate::memory::hashed;
use crate::parameters::Parameters;
use crate::registry::Twin;
use crate::timer::Timer;
use crate::{IllegalChoice, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "redis-lru",
    offline: false,
    unit_only: false,
    resident_bytes: hashed::<(u64, (u64, u64))>() + hashed::<(u64, u64)>(),
    object_bytes: 0,
    build: |limit, parameters| EvictionLoop::boxed(limit, Redis::new(parameters, Rank::Lru)?),
};

pub(crate) const LFU_TWIN: Twin = Twin {
    name: "redis-lfu",
    build: |limit, parameters| EvictionLoop::boxed(limit, Redis::new(parameters, Rank::Lfu)?),
    ..TWIN
};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Rank {
    Lru,
    Lfu,
    Ttl,
}

pub(super) struct Redis {
    rank: Rank,
    /// When the life of the next key ends, and of each key.
    end: u64,
    ends: HashMap<u64, u64>,
    samples: u64,
    timer: Timer,
    /// The second of each key's last request, and its count then.
    keys: HashMap<u64, (u64, u64)>,
    /// Idleness and key, the idlest last, and among equals the earliest drawn.
    pool: Vec<(u64, u64)>,
    /// Whether this hit's draw was the one that raises the count.
    is_lucky: bool,
}

impl Redis {
    pub(super) fn new(parameters: &mut Parameters, rank: Rank) -> Option<Self> {
        let (samples, timer) = (parameters.whole("samples", 5, 1..=64)?, Timer::new(parameters)?);
        Some(Self {
            rank,
            end: 0,
            ends: HashMap::new(),
            samples,
            timer,
            keys: HashMap::new(),
            pool: Vec::new(),
            is_lucky: false,
        })
    }

    fn second(&self, now: u64) -> u64 {
        let (time, second) = self.timer.read(now);
        time / second
    }

    fn count(&self, key: u64, now: u64) -> u64 {
        let (last, count) = self.keys[&key];
        count.saturating_sub(self.second(now) / 60 - last / 60)
    }
}

impl Eviction for Redis {
    fn draw_for_hit(&mut self, choices: &mut VecDeque<u32>) -> Result<(), IllegalChoice> {
        self.is_lucky = self.rank == Rank::Lfu && next_choice(choices)? == 0;
        Ok(())
    }

    fn hit(&mut self, Request { key, .. }: Request, now: u64) {
        let count = 255.min(self.count(key, now) + u64::from(self.is_lucky));
        self.keys.insert(key, (self.second(now), count));
        self.ends.insert(key, self.end);
    }

    fn admit(&mut self, request: Request, now: u64) {
        self.keys.insert(request.key, (self.second(now), 5));
        self.ends.insert(request.key, self.end);
    }

    fn next_victim(&mut self, now: u64, choices: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        for _ in 0..self.samples {
            let key = next_resident(&self.keys, choices)?;
            let idle = match self.rank {
                Rank::Lru => self.second(now) - self.keys[&key].0,
                Rank::Lfu => 255 - self.count(key, now),
                Rank::Ttl => u64::MAX - self.ends[&key],
            };
            self.pool.insert(0, (idle, key));
            self.pool.sort_by_key(|&(idle, _)| idle);
            self.pool.drain(..self.pool.len().saturating_sub(16));
        }
        Ok(self.pool.last().expect("an empty cache never evicts").1)
    }

    fn evict(&mut self, victim: u64) {
        self.keys.remove(&victim);
        self.ends.remove(&victim);
        self.pool.retain(|&(_, key)| key != victim);
    }

    fn set_end(&mut self, end: u64) {
        self.end = end;
    }

    fn set_time(&mut self, micros: u64) {
        self.timer.set(micros);
    }
}
