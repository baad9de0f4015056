//! Deterministic marking, or one-bit LRU.
//!
//! Rule: a request marks its page. A miss with every page marked first clears all marks. The
//! unmarked page in the lowest slot is evicted, and the newcomer takes that slot, marked.
//! Source: Karlin, Manasse, Rudolph and Sleator, Algorithmica 1988. Departures: none; the order of
//! slots settles a choice that marking leaves open.
//! State: a byte an object and 4 a resident.

use missmark_memory::{Array, prefetch};

use crate::eviction::Eviction;
use crate::structures::{LoggedRng, Slots, array_bytes};
use crate::{Config, Draws, Family, Form, Keeps, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "marking",
    aliases: &["1-bit-lru"],
    summary: "evicts the unmarked page in the lowest slot; marks clear when all are set",
    ..Spec::new(Family::Classic, Units::Objects, Draws::Never, Keeps::Residents, form::<false>)
};

pub(super) fn form<const RANDOM: bool>(config: &Config) -> Form {
    let bytes = array_bytes::<u8>(config.objects) + Slots::bytes(config);
    Form::evicting_in::<false, _>(config, bytes, Marking::<RANDOM>::new)
}

const ABSENT: u8 = 0;

struct Marking<const RANDOM: bool> {
    /// For a resident, the value that `marked` had at its last request. It is marked if that is
    /// still the value.
    states: Array<u8>,
    /// The state that means marked. It flips between 1 and 255, which clears every mark at once.
    marked: u8,
    /// Every page behind the hand is marked, so the hand passes each slot once a phase.
    slots: Slots,
    rng: LoggedRng,
}

impl<const RANDOM: bool> Marking<RANDOM> {
    pub fn new(config: &Config) -> Self {
        let slots = Slots::new(config);
        Self { states: Array::new(), marked: 1, slots, rng: LoggedRng::new(config) }
    }
}

impl<const RANDOM: bool> Eviction for Marking<RANDOM> {
    fn reserve(&mut self, objects: usize) {
        self.states.grow(objects);
        self.slots.reserve(objects);
    }

    #[inline(always)]
    fn prefetch(&self, id: u32) {
        prefetch(&self.states, id as usize);
    }

    fn contains(&self, id: u32) -> bool {
        self.states.get(id as usize).is_some_and(|&state| state != ABSENT)
    }

    #[inline(always)]
    fn touch(&mut self, id: u32) -> bool {
        let state = &mut self.states[id as usize];
        if *state == ABSENT {
            return false;
        }
        *state = self.marked;
        true
    }

    #[inline(always)]
    fn victim(&mut self) -> u32 {
        loop {
            if self.slots.wrap() {
                self.marked = self.marked.wrapping_neg();
            }
            if RANDOM {
                // The first unmarked page of a uniform shuffle is uniform among the unmarked.
                self.slots.bring_forward(self.rng.pick(0..self.slots.remaining()));
            }
            let page = self.slots.current();
            if self.states[page as usize] != self.marked {
                if RANDOM {
                    self.rng.record(page);
                }
                return page;
            }
            self.slots.advance();
        }
    }

    #[inline(always)]
    fn evict(&mut self, victim: u32) {
        self.states[victim as usize] = ABSENT;
    }

    #[inline(always)]
    fn admit(&mut self, id: u32) {
        self.states[id as usize] = self.marked;
        self.slots.place(id);
    }

    fn remove(&mut self, id: u32) {
        self.states[id as usize] = ABSENT;
        self.slots.remove(id);
    }

    #[inline(always)]
    fn later_victim(&self) -> Option<u32> {
        if RANDOM { None } else { self.slots.upcoming() }
    }

    fn take_choices(&mut self, into: &mut Vec<u32>) {
        self.rng.take_choices(into);
    }
}
