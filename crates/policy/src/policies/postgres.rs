//! PostgreSQL's clock sweep over its shared buffers.
//!
//! Rule: a newcomer has a count of 1, and a hit raises it, to at most 5. The hand lowers each count
//! that it passes, evicts at 0, and moves on.
//! Source: PostgreSQL 15. Departures: no page is pinned, and large scans get no ring of their own.
//! State: a byte an object and 4 a resident.
//!
//! Its miss counts have been compared with those of a running PostgreSQL 15.18, on two of the LIRS
//! paper's traces.

use missmark_memory::{Array, prefetch};

use crate::eviction::Eviction;
use crate::structures::{Slots, array_bytes};
use crate::{Config, Draws, Family, Form, Keeps, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "postgres",
    summary: "PostgreSQL's clock sweep: a hand lowers counts of up to 5, and evicts at 0",
    ..Spec::new(Family::Systems, Units::Objects, Draws::Never, Keeps::Residents, form)
};

fn form(config: &Config) -> Form {
    let bytes = array_bytes::<u8>(config.objects) + Slots::bytes(config);
    let new = |config: &Config| ClockSweep { states: Array::new(), slots: Slots::new(config) };
    Form::evicting_in::<false, _>(config, bytes, new)
}

/// A resident's state is 1 more than its count.
const ABSENT: u8 = 0;
const UNUSED: u8 = 1;
const HIGHEST: u8 = 6;

struct ClockSweep {
    states: Array<u8>,
    slots: Slots,
}

impl Eviction for ClockSweep {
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
        *state += u8::from((UNUSED..HIGHEST).contains(state));
        *state != ABSENT
    }

    #[inline(always)]
    fn victim(&mut self) -> u32 {
        loop {
            self.slots.wrap();
            self.slots.upcoming().into_iter().for_each(|later| self.prefetch(later));
            let page = self.slots.current();
            if self.states[page as usize] == UNUSED {
                return page;
            }
            self.states[page as usize] -= 1;
            self.slots.advance();
        }
    }

    #[inline(always)]
    fn evict(&mut self, victim: u32) {
        self.states[victim as usize] = ABSENT;
    }

    #[inline(always)]
    fn admit(&mut self, id: u32) {
        self.states[id as usize] = UNUSED + 1;
        self.slots.place(id);
    }

    fn remove(&mut self, id: u32) {
        self.evict(id);
        self.slots.remove(id);
    }
}
