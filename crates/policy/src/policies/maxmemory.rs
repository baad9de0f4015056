//! The values of `maxmemory-policy` in Redis and Valkey.
//!
//! A write is made first, and then keys are evicted until the rest fit, so a newcomer can be the victim.
//! A key that changes its size keeps its standing. Keys that may not be evicted are pinned, and a write
//! is rejected if it would not fit beside those. A key that gets a TTL starts as new among the
//! volatile ones, where the real server has kept its count.

use missmark_memory::{Array, prefetch};

use super::random::{self, Random};
use super::redis::{LFU, LRU, Redis, SAMPLES, TTL};
use crate::driver::{Algorithm, Request};
use crate::eviction::Eviction;
use crate::structures::{Pool, RATE, array_bytes};
use crate::{Action, Config, Draws, Family, Form, Keeps, Spec, Units};

/// Which keys may be evicted.
const ALL_KEYS: u8 = 0;
const VOLATILE: u8 = 1;
const NO_KEYS: u8 = 2;

const fn spec(name: &'static str, summary: &'static str, form: fn(&Config) -> Form) -> Spec {
    let spec = Spec::new(Family::Systems, Units::Both, Draws::BySeed, Keeps::Residents, form);
    Spec { name, summary, is_of_a_server: true, parameters: &[SAMPLES, RATE], ..spec }
}

pub(crate) const SPECS: [Spec; 8] = [
    spec("allkeys-lru", "Redis: as redis-lru", sampling::<LRU, ALL_KEYS>),
    spec("allkeys-lfu", "Redis: as redis-lfu", sampling::<LFU, ALL_KEYS>),
    Spec { parameters: &[], ..spec("allkeys-random", "Redis: as random", uniform::<ALL_KEYS>) },
    spec("volatile-lru", "Redis: as redis-lru, among keys with a TTL", sampling::<LRU, VOLATILE>),
    spec("volatile-lfu", "Redis: as redis-lfu, among keys with a TTL", sampling::<LFU, VOLATILE>),
    Spec {
        parameters: &[],
        ..spec("volatile-random", "Redis: any key with a TTL", uniform::<VOLATILE>)
    },
    spec("volatile-ttl", "Redis: the soonest to expire, of a pool", sampling::<TTL, VOLATILE>),
    Spec {
        parameters: &[],
        randomized: false,
        ..spec("noeviction", "Redis: rejects writes when it is full", uniform::<NO_KEYS>)
    },
];

fn sampling<const RANK: u8, const SCOPE: u8>(config: &Config) -> Form {
    let bytes = Pool::<u64>::bytes(config) + array_bytes::<u64>(config.objects);
    Form::new(bytes, |config| Maxmemory::new(Redis::<RANK>::new(config), SCOPE, config))
}

fn uniform<const SCOPE: u8>(config: &Config) -> Form {
    let bytes = random::bytes(config) + array_bytes::<u64>(config.objects);
    Form::new(bytes, |config| Maxmemory::new(Random::new(config), SCOPE, config))
}

struct Maxmemory<E> {
    /// The keys that may be evicted.
    order: E,
    scope: u8,
    /// Each resident's weight, and otherwise 0.
    weights: Array<u64>,
    capacity: u64,
    used: u64,
    pinned: u64,
    /// Of the event at hand: whether it writes, and whether its key may be evicted.
    is_write: bool,
    is_evictable: bool,
    rejections: u64,
}

impl<E: Eviction> Maxmemory<E> {
    fn new(order: E, scope: u8, config: &Config) -> Self {
        let (weights, used, pinned, is_write, is_evictable, rejections) = Default::default();
        Self {
            order,
            scope,
            weights,
            capacity: config.capacity.amount(),
            used,
            pinned,
            is_write,
            is_evictable,
            rejections,
        }
    }

    #[inline(always)]
    fn store(&mut self, id: u32, size: u64) {
        let (old, was_evictable) = (self.weights[id as usize], self.order.contains(id));
        let others = self.pinned - if was_evictable { 0 } else { old };
        if others + size > self.capacity {
            self.rejections += u64::from(self.is_write || old == 0);
            return;
        }
        match (was_evictable, self.is_evictable) {
            (true, true) => _ = self.order.touch(id),
            (true, false) => self.order.remove(id),
            (false, true) => self.order.admit(id),
            (false, false) => {}
        }
        self.pinned = others + if self.is_evictable { 0 } else { size };
        (self.used, self.weights[id as usize]) = (self.used - old + size, size);
        while self.used > self.capacity {
            let victim = self.order.victim();
            self.order.evict(victim);
            self.used -= std::mem::take(&mut self.weights[victim as usize]);
        }
    }
}

impl<E: Eviction> Algorithm for Maxmemory<E> {
    const BYTES: bool = true;
    const RESIZES: bool = true;

    fn prepare(&mut self, objects: usize) -> usize {
        self.order.reserve(objects);
        self.weights.grow(objects);
        usize::MAX
    }

    #[inline(always)]
    fn prefetch(&self, coming: Request) {
        self.order.prefetch(coming.id);
        prefetch(&self.weights, coming.id as usize);
    }

    #[inline(always)]
    fn foresee(&mut self, action: Action, end: u64) {
        self.is_write = action.kind() == Action::STORE;
        self.is_evictable = self.scope == ALL_KEYS || self.scope == VOLATILE && end != u64::MAX;
        self.order.set_end(end);
    }

    fn serve(&mut self, request: Request) -> bool {
        let hit = self.contains(request.id);
        self.store(request.id, request.size);
        self.order.after(request);
        hit
    }

    #[inline(always)]
    fn contains(&self, id: u32) -> bool {
        self.weights.get(id as usize).is_some_and(|&weight| weight != 0)
    }

    fn victim(&mut self, _: u64) -> Option<u32> {
        unreachable!("a server's policy takes no admission filter")
    }

    fn remove(&mut self, id: u32) {
        let weight = std::mem::take(&mut self.weights[id as usize]);
        self.used -= weight;
        if self.order.contains(id) { self.order.remove(id) } else { self.pinned -= weight }
    }

    fn set_time(&mut self, micros: u64) {
        self.order.set_time(micros);
    }

    fn take_rejections(&mut self) -> u64 {
        std::mem::take(&mut self.rejections)
    }

    fn take_choices(&mut self, into: &mut Vec<u32>) {
        self.order.take_choices(into);
    }
}
