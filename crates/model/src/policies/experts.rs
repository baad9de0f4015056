//! LeCaR and Cacheus: an expert in recency and one in frequency, followed by weights that fall when a
//! victim of theirs comes back.

use std::collections::{HashMap, VecDeque};

use crate::Limit;
use crate::choice::next_choice;
use crate::eviction::{Eviction, EvictionLoop};
use crate::memory::hashed;
use crate::queue::Queue;
use crate::ranking::Ranking;
use crate::registry::Twin;
use crate::{IllegalChoice, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "lecar",
    offline: false,
    unit_only: false,
    resident_bytes: 2 * Queue::BYTES + Ranking::<(u64, u64)>::BYTES,
    object_bytes: 2 * Queue::BYTES + hashed::<(u64, Object)>(),
    build: |limit, _| EvictionLoop::boxed(limit, Experts::new(limit, false)),
};

pub(crate) const CACHEUS_TWIN: Twin = Twin {
    name: "cacheus",
    build: |limit, _| EvictionLoop::boxed(limit, Experts::new(limit, true)),
    ..TWIN
};

#[derive(Clone, Copy, Default)]
struct Object {
    requests: u64,
    evicted_at: u64,
    is_new: bool,
    is_demoted: bool,
}

#[derive(Default)]
struct Experts {
    is_cacheus: bool,
    capacity: u128,
    /// The residents, and the keys in the histories.
    objects: HashMap<u64, Object>,
    reused: Queue,
    trial: Queue,
    trial_share: u128,
    by_frequency: Ranking<(u64, u64)>,
    residents: u64,
    /// Of the expert in recency, and of the other.
    histories: [Queue; 2],
    recency_weight: f64,
    followed: Option<usize>,
    now: u64,
    rate: f64,
    previous_rate: f64,
    previous_hit_ratio: f64,
    /// The hits and the requests since the rate was last judged.
    window: (u64, u64),
    setbacks: u64,
}

impl Experts {
    fn new(limit: Limit, is_cacheus: bool) -> Self {
        let (capacity, trial_share) = (limit.wide(), (limit.wide() / 100).max(1));
        Self {
            is_cacheus,
            capacity,
            trial_share,
            recency_weight: 0.5,
            rate: 0.45,
            ..Self::default()
        }
    }

    /// Counts a request for a key that is in no list, and lists it.
    fn place(&mut self, Request { key, size, .. }: Request) {
        let requests = self.objects.get(&key).map_or(1, |it| it.requests + 1);
        let is_new = self.is_cacheus && requests == 1;
        self.objects.insert(key, Object { requests, is_new, ..Object::default() });
        self.by_frequency
            .set(key, (requests, if self.is_cacheus { u64::MAX - self.now } else { self.now }));
        if is_new { &mut self.trial } else { &mut self.reused }.push(key, size.into());
        while self.is_cacheus && self.reused.weight() + self.trial_share > self.capacity {
            let (oldest, weight) = self.reused.pop();
            self.trial.push(oldest, weight);
            self.objects.entry(oldest).and_modify(|it| it.is_demoted = true);
        }
    }

    fn take_out(&mut self, key: u64) -> u128 {
        self.by_frequency.remove(key);
        self.trial.remove(key).or(self.reused.remove(key)).expect("it is resident")
    }

    fn judge_rate(&mut self) {
        let hit_ratio = self.window.0 as f64 / self.window.1 as f64;
        let (gain, change) = (hit_ratio - self.previous_hit_ratio, self.rate - self.previous_rate);
        (self.window, self.previous_hit_ratio, self.previous_rate) = ((0, 0), hit_ratio, self.rate);
        if change != 0.0 {
            let way = if gain * change > 0.0 { 1.0 } else { -1.0 };
            (self.rate, self.setbacks) =
                ((self.rate + way * (self.rate * change).abs()).clamp(0.001, 1.0), 0);
        } else if gain <= 0.0 {
            self.setbacks = (self.setbacks + 1) % 10;
            self.rate = if self.setbacks == 0 { 0.45 } else { self.rate };
        }
    }
}

impl Eviction for Experts {
    fn hit(&mut self, request: Request, _: u64) {
        self.window.0 += 1;
        let weight = self.take_out(request.key);
        if self.objects[&request.key].is_demoted {
            self.trial_share = self.trial_share.saturating_sub(weight).max(1);
        }
        self.place(request);
    }

    fn miss(&mut self, Request { key, size, .. }: Request) {
        let Some(expert) = self.histories.iter_mut().position(|it| it.remove(key).is_some()) else {
            return;
        };
        let Object { evicted_at, is_new, .. } = self.objects[&key];
        if expert == 0 && is_new {
            self.trial_share = self.capacity.min(self.trial_share + u128::from(size));
        }
        let age = (self.now - evicted_at) as f64 / self.residents.max(1) as f64;
        let kept = (-self.rate * if self.is_cacheus { 1.0 } else { 0.005_f64.powf(age) }).exp();
        let (recency, frequency) = (self.recency_weight, 1.0 - self.recency_weight);
        let (recency, frequency) =
            if expert == 0 { (recency * kept, frequency) } else { (recency, frequency * kept) };
        self.recency_weight = (recency / (recency + frequency)).clamp(0.01, 0.99);
    }

    fn admit(&mut self, request: Request, _: u64) {
        self.residents += 1;
        self.place(request);
    }

    fn after(&mut self, now: u64) {
        (self.now, self.window.1) = (now + 1, self.window.1 + 1);
        if self.is_cacheus && self.window.1 >= self.residents {
            self.judge_rate();
        }
    }

    fn next_victim(&mut self, _: u64, choices: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        let advice = [
            self.trial.oldest().or(self.reused.oldest()).expect("an empty cache never evicts"),
            self.by_frequency.lowest(),
        ];
        self.followed = None;
        if advice[0] != advice[1] {
            let draw = next_choice(choices)? as f64 / 2_f64.powi(30);
            self.followed = Some(usize::from(draw >= self.recency_weight));
        }
        Ok(advice[self.followed.unwrap_or(0)])
    }

    fn evict(&mut self, victim: u64) {
        let Some(expert) = self.followed else { return self.remove(victim) };
        let weight = self.take_out(victim);
        self.residents -= 1;
        self.objects.entry(victim).and_modify(|it| it.evicted_at = self.now);
        self.histories[expert].push(victim, weight);
        while self.histories[expert].weight() > self.capacity / 2 {
            self.objects.remove(&self.histories[expert].pop().0);
        }
    }

    fn remove(&mut self, key: u64) {
        self.take_out(key);
        self.residents -= 1;
        self.objects.remove(&key);
    }
}
