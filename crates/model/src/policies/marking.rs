//! Marking: a request marks its page, and a miss with all pages marked clears the marks. Evicts
//! the unmarked page in the lowest slot, which the newcomer takes. Slots first fill in order.

use std::collections::{BTreeSet, HashMap, VecDeque};

use crate::eviction::{Eviction, EvictionLoop};
use crate::memory::{hashed, listed, sorted};
use crate::registry::Twin;
use crate::{IllegalChoice, Marks, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "marking",
    offline: false,
    unit_only: true,
    resident_bytes: listed::<u64>() + hashed::<(u64, usize)>() + 2 * sorted::<usize>(),
    object_bytes: 0,
    build: |limit, _| EvictionLoop::boxed(limit, Marking::default()),
};

#[derive(Default)]
struct Marking {
    pages: Vec<u64>,
    slots: HashMap<u64, usize>,
    unmarked_slots: BTreeSet<usize>,
    empty_slots: BTreeSet<usize>,
}

impl Eviction for Marking {
    fn marks(&self) -> Marks {
        let marked = self.slots.iter().filter(|(_, slot)| !self.unmarked_slots.contains(slot));
        Marks {
            order: self.pages.clone(),
            counts: marked.map(|(&key, _)| (key, 1)).collect(),
            hand: None,
        }
    }

    fn hit(&mut self, request: Request, _: u64) {
        self.unmarked_slots.remove(&self.slots[&request.key]);
    }

    fn admit(&mut self, request: Request, _: u64) {
        if let Some(slot) = self.empty_slots.pop_first() {
            self.pages[slot] = request.key;
            self.slots.insert(request.key, slot);
        } else {
            self.slots.insert(request.key, self.pages.len());
            self.pages.push(request.key);
        }
    }

    fn next_victim(&mut self, _: u64, _: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        if self.unmarked_slots.is_empty() {
            self.unmarked_slots.extend(0..self.pages.len());
        }
        Ok(self.pages[*self.unmarked_slots.first().expect("an empty cache never evicts")])
    }

    fn evict(&mut self, victim: u64) {
        let slot = self.slots.remove(&victim).expect("a victim is resident");
        self.unmarked_slots.remove(&slot);
        self.empty_slots.insert(slot);
    }
}
