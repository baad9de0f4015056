//! LeCaR and Cacheus: two experts name victims, and the one with less regret is followed more often.
//!
//! Rule: one expert goes by recency and one by frequency. Where they differ, one is drawn by weight, and
//! the victim enters its history of half a cache. A miss that is found there lowers that expert's weight.
//! LeCaR's experts are LRU and LFU, and an old mistake costs less. Cacheus's are an LRU that keeps
//! newcomers in a part of their own, which adapts, and an LFU that evicts the most recent among equals.
//! It tunes its learning rate by hill climbing.
//! Source: Vietri and others, HotStorage 2018; Rodriguez and others, FAST 2021. Departures: weights stay
//! within 1% and 99%. Cacheus's part adapts by one object at a time, and its rate restarts at 0.45, not
//! at random. By bytes, lists are weighed.
//! State: 32 bytes an object, up to 40 a resident and 23 a resident or ghost. By bytes, 16 more an
//! object.

use crate::driver::Request;
use crate::eviction::{self, Eviction};
use crate::structures::{FrequencyOrder, Lists, LoggedRng, lists_bytes};
use crate::{Capacity, Config, Simulator, Spec, free_space};

pub(crate) const SPEC: Spec = Spec {
    name: "lecar",
    summary: "follows lru or lfu, by weights that it learns from their mistakes",
    randomized: true,
    build: build::<false>,
    state_bytes: |config| {
        lists_bytes(config, 4, config.capacity.amount().saturating_mul(2))
            + FrequencyOrder::<false>::bytes(config)
            + free_space::state_bytes(config)
    },
    ..Spec::USUAL
};

pub(crate) const CACHEUS_SPEC: Spec = Spec {
    name: "cacheus",
    summary: "as lecar, with experts that resist scans and churn, and a rate that adapts",
    build: build::<true>,
    ..SPEC
};

fn build<const CACHEUS: bool>(config: &Config) -> Box<dyn Simulator> {
    match config.capacity {
        Capacity::Objects(it) => eviction::by_objects(Experts::<CACHEUS, false>::new(config), it),
        Capacity::Bytes(it) => eviction::by_bytes(Experts::<CACHEUS, true>::new(config), it),
    }
}

/// LeCaR keeps all residents in the first.
const REUSED: usize = 0;
const TRIAL: usize = 1;
const RECENCY_HISTORY: usize = 2;
const FREQUENCY_HISTORY: usize = 3;
/// An object's `hits`, if it has not been reused, or has been sent back to trial.
const NEW: u16 = 1;
const DEMOTED: u16 = 2;

const FIRST_RATE: f64 = 0.45;
const ODDS: u32 = 1 << 30;

/// Cacheus's learning rate, which is judged after each window of as many requests as there are residents.
struct Rate {
    current: f64,
    previous: f64,
    previous_hit_ratio: f64,
    requests: u64,
    hits: u64,
    setbacks: u32,
}

impl Rate {
    #[cold]
    fn climb(&mut self) {
        let hit_ratio =
            std::mem::take(&mut self.hits) as f64 / std::mem::take(&mut self.requests) as f64;
        let gain = hit_ratio - std::mem::replace(&mut self.previous_hit_ratio, hit_ratio);
        let change = self.current - std::mem::replace(&mut self.previous, self.current);
        if change != 0.0 {
            let step = (self.current * change).abs();
            self.current =
                (self.current + if gain * change > 0.0 { step } else { -step }).clamp(0.001, 1.0);
            self.setbacks = 0;
        } else if gain <= 0.0 {
            self.setbacks += 1;
            if self.setbacks == 10 {
                (self.current, self.setbacks) = (FIRST_RATE, 0);
            }
        }
    }
}

struct Experts<const CACHEUS: bool, const BYTES: bool> {
    lists: Lists<BYTES, 4, REUSED>,
    frequency: FrequencyOrder<CACHEUS>,
    recency_weight: f64,
    rate: Rate,
    rng: LoggedRng,
    capacity: u64,
    trial_share: u64,
    residents: u64,
    now: u64,
    /// The history of the expert that named the victim, unless both did.
    blamed: Option<usize>,
    /// The size and the earlier requests of the object that is being admitted.
    newcomer: (u64, u64),
}

impl<const CACHEUS: bool, const BYTES: bool> Experts<CACHEUS, BYTES> {
    fn new(config: &Config) -> Self {
        let capacity = config.capacity.amount();
        Self {
            lists: Lists::new(),
            frequency: FrequencyOrder::new(),
            recency_weight: 0.5,
            rate: Rate {
                current: FIRST_RATE,
                previous: 0.0,
                previous_hit_ratio: 0.0,
                requests: 0,
                hits: 0,
                setbacks: 0,
            },
            rng: LoggedRng::new(config),
            capacity,
            trial_share: (capacity / 100).max(1),
            residents: 0,
            now: 0,
            blamed: None,
            newcomer: (0, 0),
        }
    }

