//! SIEVE: a hand that sifts a queue in which survivors stay in place.
//!
//! Rule: a hit marks an object. The hand walks from old to new and around, unmarking as it goes,
//! and evicts the first unmarked object.
//! Source: Zhang and others, NSDI 2024. Departures: none.
//! State: a byte an object and up to 16 a resident. By bytes, 9 an object and up to 10 a resident.
//!
//! Objects stay in order of admission, and a hand points at one of them.
//!
//! ```text
//! hit:
//!     mark the object
//! evict:
//!     while the object at the hand is marked:
//!         unmark it, and advance the hand
//!     evict the object at the hand, and advance the hand
//! advance the hand:
//!     move it to the next newer object, or back to the oldest if there is none
//! ```

use missmark_memory::{Array, prefetch};

use crate::eviction::Eviction;
use crate::lanes::{self, ABSENT, Column, Lane, RESIDENT as UNMARKED};
use crate::structures::{Queue, Ring, array_bytes};
use crate::{Config, Draws, Family, Form, Keeps, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "sieve",
    summary: "as clock, but survivors stay in place and newcomers join the far end",
    grouping: lanes::grouping::<SieveLane>(),
    ..Spec::new(Family::Modern, Units::Both, Draws::Never, Keeps::Residents, form)
};

fn form(config: &Config) -> Form {
    if config.is_plain() {
        return lanes::form::<SieveLane>(config);
    }
    Form::evicting(config, array_bytes::<u8>(config.objects) + 2 * Queue::bytes(config), Sieve::new)
}

const MARKED: u8 = 2;

/// Its queue is cut in two as [`Sieve`]'s is.
struct SieveLane {
    passed: Ring,
    ahead: Ring,
    free: u64,
    capacity: u64,
}

impl Lane for SieveLane {
    type Extra = ();

    fn new(config: &Config) -> Self {
        let capacity = config.capacity.amount();
        Self { passed: Ring::default(), ahead: Ring::default(), free: capacity, capacity }
    }

    fn bytes(config: &Config) -> u64 {
        2 * Ring::bytes(config.most_residents())
    }

    fn highest_count(_: &Config) -> u8 {
        MARKED
    }

    fn prepare<const N: usize>(&mut self, column: Column<'_, (), N>) -> usize {
        let residents = self.capacity.min(column.objects() as u64);
        self.passed.reserve(residents);
        self.ahead.reserve(residents);
        usize::MAX
    }

    #[inline(always)]
    fn admit<const N: usize>(&mut self, id: u32, mut column: Column<'_, (), N>) {
        if self.free > 0 {
            self.free -= 1;
        } else {
            loop {
                column.prefetch(self.ahead.upcoming());
                let oldest = self.ahead.pop();
                let count = column.count(oldest);
                *count -= 1;
                let survives = *count != ABSENT;
                self.passed.push_if(survives, oldest);
                if self.ahead.len() == 0 {
                    std::mem::swap(&mut self.ahead, &mut self.passed);
                }
                if !survives {
                    break;
                }
            }
        }
        *column.count(id) = UNMARKED;
        self.ahead.push(id);
    }
}

/// SIEVE that names its victims.
///
/// The queue is kept as two, cut at the hand, so that a victim always leaves from a front:
///
/// ```text
/// oldest                   hand              newest
/// [ a  c  d ] ◀─ if marked ─ [ f  g  h  i ] ◀─ newcomers
///   passed                     ahead
/// ```
///
/// When `ahead` runs out the two are swapped, which sends the hand back to the oldest.
struct Sieve {
    states: Array<u8>,
    /// The residents that are older than the hand.
    passed: Queue,
    /// The residents from the hand to the newest. Empty only if the cache is.
    ahead: Queue,
}

impl Sieve {
    fn new(config: &Config) -> Self {
        Self { states: Array::new(), passed: Queue::new(config), ahead: Queue::new(config) }
    }

    #[inline(always)]
    fn step(&mut self) {
        self.ahead.remove_front();
        self.start_over_at_the_end();
    }

    #[inline(always)]
    fn start_over_at_the_end(&mut self) {
        if self.ahead.is_empty() {
            std::mem::swap(&mut self.ahead, &mut self.passed);
        }
    }
}

impl Eviction for Sieve {
    fn reserve(&mut self, objects: usize) {
        self.states.grow(objects);
        self.passed.reserve(objects);
        self.ahead.reserve(objects);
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
        *state = MARKED;
        true
    }

    #[inline(always)]
    fn victim(&mut self) -> u32 {
        loop {
            let id = self.ahead.front();
            if std::mem::replace(&mut self.states[id as usize], UNMARKED) == UNMARKED {
                return id;
            }
            self.passed.push(id);
            self.step();
            if let Some(later) = self.ahead.upcoming() {
                self.prefetch(later);
            }
        }
    }

    #[inline(always)]
    fn evict(&mut self, victim: u32) {
        self.states[victim as usize] = ABSENT;
        self.step();
    }

    #[inline(always)]
    fn admit(&mut self, id: u32) {
        self.states[id as usize] = UNMARKED;
        self.ahead.push(id);
    }

    fn remove(&mut self, id: u32) {
        self.states[id as usize] = ABSENT;
        if !self.passed.remove(id) {
            self.ahead.remove(id);
            self.start_over_at_the_end();
        }
    }

    #[inline(always)]
    fn later_victim(&self) -> Option<u32> {
        self.ahead.upcoming()
    }
}
