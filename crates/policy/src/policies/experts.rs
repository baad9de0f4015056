//! LeCaR and Cacheus: two experts name victims, and the one with less regret is followed more often.
//!
//! Rule: one expert goes by recency and one by frequency. Where they differ, one is drawn by weight, and
//! the victim enters its history of half a cache. A miss that is found there lowers that expert's weight.
//! LeCaR's experts are LRU and LFU, and an old mistake costs less. [Cacheus](super::cacheus)'s are an LRU
//! in two parts and an LFU that evicts the most recent among equals. A return from a history raises the
//! count of requests in LeCaR, but not in Cacheus.
//! Source: Vietri and others, HotStorage 2018, and the authors' code, sylab/cacheus.
//! Departures: LeCaR's LFU evicts the least recent among equals, where that code evicts the
//! lowest block number. By bytes, lists are weighed.
//! State: 32 bytes an object, up to 40 a resident and 23 a resident or ghost. By bytes, 16 more an
//! object.
//!
//! LeCaR learns at a rate of 0.45, and its weights stay within 1% and 99%. Evicting the lowest block
//! number keeps a fixed part of a loop, so the authors' code misses less on loops.

use super::cacheus::{Border, LearningRate};
use crate::driver::Request;
use crate::eviction::Eviction;
use crate::structures::{FrequencyOrder, Lists, LoggedRng, lists_bytes};
use crate::{Capacity, Config, Draws, Family, Form, Keeps, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "lecar",
    summary: "follows lru or lfu, by weights that it learns from their mistakes",
    ..Spec::new(Family::Modern, Units::Both, Draws::BySeed, Keeps::Ghosts, form::<false>)
};

pub(super) fn form<const CACHEUS: bool>(config: &Config) -> Form {
    let bytes = lists_bytes(config, 4, config.capacity.amount().saturating_mul(2))
        + FrequencyOrder::<false>::bytes(config);
    match config.capacity {
        Capacity::Objects(_) => {
            Form::evicting_in::<false, _>(config, bytes, Experts::<CACHEUS, false>::new)
        }
        Capacity::Bytes(_) => {
            Form::evicting_in::<true, _>(config, bytes, Experts::<CACHEUS, true>::new)
        }
    }
}

/// LeCaR keeps all residents in the first.
const REUSED: usize = 0;
const TRIAL: usize = 1;
const RECENCY_HISTORY: usize = 2;
const FREQUENCY_HISTORY: usize = 3;
/// The flags in an object's `hits`: it came as a newcomer, and it has been sent back to trial.
const NEW: u16 = 1;
const DEMOTED: u16 = 2;

const LECAR_RATE: f64 = 0.45;
const ODDS: u32 = 1 << 30;

/// How an object enters Cacheus.
#[derive(Clone, Copy, PartialEq)]
enum Entry {
    FillsReused,
    FillsTrial,
    New,
    Returns,
}

struct Experts<const CACHEUS: bool, const BYTES: bool> {
    lists: Lists<BYTES, 4, REUSED>,
    frequency: FrequencyOrder<CACHEUS>,
    recency_weight: f64,
    rate: LearningRate,
    rng: LoggedRng,
    capacity: u64,
    border: Border,
    residents: u64,
    now: u64,
    /// The history of the expert that named the victim, unless both did.
    blamed: Option<usize>,
    /// The size and the earlier requests of the object that is being admitted.
    newcomer: (u64, u64),
    entry: Entry,
}

impl<const CACHEUS: bool, const BYTES: bool> Experts<CACHEUS, BYTES> {
    fn new(config: &Config) -> Self {
        let capacity = config.capacity.amount();
        Self {
            lists: Lists::new(),
            frequency: FrequencyOrder::new(),
            recency_weight: 0.5,
            rate: LearningRate::default(),
            rng: LoggedRng::new(config),
            capacity,
            border: Border::new(capacity),
            residents: 0,
            now: 0,
            blamed: None,
            newcomer: (0, 0),
            entry: Entry::Returns,
        }
    }

    /// Demotes until the reused part has room for this weight.
    #[inline(always)]
    fn make_room_in_reused(&mut self, size: u64) {
        while self.lists.weight(REUSED) > self.border.reused_share.saturating_sub(size).into() {
            let oldest = self.lists.oldest(REUSED);
            self.lists.move_to_back(oldest, REUSED, TRIAL);
            *self.lists.hits(oldest) |= DEMOTED;
            self.border.demoted += self.lists.size(oldest);
        }
    }

