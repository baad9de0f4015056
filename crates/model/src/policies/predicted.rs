//! Paging with predictions: trust them blindly, within marking, or until one proves wrong.

use std::collections::{HashMap, HashSet, VecDeque};

use crate::choice::next_choice;
use crate::eviction::{Eviction, EvictionLoop};
use crate::memory::hashed;
use crate::parameters::Parameters;
use crate::ranking::Ranking;
use crate::registry::Twin;
use crate::{Algorithm, Annotation, IllegalChoice, Limit, Request};

pub(crate) const BLIND_ORACLE: Twin = Twin {
    name: "blind-oracle",
    offline: false,
    unit_only: true,
    resident_bytes: Ranking::<Rank>::BYTES + hashed::<(u64, Rank)>() + 2 * hashed::<u64>(),
    object_bytes: 2 * hashed::<(u64, u64)>(),
    build: |limit, parameters| Predicted::boxed(Rule::Blind, limit, parameters),
};

pub(crate) const PREDICTIVE_MARKER: Twin = Twin {
    name: "predictive-marker",
    build: |limit, parameters| Predicted::boxed(Rule::Marker, limit, parameters),
    ..BLIND_ORACLE
};

pub(crate) const GUARD: Twin = Twin {
    name: "guard",
    build: |limit, parameters| Predicted::boxed(Rule::Guard, limit, parameters),
    ..BLIND_ORACLE
};

#[derive(Clone, Copy, Default, PartialEq)]
enum Rule {
    #[default]
    Blind,
    Marker,
    Guard,
}

/// A prediction as an integer in the same order, and then minus the time, so that the highest goes.
type Rank = (i64, i64);

#[derive(Default)]
struct Predicted {
    rule: Rule,
    predictor: String,
    is_noisy: bool,
    h_k: f64,
    events: i64,
    requests: HashMap<u64, u64>,
    ranks: HashMap<u64, Rank>,
    /// The residents that are neither marked nor guarded.
    exposed: Ranking<Rank>,
    guarded: HashSet<u64>,
    old: HashSet<u64>,
    /// The pages that were evicted in this phase, each with the length of its chain.
    evicted: HashMap<u64, u64>,
    /// The length of the chain of the eviction at hand.
    chain: u64,
    newcomer: Option<u64>,
    served: Option<Request>,
    next: Annotation,
}

impl Predicted {
    fn boxed(rule: Rule, limit: Limit, parameters: &mut Parameters) -> Option<Box<dyn Algorithm>> {
        let k = limit.amount();
        let h_k = match k {
            ..2000 => (1..=k).map(|term| 1.0 / term as f64).sum(),
            _ => (k as f64 + 0.5).ln() + 0.577_215_664_901_532_9,
        };
        let predictor = parameters.text("predictor", "popularity");
        let is_noisy = parameters.share("noise", "0", 1_000_000)? > 0;
        EvictionLoop::boxed(limit, Self { rule, predictor, is_noisy, h_k, ..Self::default() })
    }

    fn prediction(&mut self, request: Request) -> f64 {
        let requests = self.requests.entry(request.key).or_default();
        *requests += 1;
        let truth = request.next_use.map_or(f64::INFINITY, |position| position as f64 + 1.0);
        match &self.predictor[..] {
            "perfect" => truth,
            "reversed" => -truth,
            "column" => self.next.prediction.unwrap_or(0.0),
            _ => self.events as f64 + self.events as f64 / *requests as f64,
        }
    }
}

impl Eviction for Predicted {
    fn annotate(&mut self, annotation: Annotation) {
        self.next = annotation;
    }

    fn skip(&mut self) {
        self.events += 1;
    }

    fn hit(&mut self, request: Request, _: u64) {
        self.served = Some(request);
    }

    fn miss(&mut self, request: Request) {
        self.newcomer = Some(request.key);
    }

    fn admit(&mut self, request: Request, _: u64) {
        if self.rule == Rule::Guard && self.chain > 1 {
            self.guarded.insert(request.key);
        }
        self.served = Some(request);
    }

    fn draw_after(&mut self, _: u64, choices: &mut VecDeque<u32>) -> Result<(), IllegalChoice> {
        let request = self.served.take().expect("a page always fits");
        (self.events, self.newcomer, self.chain) = (self.events + 1, None, 0);
        let noise = if self.is_noisy { f32::from_bits(next_choice(choices)? as u32) } else { 0.0 };
        let prediction = self.prediction(request) + f64::from(noise);
        let magnitude = prediction.abs().to_bits() as i64;
        let rank = (if prediction < 0.0 { -magnitude } else { magnitude }, -self.events);
        self.old.remove(&request.key);
        self.ranks.insert(request.key, rank);
        self.exposed.set(request.key, rank);
        if self.rule == Rule::Marker || self.guarded.contains(&request.key) {
            self.exposed.remove(request.key);
        }
        Ok(())
    }

    fn next_victim(&mut self, _: u64, choices: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        if self.rule != Rule::Blind && self.old.is_empty() {
            self.ranks.iter().for_each(|(&key, &rank)| self.exposed.set(key, rank));
            self.old = self.ranks.keys().copied().collect();
            (self.guarded, self.evicted) = Default::default();
        }
        self.chain = 1 + self.newcomer.and_then(|key| self.evicted.get(&key)).unwrap_or(&0);
        let trusts = match self.rule {
            Rule::Blind => true,
            Rule::Marker => self.chain as f64 <= self.h_k,
            Rule::Guard => self.chain == 1,
        };
        if trusts {
            return Ok(self.exposed.highest());
        }
        let victim = next_choice(choices)?;
        if self.old.contains(&victim) { Ok(victim) } else { Err(IllegalChoice::Marked(victim)) }
    }

    fn evict(&mut self, victim: u64) {
        self.remove(victim);
        self.evicted.insert(victim, self.chain);
    }

    fn remove(&mut self, key: u64) {
        if self.exposed.rank(key).is_some() {
            self.exposed.remove(key);
        }
        self.ranks.remove(&key);
        self.guarded.remove(&key);
        self.old.remove(&key);
    }
}
