//! CLOCK: FIFO with a second chance.
//!
//! Rule: a hit sets the object's bit. The oldest resident is evicted if its bit is clear;
//! otherwise it loses the bit and goes to the back. Newcomers have the bit clear. With `bits`
//! above 1 the bit is a count of hits, and a turn takes one away.
//! Source: Corbató, "A paging experiment with the Multics system", 1968. Departures: the request
//! that admits an object does not set its bit, as in libCacheSim.
//! State: a byte an object and 4 a resident. By bytes, 9 an object and up to 5 a resident.

use missmark_memory::{Array, prefetch};

use crate::eviction::{self, Eviction};
use crate::structures::{Queue, Slots, array_bytes};
use crate::{Allowed, Capacity, Config, Parameter, Spec, free_space};

pub(crate) const SPEC: Spec = Spec {
    name: "clock",
    aliases: &[],
    summary: "as fifo, but an object hit since its last turn gets a second chance",
    offline: false,
    unit_only: false,
    randomized: false,
    parameters: &[BITS],
    build: |config| match config.capacity {
        Capacity::Objects(objects) => {
            eviction::by_objects(Clock::new(Slots::new(objects), config), objects)
        }
        Capacity::Bytes(bytes) => eviction::by_bytes(Clock::new(Queue::default(), config), bytes),
    },
    state_bytes: |config| {
        let ring = if config.capacity.is_bytes() { Queue::bytes } else { Slots::bytes };
        array_bytes::<u8>(config.objects)
            + ring(config.most_residents())
            + free_space::state_bytes(config)
    },
};

const BITS: Parameter =
    Parameter::new("bits", "1", Allowed::Whole(1, 7), "the width of the count of hits");

const ABSENT: u8 = 0;
/// The state of a resident with no hits. Each hit adds one, up to `highest_state`.
const RESIDENT: u8 = 1;

/// The residents in a circle, oldest first. By objects it is [`Slots`], where a rotation only moves
/// the hand. By bytes the number of residents varies, so it is a [`Queue`].
trait ClockRing: Send + 'static {
    fn reserve(&mut self, _objects: usize) {}
    fn oldest(&mut self) -> u32;
    fn upcoming(&self) -> Option<u32>;
    /// Makes the oldest the newest.
    fn rotate(&mut self);
    fn remove_oldest(&mut self);
    fn add(&mut self, id: u32);
}

impl ClockRing for Slots {
    fn reserve(&mut self, objects: usize) {
        Slots::reserve(self, objects);
    }

    #[inline(always)]
    fn oldest(&mut self) -> u32 {
        self.wrap();
        self.current()
    }

    #[inline(always)]
    fn upcoming(&self) -> Option<u32> {
        Slots::upcoming(self)
    }

    #[inline(always)]
    fn rotate(&mut self) {
        self.advance();
    }

    // The newcomer that follows overwrites the slot.
    #[inline(always)]
    fn remove_oldest(&mut self) {}

    #[inline(always)]
    fn add(&mut self, id: u32) {
        self.place(id);
    }
}

impl ClockRing for Queue {
    #[inline(always)]
    fn oldest(&mut self) -> u32 {
        self.front()
    }

    #[inline(always)]
    fn upcoming(&self) -> Option<u32> {
        Queue::upcoming(self)
    }

    #[inline(always)]
    fn rotate(&mut self) {
        let oldest = self.front();
        self.remove_front();
        self.push(oldest);
    }

    #[inline(always)]
    fn remove_oldest(&mut self) {
        self.remove_front();
    }

    #[inline(always)]
    fn add(&mut self, id: u32) {
        self.push(id);
    }
}

struct Clock<R> {
    states: Array<u8>,
    highest_state: u8,
    ring: R,
}

impl<R> Clock<R> {
    fn new(ring: R, config: &Config) -> Self {
        Self { states: Array::new(), highest_state: 1 << config.whole(&BITS), ring }
    }
}

impl<R: ClockRing> Eviction for Clock<R> {
    fn reserve(&mut self, objects: usize) {
        self.states.grow(objects);
        self.ring.reserve(objects);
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
        *state = (*state + 1).min(self.highest_state);
        true
    }

    #[inline(always)]
    fn victim(&mut self) -> u32 {
        loop {
            let oldest = self.ring.oldest();
            let state = &mut self.states[oldest as usize];
            if *state == RESIDENT {
                return oldest;
            }
            *state -= 1;
            self.ring.rotate();
        }
    }

    #[inline(always)]
    fn evict(&mut self, victim: u32) {
        self.states[victim as usize] = ABSENT;
        self.ring.remove_oldest();
    }

    #[inline(always)]
    fn admit(&mut self, id: u32) {
        self.states[id as usize] = RESIDENT;
        self.ring.add(id);
    }

    #[inline(always)]
    fn later_victim(&self) -> Option<u32> {
        self.ring.upcoming()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::outcome;

    #[test]
    fn a_hit_buys_one_turn() {
        assert_eq!(outcome(&SPEC, Capacity::Objects(2), "abaca"), "..H.H");
        assert_eq!(outcome(&SPEC, Capacity::Objects(2), "abaacda"), "..HH...");
    }
}
