//! CLOCK: FIFO with a second chance.
//!
//! Rule: a hit sets the object's bit. The oldest resident is evicted if its bit is clear;
//! otherwise it loses the bit and goes to the back. Newcomers have the bit clear. With `bits`
//! above 1 the bit is a count of hits, and a turn takes one away.
//! Source: Corbató, "A paging experiment with the Multics system", 1968. Departures: the request
//! that admits an object does not set its bit, as in libCacheSim.
//! State: a byte an object and up to 8 a resident. By bytes, 9 an object and up to 5 a resident.
//!
//! With `bits=N`, a hit adds one to the count, up to 2^N − 1.

use missmark_memory::{Array, prefetch};

use crate::eviction::Eviction;
use crate::lanes::{self, ABSENT, Column, Lane, RESIDENT};
use crate::structures::{Queue, Ring, array_bytes};
use crate::{Allowed, Config, Draws, Family, Form, Keeps, Parameter, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "clock",
    summary: "as fifo, but an object hit since its last turn gets a second chance",
    parameters: &[BITS],
    grouping: lanes::grouping::<ClockLane>(),
    ..Spec::new(Family::Classic, Units::Both, Draws::Never, Keeps::Residents, form)
};

fn form(config: &Config) -> Form {
    match config.is_plain() {
        true => lanes::form::<ClockLane>(config),
        false => queued_form::<RESIDENT>(config),
    }
}

/// The form that names its victims. A newcomer's count is `FIRST`.
pub(super) fn queued_form<const FIRST: u8>(config: &Config) -> Form {
    let bytes = array_bytes::<u8>(config.objects) + Queue::bytes(config);
    Form::evicting(config, bytes, |config| Clock::new(config, FIRST))
}

const BITS: Parameter =
    Parameter::new("bits", "1", Allowed::Whole(1, 7), "the width of the count of hits");

struct ClockLane {
    ring: Ring,
    capacity: u64,
}

impl Lane for ClockLane {
    type Extra = ();

    fn new(config: &Config) -> Self {
        Self { ring: Ring::default(), capacity: config.capacity.amount() }
    }

    fn bytes(config: &Config) -> u64 {
        Ring::bytes(config.most_residents())
    }

    fn highest_count(config: &Config) -> u8 {
        1 << config.whole(&BITS)
    }

    fn prepare<const N: usize>(&mut self, column: Column<'_, (), N>) -> usize {
        self.ring.reserve(self.capacity.min(column.objects() as u64));
        usize::MAX
    }

    #[inline(always)]
    fn admit<const N: usize>(&mut self, id: u32, mut column: Column<'_, (), N>) {
        while self.ring.len() == self.capacity {
            column.prefetch(self.ring.upcoming());
            let oldest = self.ring.pop();
            let count = column.count(oldest);
            *count -= 1;
            if *count == ABSENT {
                break;
            }
            self.ring.push(oldest);
        }
        *column.count(id) = RESIDENT;
        self.ring.push(id);
    }
}

/// CLOCK that names its victims. Its counts are those of a [`Lane`].
struct Clock {
    first_count: u8,
    counts: Array<u8>,
    highest_count: u8,
    queue: Queue,
}

impl Clock {
    pub fn new(config: &Config, first_count: u8) -> Self {
        let highest_count = ClockLane::highest_count(config);
        Self { first_count, counts: Array::new(), highest_count, queue: Queue::new(config) }
    }
}

impl Eviction for Clock {
    fn reserve(&mut self, objects: usize) {
        self.counts.grow(objects);
        self.queue.reserve(objects);
    }

    #[inline(always)]
    fn prefetch(&self, id: u32) {
        prefetch(&self.counts, id as usize);
    }

    fn contains(&self, id: u32) -> bool {
        self.counts.get(id as usize).is_some_and(|&count| count != ABSENT)
    }

    #[inline(always)]
    fn touch(&mut self, id: u32) -> bool {
        let count = &mut self.counts[id as usize];
        if *count == ABSENT {
            return false;
        }
        *count = (*count + 1).min(self.highest_count);
        true
    }

    #[inline(always)]
    fn victim(&mut self) -> u32 {
        loop {
            let oldest = self.queue.front();
            let count = &mut self.counts[oldest as usize];
            if *count == RESIDENT {
                return oldest;
            }
            *count -= 1;
            self.queue.remove_front();
            self.queue.push(oldest);
        }
    }

    #[inline(always)]
    fn evict(&mut self, victim: u32) {
        self.counts[victim as usize] = ABSENT;
        self.queue.remove_front();
    }

    #[inline(always)]
    fn admit(&mut self, id: u32) {
        self.counts[id as usize] = self.first_count;
        self.queue.push(id);
    }

    fn remove(&mut self, id: u32) {
        self.counts[id as usize] = ABSENT;
        self.queue.remove(id);
    }

    #[inline(always)]
    fn later_victim(&self) -> Option<u32> {
        self.queue.upcoming()
    }
}