    /// Where Cacheus puts an object that is in no history. Until the cache is full, none counts as new.
    #[inline(always)]
    fn entry_for(&self, size: u64) -> Entry {
        let [reused, trial] = [REUSED, TRIAL].map(|it| self.lists.weight(it) + u128::from(size));
        if self.lists.is_empty(TRIAL) && reused <= self.border.reused_share.into() {
            return Entry::FillsReused;
        }
        let fits = reused + self.lists.weight(TRIAL) <= self.capacity.into();
        if fits && trial <= self.border.trial_share().into() {
            Entry::FillsTrial
        } else {
            Entry::New
        }
    }

    /// The object's weight if it has the flag, and else 0.
    #[inline(always)]
    fn weight_if(&mut self, flag: u16, id: u32) -> u64 {
        u64::from(*self.lists.hits(id) & flag != 0) * self.lists.size(id)
    }

    /// Says whether Cacheus counted the key as a newcomer in the history of recency.
    #[inline(always)]
    fn forget(&mut self, id: u32, history: usize) -> bool {
        let new = if CACHEUS && history == RECENCY_HISTORY { self.weight_if(NEW, id) } else { 0 };
        self.border.new_in_history = self.border.new_in_history.wrapping_sub(new);
        self.lists.remove(id, history);
        new != 0
    }

    /// Takes a resident out of all but its list.
    #[inline(always)]
    fn retire(&mut self, id: u32) {
        if CACHEUS {
            self.border.demoted -= self.weight_if(DEMOTED, id);
        }
        self.frequency.remove(id, self.now);
        self.residents -= 1;
    }

    fn penalize(&mut self, history: usize, evicted_at: u64) {
        let age = (self.now - evicted_at) as f64 / self.residents.max(1) as f64;
        let regret = if CACHEUS { self.rate.current } else { LECAR_RATE * 0.005_f64.powf(age) };
        let mut weights = [self.recency_weight, 1.0 - self.recency_weight];
        weights[history - RECENCY_HISTORY] *= (-regret).exp();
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
                let size = self.lists.size(id);
                if *self.lists.hits(id) & DEMOTED != 0 {
                    *self.lists.hits(id) &= !DEMOTED;
                    self.border.demoted_was_hit(size);
                }
                self.make_room_in_reused(size);
                self.lists.move_to_back(id, TRIAL, REUSED);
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
            if self.forget(id, history) {
                self.border.newcomer_returned(size);
            }
            self.penalize(history, evicted_at);
            self.newcomer.1 = requests - u64::from(CACHEUS);
            self.entry = Entry::Returns;
        } else if CACHEUS {
            self.entry = self.entry_for(size);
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
        self.retire(victim);
        if CACHEUS && history == RECENCY_HISTORY {
            let new = self.weight_if(NEW, victim);
            self.border.new_in_history = self.border.new_in_history.wrapping_add(new);
        }
        self.lists.move_to_back(victim, self.lists.list_of(victim), history);
        while self.lists.weight(history) > (self.capacity / 2).into() {
            if CACHEUS && history == RECENCY_HISTORY {
                let oldest = self.lists.oldest(history);
                self.forget(oldest, history);
            } else {
                self.lists.remove_oldest(history);
            }
        }
    }

    #[inline(always)]
    fn admit(&mut self, id: u32) {
        let (size, earlier) = self.newcomer;
        let is_new = self.entry == Entry::New;
        let is_on_trial = is_new || self.entry == Entry::FillsTrial;
        self.lists.push(if CACHEUS && is_on_trial { TRIAL } else { REUSED }, id, size);
        *self.lists.hits(id) = if is_new { NEW } else { 0 };
        self.frequency.insert(id, earlier + 1, self.now);
        self.residents += 1;
        if CACHEUS && (is_new || self.entry == Entry::Returns) {
            self.make_room_in_reused(1);
        }
    }

    fn remove(&mut self, id: u32) {
        self.retire(id);
        self.lists.remove(id, self.lists.list_of(id));
    }

    #[inline(always)]
    fn after(&mut self, request: Request) {
        self.now += 1;
        if CACHEUS {
            self.rate.count(request.size, self.capacity, &mut self.rng);
        }
    }

    fn take_choices(&mut self, into: &mut Vec<u32>) {
        self.rng.take_choices(into);
    }
}
