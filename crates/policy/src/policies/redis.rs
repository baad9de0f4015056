//! Redis's `allkeys-lru` and `allkeys-lfu`.
//!
//! Rule: each eviction draws 5 keys into a pool that keeps the 16 idlest, by their idleness when they
//! were drawn, and takes the idlest there. For LRU that is in whole seconds. For LFU it is the lack of a
//! logarithmic count, which is 5 when new and falls by 1 for each idle minute.
//! Source: `evict.c` of Redis 7. Departures: keys are drawn uniformly, not as neighbours in a hash
//! table, and one that leaves the cache leaves the pool.
//! State: 4 bytes an object and 12 a resident. By bytes, 8 more an object.
//!
//! The counter's log factor is 10. Both policies [tell the time](#time). Their miss counts have been
//! compared with those of a running Redis 7.0.15, on two of the LIRS paper's traces.

use crate::driver::Request;
use crate::eviction::Eviction;
use crate::structures::{Pool, RATE, Timer};
use crate::{Allowed, Config, Draws, Family, Form, Keeps, Parameter, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "redis-lru",
    summary: "Redis's allkeys-lru: the idlest, in whole seconds, of a pool fed by samples",
    parameters: &[SAMPLES, RATE],
    ..Spec::new(Family::Systems, Units::Both, Draws::BySeed, Keeps::Residents, form::<LRU>)
};

pub(crate) const LFU_SPEC: Spec = Spec {
    name: "redis-lfu",
    summary: "Redis's allkeys-lfu: the same pool, by a logarithmic count that falls each minute",
    form: form::<LFU>,
    ..SPEC
};

fn form<const RANK: u8>(config: &Config) -> Form {
    Form::evicting(config, Pool::<u64>::bytes(config), Redis::<RANK>::new)
}

pub(super) const SAMPLES: Parameter =
    Parameter::new("samples", "5", Allowed::Whole(1, 64), "keys drawn for each eviction");

/// What makes a key idle.
pub(super) const LRU: u8 = 0;
pub(super) const LFU: u8 = 1;
pub(super) const TTL: u8 = 2;

const POOL: usize = 16;
const FIRST_COUNT: u64 = 5;
const HIGHEST_COUNT: u64 = 255;
const LOG_FACTOR: u64 = 10;

/// A key's value is the second of its last request, under [`LFU`] the minute above a byte of count, and
/// under [`TTL`] the end of its life.
pub(super) struct Redis<const RANK: u8> {
    keys: Pool<u64>,
    /// Idleness and id, the idlest last.
    candidates: Vec<(u64, u32)>,
    samples: usize,
    timer: Timer,
    end: u64,
}

#[inline(always)]
fn decayed(value: u64, minute: u64) -> u64 {
    (value & HIGHEST_COUNT).saturating_sub(minute - (value >> 8))
}

impl<const RANK: u8> Redis<RANK> {
    pub fn new(config: &Config) -> Self {
        let (samples, timer) = (config.whole(&SAMPLES) as usize, Timer::new(config));
        Self {
            keys: Pool::new(config),
            candidates: Vec::with_capacity(POOL),
            samples,
            timer,
            end: 0,
        }
    }

    #[inline(always)]
    fn now(&mut self) -> u64 {
        match RANK {
            LRU => self.timer.seconds(),
            LFU => self.timer.seconds() / 60,
            _ => self.end,
        }
    }
}

impl<const RANK: u8> Eviction for Redis<RANK> {
    fn reserve(&mut self, objects: usize) {
        self.keys.reserve(objects);
    }

    #[inline(always)]
    fn prefetch(&self, id: u32) {
        self.keys.prefetch(id);
    }

    #[inline(always)]
    fn contains(&self, id: u32) -> bool {
        self.keys.contains(id)
    }

    #[inline(always)]
    fn touch(&mut self, id: u32) -> bool {
        let now = self.now();
        let Some((value, rng)) = self.keys.get(id) else { return false };
        *value = if RANK == LFU {
            let count = decayed(*value, now);
            let odds = count.saturating_sub(FIRST_COUNT) * LOG_FACTOR + 1;
            now << 8 | (count + u64::from(rng.roll(odds as u32) == 0)).min(HIGHEST_COUNT)
        } else {
            now
        };
        true
    }

    fn victim(&mut self) -> u32 {
        let now = self.now();
        let candidates = &mut self.candidates;
        for (id, value) in self.keys.draw(self.samples) {
            let idle = match RANK {
                LRU => now - value,
                LFU => HIGHEST_COUNT - decayed(value, now),
                _ => u64::MAX - value,
            };
            match candidates.iter().filter(|it| it.0 < idle).count() {
                place if candidates.len() < POOL => candidates.insert(place, (idle, id)),
                0 => {}
                place => {
                    candidates.copy_within(1..place, 0);
                    candidates[place - 1] = (idle, id);
                }
            }
        }
        candidates[candidates.len() - 1].1
    }

    #[inline(always)]
    fn evict(&mut self, victim: u32) {
        self.keys.remove(victim);
        self.candidates.retain(|it| it.1 != victim);
    }

    #[inline(always)]
    fn admit(&mut self, id: u32) {
        let now = self.now();
        self.keys.insert(id, if RANK == LFU { now << 8 | FIRST_COUNT } else { now });
    }

    fn remove(&mut self, id: u32) {
        self.evict(id);
    }

    #[inline(always)]
    fn after(&mut self, _: Request) {
        self.timer.end_request();
    }

    fn set_end(&mut self, end: u64) {
        self.end = end;
    }

    fn set_time(&mut self, micros: u64) {
        self.timer.set(micros);
    }

    fn take_choices(&mut self, into: &mut Vec<u32>) {
        self.keys.rng.take_choices(into);
    }
}