    #[inline(always)]
    fn demote_overflow(&mut self) {
        while CACHEUS && self.lists.weight(REUSED) > (self.capacity - self.trial_share).into() {
            let oldest = self.lists.oldest(REUSED);
            self.lists.move_to_back(oldest, REUSED, TRIAL);
            *self.lists.hits(oldest) = DEMOTED;
        }
    }

    fn penalize(&mut self, history: usize, evicted_at: u64) {
        let age = (self.now - evicted_at) as f64 / self.residents.max(1) as f64;
        let regret = if CACHEUS { 1.0 } else { 0.005_f64.powf(age) };
        let mut weights = [self.recency_weight, 1.0 - self.recency_weight];
        weights[history - RECENCY_HISTORY] *= (-self.rate.current * regret).exp();
        self.recency_weight = (weights[0] / (weights[0] + weights[1])).clamp(0.01, 0.99);
    }
}

impl<const CACHEUS: bool, const BYTES: bool> Eviction for Experts<CACHEUS, BYTES> {
    fn reserve(&mut self, objects: usize) {
        self.lists.reserve(objects);
        self.frequency.reserve(objects);
    }

    #[inline(always)]
    fn prefetch(&self, id: u32) {
        self.lists.prefetch(id);
        self.frequency.prefetch(id);
    }

    #[inline(always)]
    fn contains(&self, id: u32) -> bool {
        self.lists.is_in_first(RECENCY_HISTORY, id)
    }

    #[inline(always)]
    fn remembers(&self, id: u32) -> bool {
        self.lists.is_listed(id)
    }

    #[inline(always)]
    fn touch(&mut self, id: u32) -> bool {
        match self.lists.list_of(id) {
            REUSED => self.lists.renew(id),
            TRIAL => {
                if std::mem::take(self.lists.hits(id)) == DEMOTED {
                    self.trial_share = self.trial_share.saturating_sub(self.lists.size(id)).max(1);
                }
                self.lists.move_to_back(id, TRIAL, REUSED);
                self.demote_overflow();
            }
            _ => return false,
        }
        self.frequency.hit(id, self.now);
        self.rate.hits += 1;
        true
    }

    #[inline(always)]
    fn miss(&mut self, id: u32, size: u64) {
        self.newcomer = (size, 0);
        if let history @ (RECENCY_HISTORY | FREQUENCY_HISTORY) = self.lists.list_of(id) {
            let (requests, evicted_at) = self.frequency.past(id);
            if history == RECENCY_HISTORY && *self.lists.hits(id) == NEW {
                self.trial_share = self.trial_share.saturating_add(size).min(self.capacity);
            }
            self.lists.remove(id, history);
            self.penalize(history, evicted_at);
            self.newcomer.1 = requests;
        }
    }

    #[inline(always)]
    fn victim(&mut self) -> u32 {
        let by_recency = self.lists.oldest(if self.lists.is_empty(TRIAL) { REUSED } else { TRIAL });
        let by_frequency = self.frequency.least();
        self.blamed = (by_recency != by_frequency).then(|| {
            let draw = f64::from(self.rng.roll(ODDS)) / f64::from(ODDS);
            if draw < self.recency_weight { RECENCY_HISTORY } else { FREQUENCY_HISTORY }
        });
        if self.blamed == Some(FREQUENCY_HISTORY) { by_frequency } else { by_recency }
    }

    #[inline(always)]
    fn evict(&mut self, victim: u32) {
        let Some(history) = self.blamed else { return self.remove(victim) };
        self.frequency.remove(victim, self.now);
        self.residents -= 1;
        self.lists.move_to_back(victim, self.lists.list_of(victim), history);
        while self.lists.weight(history) > (self.capacity / 2).into() {
            self.lists.remove_oldest(history);
        }
    }

    #[inline(always)]
    fn admit(&mut self, id: u32) {
        let (size, earlier) = self.newcomer;
        let is_on_trial = CACHEUS && earlier == 0;
        self.lists.push(if is_on_trial { TRIAL } else { REUSED }, id, size);
        *self.lists.hits(id) = if is_on_trial { NEW } else { 0 };
        self.frequency.insert(id, earlier + 1, self.now);
        self.residents += 1;
        self.demote_overflow();
    }

    fn remove(&mut self, id: u32) {
        self.lists.remove(id, self.lists.list_of(id));
        self.frequency.remove(id, self.now);
        self.residents -= 1;
    }

    #[inline(always)]
    fn after(&mut self, _: Request) {
        self.now += 1;
        self.rate.requests += 1;
        if CACHEUS && self.rate.requests >= self.residents {
            self.rate.climb();
        }
    }

    fn take_choices(&mut self, into: &mut Vec<u32>) {
        self.rng.take_choices(into);
    }
}
