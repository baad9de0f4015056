//! PostgreSQL's clock sweep: the hand lowers each count that it passes, and evicts at 0.

use std::collections::{BTreeSet, HashMap, VecDeque};

use crate::eviction::{Eviction, EvictionLoop};
use crate::memory::{hashed, listed, sorted};
use crate::registry::Twin;
use crate::{IllegalChoice, Marks, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "postgres",
    offline: false,
    unit_only: true,
    resident_bytes: listed::<u64>() + hashed::<(u64, (usize, u8))>() + sorted::<usize>(),
    object_bytes: 0,
    build: |limit, _| EvictionLoop::boxed(limit, Postgres::default()),
};

#[derive(Default)]
struct Postgres {
    pages: Vec<u64>,
    /// Each page's slot and count.
    residents: HashMap<u64, (usize, u8)>,
    empty_slots: BTreeSet<usize>,
    hand: usize,
}

impl Eviction for Postgres {
    fn marks(&self) -> Marks {
        let counts = self.residents.iter().map(|(&key, &(_, count))| (key, count.into())).collect();
        Marks { order: self.pages.clone(), counts, hand: self.pages.get(self.hand).copied() }
    }

    fn hit(&mut self, request: Request, _: u64) {
        self.residents.entry(request.key).and_modify(|(_, count)| *count = 5.min(*count + 1));
    }

    fn admit(&mut self, request: Request, _: u64) {
        let slot = self.empty_slots.pop_first().unwrap_or(self.pages.len());
        self.pages.resize(self.pages.len().max(slot + 1), 0);
        self.pages[slot] = request.key;
        self.residents.insert(request.key, (slot, 1));
    }

    fn next_victim(&mut self, _: u64, _: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        loop {
            let page = self.pages[self.hand];
            match self.residents.get_mut(&page).expect("a full cache has no empty slot") {
                (_, 0) => return Ok(page),
                (_, count) => *count -= 1,
            }
            self.hand = (self.hand + 1) % self.pages.len();
        }
    }

    fn evict(&mut self, victim: u64) {
        self.remove(victim);
        self.hand = (self.hand + 1) % self.pages.len();
    }

    fn remove(&mut self, key: u64) {
        self.empty_slots.extend(self.residents.remove(&key).map(|(slot, _)| slot));
    }
}
