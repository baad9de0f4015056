//! LeCaR and Cacheus: an expert in recency and one in frequency, followed by weights that fall when a
//! victim of theirs comes back.

use std::collections::{HashMap, VecDeque};

use super::cacheus_rate::Rate;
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
    rate: Rate,
    /// The weight of the demoted residents, and of the new keys in the history of recency.
    demoted: u128,
    new_in_history: u128,
    /// Whether the object that is being admitted goes on trial, and whether demotions follow.
    goes_on_trial: bool,
    is_filling: bool,
}

/// A weight, times the ratio of two others if that rounds to more than 1.
fn scaled(weight: u128, numerator: u128, denominator: u128) -> u128 {
    weight * ((numerator as f64 / denominator.max(1) as f64 + 0.5) as u128).max(1)
}

impl Experts {
    fn new(limit: Limit, is_cacheus: bool) -> Self {
        let capacity = limit.wide();
        let trial_share = (u128::from(limit.amount().saturating_add(50)) / 100).max(1);
        Self { is_cacheus, capacity, trial_share, recency_weight: 0.5, ..Self::default() }
    }

    fn object(&mut self, key: u64) -> &mut Object {
        self.objects.entry(key).or_default()
    }

    fn rank(&mut self, key: u64) {
        let tie = if self.is_cacheus { u64::MAX - self.now } else { self.now };
        self.by_frequency.set(key, (self.objects[&key].requests, tie));
    }

    fn demote_to_leave(&mut self, room: u128) {
        while !self.reused.is_empty()
            && self.reused.weight() + room + self.trial_share > self.capacity
        {
            let (oldest, weight) = self.reused.pop();
            self.trial.push(oldest, weight);
            self.object(oldest).is_demoted = true;
            self.demoted += weight;
        }
    }

    fn take_out(&mut self, key: u64) -> u128 {
        self.by_frequency.remove(key);
        let weight = self.trial.remove(key).or(self.reused.remove(key)).expect("it is resident");
        if std::mem::take(&mut self.object(key).is_demoted) {
            self.demoted -= weight;
        }
        weight
    }
}

impl Eviction for Experts {
    fn hit(&mut self, Request { key, size, .. }: Request, _: u64) {
        self.rate.hits += 1;
        if self.objects[&key].is_demoted {
            let step = scaled(size.into(), self.new_in_history, self.demoted);
            self.trial_share = self.trial_share.saturating_sub(step).max(1);
        }
        let was_on_trial = self.trial.contains(key);
        let weight = self.take_out(key);
        if was_on_trial {
            self.demote_to_leave(weight);
        }
        self.reused.push(key, weight);
        self.object(key).requests += 1;
        self.rank(key);
    }

    fn miss(&mut self, Request { key, size, .. }: Request) {
        let size = u128::from(size);
        let found = (0..2).find_map(|it| Some((it, self.histories[it].remove(key)?)));
        let Some((expert, old_weight)) = found else {
            let has_room = self.reused.weight() + self.trial.weight() + size <= self.capacity;
            let fills_reused = self.trial.is_empty()
                && self.reused.weight() + size + self.trial_share <= self.capacity;
            let fills_trial = has_room && self.trial.weight() + size <= self.trial_share;
            self.goes_on_trial = self.is_cacheus && !fills_reused;
            self.is_filling = fills_reused || fills_trial;
            let is_new = self.is_cacheus && !self.is_filling;
            self.objects.insert(key, Object { requests: 1, is_new, ..Object::default() });
            return;
        };
        (self.goes_on_trial, self.is_filling) = (false, false);
        let Object { requests, evicted_at, is_new, .. } = self.objects[&key];
        let requests = if self.is_cacheus { requests } else { requests + 1 };
        self.objects.insert(key, Object { requests, ..Object::default() });
        if expert == 0 && is_new {
            self.new_in_history -= old_weight;
            let step = scaled(size, self.demoted, self.new_in_history);
            self.trial_share = (self.trial_share + step).min(self.capacity - 1);
        }
        let age = (self.now - evicted_at) as f64 / self.residents.max(1) as f64;
        let loss = if self.is_cacheus { self.rate.value } else { 0.45 * 0.005_f64.powf(age) };
        let kept = (-loss).exp();
        let (recency, frequency) = (self.recency_weight, 1.0 - self.recency_weight);
        let (recency, frequency) =
            if expert == 0 { (recency * kept, frequency) } else { (recency, frequency * kept) };
        self.recency_weight = (recency / (recency + frequency)).clamp(0.01, 0.99);
    }

    fn admit(&mut self, Request { key, size, .. }: Request, _: u64) {
        self.residents += 1;
        if self.goes_on_trial { &mut self.trial } else { &mut self.reused }.push(key, size.into());
        self.rank(key);
        if self.is_cacheus && !self.is_filling {
            self.demote_to_leave(1);
        }
    }

    fn after(&mut self, now: u64) {
        self.now = now + 1;
    }

    fn draw_after(
        &mut self,
        weight: u64,
        choices: &mut VecDeque<u32>,
    ) -> Result<(), IllegalChoice> {
        if self.is_cacheus { self.rate.count(weight, self.capacity, choices) } else { Ok(()) }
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
        self.object(victim).evicted_at = self.now;
        self.histories[expert].push(victim, weight);
        if expert == 0 && self.objects[&victim].is_new {
            self.new_in_history += weight;
        }
        while self.histories[expert].weight() > self.capacity / 2 {
            let (oldest, weight) = self.histories[expert].pop();
            if self.objects.remove(&oldest).is_some_and(|it| expert == 0 && it.is_new) {
                self.new_in_history -= weight;
            }
        }
    }

    fn remove(&mut self, key: u64) {
        self.take_out(key);
        self.residents -= 1;
        self.objects.remove(&key);
    }
}
