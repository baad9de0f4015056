//! LHD: of a sample, evicts the least hit density, as learnt for each class and age.

use std::collections::{HashMap, VecDeque};

use crate::choice::sample;
use crate::eviction::{Eviction, EvictionLoop};
use crate::memory::hashed;
use crate::registry::Twin;
use crate::{IllegalChoice, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "lhd",
    offline: false,
    unit_only: false,
    resident_bytes: hashed::<(u64, Resident)>(),
    object_bytes: 0,
    build: |limit, parameters| {
        let samples = parameters.whole("samples", 32, 1..=u64::MAX)?;
        let unlearnt =
            |step| Bin { density: 1.0 / width(step) / (4 + step % 4) as f32, ..Bin::default() };
        let classes = vec![(0..128).map(unlearnt).collect(); 16];
        EvictionLoop::boxed(
            limit,
            Lhd { samples, classes, residents: HashMap::new(), now: 0, admissions: 0 },
        )
    },
};

/// What happened to one class at one step of age.
#[derive(Clone, Copy, Default)]
struct Bin {
    hits: f32,
    evictions: f32,
    density: f32,
}

#[derive(Clone, Copy)]
struct Resident {
    last_request: u64,
    weight: u64,
    class: usize,
    is_explorer: bool,
}

struct Lhd {
    samples: u64,
    classes: Vec<Vec<Bin>>,
    residents: HashMap<u64, Resident>,
    now: u64,
    admissions: u64,
}

/// How many ages a step has.
fn width(step: usize) -> f32 {
    2_f32.powi(step as i32 / 4)
}

impl Lhd {
    fn step(&self, key: u64) -> usize {
        let (mut rest, mut step) = (self.now - self.residents[&key].last_request + 4, 0);
        while rest >= 8 {
            (rest, step) = (rest / 2, step + 4);
        }
        127.min(step + rest as usize - 4)
    }
}

impl Eviction for Lhd {
    fn hit(&mut self, Request { key, size, .. }: Request, now: u64) {
        let step = self.step(key);
        self.classes[self.residents[&key].class][step].hits += 1.0;
        self.residents.insert(
            key,
            Resident {
                last_request: now,
                weight: size,
                class: 15.min(1 + step / 8),
                ..self.residents[&key]
            },
        );
    }

    fn admit(&mut self, request: Request, now: u64) {
        self.admissions += 1;
        let is_explorer = self.admissions.is_multiple_of(32);
        self.residents.insert(
            request.key,
            Resident { last_request: now, weight: request.size, class: 0, is_explorer },
        );
    }

    fn after(&mut self, now: u64) {
        self.now = now + 1;
        for bins in self.classes.iter_mut().filter(|_| self.now.is_multiple_of(2048)) {
            let (mut later_hits, mut later_ends, mut time_to_come) = (0.0, 0.0, 0.0);
            for (step, bin) in bins.iter_mut().enumerate().rev() {
                later_hits += bin.hits;
                later_ends += bin.hits + bin.evictions;
                time_to_come += later_ends * width(step);
                let density = if later_ends > 1e-5 { later_hits / time_to_come } else { 0.0 };
                *bin = Bin { hits: 0.99 * bin.hits, evictions: 0.99 * bin.evictions, density };
            }
        }
    }

    fn next_victim(&mut self, _: u64, choices: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        let rank = |&key: &u64| {
            let Resident { last_request, weight, class, is_explorer } = self.residents[&key];
            let explores = is_explorer && self.now - last_request < 8 * self.residents.len() as u64;
            let density =
                self.classes[class][self.step(key)].density + if explores { 1.0 } else { 0.0 };
            ((f64::from(density) / weight as f64).to_bits(), last_request)
        };
        Ok(sample(&self.residents, self.samples, choices)?
            .into_iter()
            .min_by_key(rank)
            .expect("an empty cache never evicts"))
    }

    fn evict(&mut self, victim: u64) {
        let step = self.step(victim);
        self.classes[self.residents[&victim].class][step].evictions += 1.0;
        self.remove(victim);
    }

    fn remove(&mut self, key: u64) {
        self.residents.remove(&key);
    }
}
