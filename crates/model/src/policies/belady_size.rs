//! Belady by size: of a sample, evicts the largest product of size and distance to the next request.

use std::collections::{HashMap, VecDeque};

use crate::choice::sample;
use crate::eviction::{Eviction, EvictionLoop};
use crate::memory::hashed;
use crate::registry::Twin;
use crate::{IllegalChoice, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "belady-size",
    offline: true,
    unit_only: false,
    resident_bytes: hashed::<(u64, (Request, u64))>(),
    object_bytes: 0,
    build: |limit, _| EvictionLoop::boxed(limit, BeladySize::default()),
};

#[derive(Default)]
struct BeladySize {
    /// Each resident's last request, and the time of its admission.
    residents: HashMap<u64, (Request, u64)>,
    skipped: u64,
}

impl Eviction for BeladySize {
    fn hit(&mut self, request: Request, _: u64) {
        self.residents.entry(request.key).and_modify(|it| it.0 = request);
    }

    fn admit(&mut self, request: Request, now: u64) {
        self.residents.insert(request.key, (request, now));
    }

    fn next_victim(&mut self, now: u64, choices: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        let rank = |key: &u64| {
            let (Request { size, next_use, .. }, admitted) = self.residents[key];
            let product = |next: u64| u128::from(next - now - self.skipped) * u128::from(size);
            (next_use.map_or(u128::MAX, product), u64::MAX - admitted)
        };
        Ok(sample(&self.residents, 128, choices)?
            .into_iter()
            .max_by_key(rank)
            .expect("an empty cache never evicts"))
    }

    fn evict(&mut self, victim: u64) {
        self.residents.remove(&victim);
    }

    fn skip(&mut self) {
        self.skipped += 1;
    }
}
