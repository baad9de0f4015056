//! Paging with predictions: each request comes with a guess at the position of its page's next one.
//!
//! Rule: `blind-oracle` evicts the furthest prediction, and the least recent among equals.
//! `predictive-marker` and `guard` do so too, until predictions prove wrong.
//! Source: Lykouris and Vassilvitskii, ICML 2018; for `guard`, arXiv 2507.16242. Departures: none.
//! State: up to 40 bytes an object and 64 a resident.
//!
//! - `predictive-marker` has the phases and marks of [marking](super::marking). A new page starts a chain, and
//!   evicts the unmarked page that is predicted furthest. A miss on a page that was evicted in this phase
//!   extends that page's chain: likewise while the chain is no longer than *H_k*, and then at random.
//! - Under `guard` a phase starts at an eviction with no old page left: all residents become old and
//!   unguarded. A page is old until it is requested or evicted. A miss on a page that was evicted in
//!   this phase evicts an old page at random, and guards the newcomer. Any other evicts the unguarded
//!   page that is predicted furthest.
//!
//! | policy | when the predictions are right | always, in expectation |
//! | --- | --- | --- |
//! | `blind-oracle` | the optimum | no guarantee |
//! | `predictive-marker` | twice the optimum | 4 *H_k* times the optimum |
//! | `guard` | the optimum | 2 *H_(k−1)* + 2 times the optimum |
//!
//! At a page's *n*-th request, at position *t*, `popularity` predicts *t* + *t* / *n*. `perfect` is the
//! truth and `reversed` its negative, so both make the policy offline. `column` reads `--prediction-col`.

use missmark_memory::Array;

use crate::driver::Request;
use crate::eviction::{Eviction, EvictionLoop};
use crate::predictor::{NOISE, PREDICTOR, Predictor, Source};
use crate::structures::{LazyRanking, Pool, array_bytes};
use crate::{Annotation, Config, Draws, Family, Form, Keeps, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "blind-oracle",
    summary: "evicts the page whose next request is predicted furthest away",
    parameters: &[PREDICTOR, NOISE],
    ..Spec::new(Family::Modern, Units::Objects, Draws::Never, Keeps::Everything, |it| {
        form(it, Rule::Blind)
    })
};

pub(crate) const MARKER_SPEC: Spec = Spec {
    name: "predictive-marker",
    summary: "as marking, by prediction, and at random once a chain of evictions grows long",
    parameters: &[PREDICTOR, NOISE],
    ..Spec::new(Family::Modern, Units::Objects, Draws::BySeed, Keeps::Everything, |it| {
        form(it, Rule::Marker)
    })
};

pub(crate) const GUARD_SPEC: Spec = Spec {
    name: "guard",
    summary: "as blind-oracle, but a page that was evicted by mistake is safe for the phase",
    parameters: &[PREDICTOR, NOISE],
    ..Spec::new(Family::Modern, Units::Objects, Draws::BySeed, Keeps::Everything, |it| {
        form(it, Rule::Guard)
    })
};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Rule {
    Blind,
    Marker,
    Guard,
}

fn form(config: &Config, rule: Rule) -> Form {
    let (objects, capacity) = (config.objects, config.capacity.amount());
    let phases = if rule == Rule::Blind {
        0
    } else {
        2 * Pool::<Rank>::bytes(config) + array_bytes::<[u32; 2]>(objects)
    };
    let bytes = LazyRanking::bytes_with_changes(config) + array_bytes::<u64>(objects) + phases;
    match Source::of(config).is_offline() {
        false => Form::new(bytes, move |it| {
            EvictionLoop::<_, false>::new(Predicted::<false>::new(it, rule), capacity)
        }),
        true => Form::new(bytes, move |it| {
            EvictionLoop::<_, false>::new(Predicted::<true>::new(it, rule), capacity)
        }),
    }
}

/// The furthest prediction is least, and then the earliest request.
type Rank = [u64; 2];

struct Predicted<const OFFLINE: bool> {
    rule: Rule,
    predictor: Predictor,
    /// The residents that a prediction may evict.
    candidates: LazyRanking,
    /// The residents that have not been requested in this phase, and those that have.
    old: Pool<Rank>,
    fresh: Pool<Rank>,
    /// The phase in which each page was last evicted, and how long its chain then was.
    evictions: Array<[u32; 2]>,
    phase: u32,
    /// The whole part of H_k.
    longest_trusted: u32,
    /// For the request at hand: its page once that is to be admitted, and the length of the chain
    /// that it extends, which is above 1 just if it was evicted in this phase.
    newcomer: Option<u32>,
    chain: u32,
    given: f64,
    now: u64,
}

