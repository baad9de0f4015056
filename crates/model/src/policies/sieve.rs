//! SIEVE: a hand walks from old to new, unmarking what was hit, and evicts the first unmarked
//! object. Survivors stay in place.

use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};

use crate::eviction::{Eviction, EvictionLoop};
use crate::memory::{hashed, sorted};
use crate::registry::Twin;
use crate::{IllegalChoice, Marks, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "sieve",
    offline: false,
    unit_only: false,
    resident_bytes: sorted::<(u64, u64)>() + hashed::<(u64, u64)>() + hashed::<u64>(),
    object_bytes: 0,
    build: |limit, _| EvictionLoop::boxed(limit, Sieve::default()),
};

#[derive(Default)]
struct Sieve {
    by_admission: BTreeMap<u64, u64>,
    admissions: HashMap<u64, u64>,
    marked: HashSet<u64>,
    /// The hand is on the first object admitted at this time or later.
    hand: u64,
}

impl Sieve {
    /// Moves the hand to the next newer object, or starts over if there is none.
    fn advance(&mut self) {
        self.hand = self.by_admission.range(self.hand + 1..).next().map_or(0, |(&time, _)| time);
    }
}

impl Eviction for Sieve {
    fn marks(&self) -> Marks {
        Marks {
            order: self.by_admission.values().copied().collect(),
            counts: self.marked.iter().map(|&key| (key, 1)).collect(),
            hand: self.by_admission.range(self.hand..).next().map(|(_, &key)| key),
        }
    }

    fn hit(&mut self, request: Request, _: u64) {
        self.marked.insert(request.key);
    }

    fn admit(&mut self, request: Request, now: u64) {
        self.by_admission.insert(now, request.key);
        self.admissions.insert(request.key, now);
    }

    fn next_victim(&mut self, _: u64, _: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        loop {
            let (&time, &key) =
                self.by_admission.range(self.hand..).next().expect("an empty cache never evicts");
            self.hand = time;
            if !self.marked.remove(&key) {
                return Ok(key);
            }
            self.advance();
        }
    }

    fn evict(&mut self, victim: u64) {
        let time = self.admissions.remove(&victim).expect("a victim is resident");
        self.by_admission.remove(&time);
        self.marked.remove(&victim);
        if time == self.hand {
            self.advance();
        }
    }
}
