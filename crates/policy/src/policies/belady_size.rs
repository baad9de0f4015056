//! Belady by size: an offline heuristic for unequal sizes.
//!
//! Rule: of 128 residents that are drawn, evict the largest product of size and distance to the next
//! request; first those that have none, and among equals the earliest admitted.
//! Source: libCacheSim's `BeladySize`. Departures: a cache of no more than 128 is searched whole.
//! State: 4 bytes an object and 28 a resident. By bytes, 8 more an object.

use std::cmp::Reverse;

use bytemuck::{Pod, Zeroable};

use crate::driver::Request;
use crate::eviction::Eviction;
use crate::structures::Pool;
use crate::{Config, Draws, Family, Form, Keeps, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "belady-size",
    summary: "evicts, of a sample, the largest product of size and distance to the next request",
    ..Spec::new(Family::Offline, Units::Both, Draws::BySeed, Keeps::Everything, form)
};

fn form(config: &Config) -> Form {
    let new =
        |config: &Config| BeladySize { residents: Pool::new(config), now: 0, newcomer_size: 0 };
    Form::evicting(config, Pool::<Resident>::bytes(config), new)
}

const SAMPLES: usize = 128;
const NEVER: u64 = u64::MAX;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Resident {
    next_use: u64,
    size: u64,
    admitted_at: u64,
}

struct BeladySize {
    residents: Pool<Resident>,
    now: u64,
    newcomer_size: u64,
}

impl Eviction for BeladySize {
    const OFFLINE: bool = true;

    fn reserve(&mut self, objects: usize) {
        self.residents.reserve(objects);
    }

    #[inline(always)]
    fn prefetch(&self, id: u32) {
        self.residents.prefetch(id);
    }

    #[inline(always)]
    fn contains(&self, id: u32) -> bool {
        self.residents.contains(id)
    }

    #[inline(always)]
    fn touch(&mut self, id: u32) -> bool {
        self.contains(id)
    }

    fn miss(&mut self, _: u32, size: u64) {
        self.newcomer_size = size;
    }

    fn victim(&mut self) -> u32 {
        let cost = |it: &Resident| match it.next_use {
            NEVER => u128::MAX,
            next_use => u128::from(next_use - self.now) * u128::from(it.size),
        };
        self.residents.least_of(SAMPLES, |it| (Reverse(cost(it)), it.admitted_at))
    }

    fn evict(&mut self, victim: u32) {
        self.residents.remove(victim);
    }

    fn admit(&mut self, id: u32) {
        self.residents.insert(
            id,
            Resident { next_use: NEVER, size: self.newcomer_size, admitted_at: self.now },
        );
    }

    fn remove(&mut self, id: u32) {
        self.evict(id);
    }

    #[inline(always)]
    fn after(&mut self, Request { id, next_use, .. }: Request) {
        if let Some((resident, _)) = self.residents.get(id) {
            resident.next_use = if next_use == 0 { NEVER } else { self.now + next_use };
        }
        self.now += 1;
    }

    fn skip(&mut self) {
        self.now += 1;
    }

    fn take_choices(&mut self, into: &mut Vec<u32>) {
        self.residents.rng.take_choices(into);
    }
}