impl<const OFFLINE: bool> Predicted<OFFLINE> {
    fn new(config: &Config, rule: Rule) -> Self {
        const SUMMED: u64 = 100_000;
        let k = config.capacity.amount();
        let head: f64 = (1..=k.min(SUMMED) * u64::from(rule == Rule::Marker))
            .map(|term| 1.0 / term as f64)
            .sum();
        let tail = ((k.max(SUMMED) as f64 + 0.5) / (SUMMED as f64 + 0.5)).ln();
        Self {
            rule,
            predictor: Predictor::new(config),
            candidates: LazyRanking::new(),
            old: Pool::new(config),
            fresh: Pool::new(config),
            evictions: Array::new(),
            phase: 1,
            longest_trusted: (head + tail) as u32,
            newcomer: None,
            chain: 1,
            given: 0.0,
            now: 0,
        }
    }

    fn start_phase(&mut self) {
        if self.phase == u32::MAX {
            self.evictions.fill([0; 2]);
            self.phase = 0;
        }
        self.phase += 1;
        while let Some(id) = self.fresh.last() {
            let rank = self.fresh.remove(id);
            self.old.insert(id, rank);
            if !self.candidates.contains(id) {
                self.candidates.insert(id, rank);
            }
        }
    }
}

impl<const OFFLINE: bool> Eviction for Predicted<OFFLINE> {
    const OFFLINE: bool = OFFLINE;

    fn reserve(&mut self, objects: usize) {
        self.predictor.reserve(objects);
        self.candidates.reserve(objects);
        if self.rule != Rule::Blind {
            self.old.reserve(objects);
            self.fresh.reserve(objects);
            self.evictions.grow(objects);
        }
    }

    fn prefetch(&self, id: u32) {
        self.candidates.prefetch(id);
        self.predictor.prefetch(id);
    }

    fn contains(&self, id: u32) -> bool {
        self.candidates.contains(id) || self.fresh.contains(id)
    }

    fn annotate(&mut self, annotation: &Annotation) {
        self.given = annotation.prediction;
    }

    fn touch(&mut self, id: u32) -> bool {
        self.contains(id)
    }

    fn miss(&mut self, id: u32, _: u64) {
        self.newcomer = Some(id);
    }

    fn victim(&mut self) -> u32 {
        if self.rule == Rule::Blind {
            return self.candidates.least();
        }
        if self.old.len() == 0 {
            self.start_phase();
        }
        let last = self.newcomer.map(|id| self.evictions[id as usize]);
        self.chain = last.filter(|it| it[0] == self.phase).map_or(1, |it| it[1] + 1);
        match self.chain > if self.rule == Rule::Guard { 1 } else { self.longest_trusted } {
            true => self.old.draw(1).next().expect("one is drawn").0,
            false => self.candidates.least(),
        }
    }

    fn evict(&mut self, victim: u32) {
        self.remove(victim);
        if let Some(last) = self.evictions.get_mut(victim as usize) {
            *last = [self.phase, self.chain];
        }
    }

    fn admit(&mut self, _: u32) {}

    fn remove(&mut self, id: u32) {
        if self.candidates.contains(id) {
            self.candidates.remove(id);
        }
        for pool in [&mut self.old, &mut self.fresh].into_iter().filter(|pool| pool.contains(id)) {
            pool.remove(id);
        }
    }

    fn after(&mut self, Request { id, next_use, .. }: Request) {
        let (guess, noise) = self.predictor.predict(id, next_use, self.given);
        noise.into_iter().for_each(|noise| self.old.rng.record(noise.to_bits()));
        self.now += 1;
        let bits = guess.to_bits();
        let rank = [if guess.is_sign_negative() { bits } else { !bits & u64::MAX >> 1 }, self.now];
        let is_candidate = match self.rule {
            Rule::Blind => true,
            Rule::Marker => false,
            Rule::Guard if self.contains(id) => self.candidates.contains(id),
            Rule::Guard => self.chain == 1,
        };
        match (self.candidates.contains(id), is_candidate) {
            (true, true) => self.candidates.change(id, rank),
            (true, false) => self.candidates.remove(id),
            (false, true) => self.candidates.insert(id, rank),
            (false, false) => {}
        }
        if self.rule != Rule::Blind {
            for pool in
                [&mut self.old, &mut self.fresh].into_iter().filter(|pool| pool.contains(id))
            {
                pool.remove(id);
            }
            self.fresh.insert(id, rank);
        }
        (self.newcomer, self.chain) = (None, 1);
    }

    fn skip(&mut self) {
        self.predictor.skip();
    }

    fn take_choices(&mut self, into: &mut Vec<u32>) {
        self.old.rng.take_choices(into);
    }
}
