//! A queue of ids, in a ring that grows.
//!
//! If objects are removed, it also keeps each id's slot. A removal then leaves a hole, which the
//! ends step over, and a full ring is closed up.

use missmark_memory::Array;

use super::{VICTIM_LOOKAHEAD, array_bytes};
use crate::Config;

/// In a slot that holds no id.
const HOLE: u32 = u32::MAX;

#[derive(Default)]
pub(crate) struct Queue {
    ring: Array<u32>,
    front: usize,
    /// With the holes, of which none is at either end.
    len: usize,
    holes: usize,
    removes: bool,
    /// Where each id was last put. Empty unless objects are removed.
    slots: Array<u32>,
}

/// Closing up must be paid for by the pushes that it makes room for, so holes need more spare.
fn grown(ids: u64, removes: bool) -> u64 {
    (ids + if removes { ids } else { ids / 4 } + 1024).min(u32::MAX.into())
}

impl Queue {
    pub fn new(config: &Config) -> Self {
        Self { removes: config.removes(), ..Self::default() }
    }

    /// For a queue of residents.
    pub fn bytes(config: &Config) -> u64 {
        array_bytes::<u32>(grown(config.most_residents(), config.removes()))
            + array_bytes::<u32>(config.objects * u64::from(config.removes()))
    }

    /// Grows the state to cover ids below `objects`.
    pub fn reserve(&mut self, objects: usize) {
        if self.removes {
            self.slots.grow(objects);
        }
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The oldest id. There must be one.
    #[inline(always)]
    pub fn front(&self) -> u32 {
        self.ring[self.front]
    }

    /// The newest id. There must be one.
    #[inline(always)]
    pub fn back(&self) -> u32 {
        self.ring[self.wrapped(self.front + self.len - 1)]
    }

    /// A guess at an id that will soon be at the front, for prefetching.
    #[inline(always)]
    pub fn upcoming(&self) -> Option<u32> {
        self.ring.get(self.front + VICTIM_LOOKAHEAD).copied()
    }

    #[inline(always)]
    pub fn remove_front(&mut self) {
        self.front = self.wrapped(self.front + 1);
        self.len -= 1;
        if self.holes > 0 {
            self.trim();
        }
    }

    #[inline(always)]
    pub fn remove_back(&mut self) {
        self.len -= 1;
        if self.holes > 0 {
            self.trim();
        }
    }

    #[inline(always)]
    pub fn push(&mut self, id: u32) {
        if self.len == self.ring.len() {
            self.make_room();
        }
        let back = self.wrapped(self.front + self.len);
        self.ring[back] = id;
        self.len += 1;
        if let Some(slot) = self.slots.get_mut(id as usize) {
            *slot = back as u32;
        }
    }

    /// Whether the id is queued. Always false unless objects are removed.
    #[inline(always)]
    pub fn contains(&self, id: u32) -> bool {
        self.slots.get(id as usize).is_some_and(|&slot| {
            let place = self.wrapped(slot as usize + self.ring.len() - self.front);
            place < self.len && self.ring[slot as usize] == id
        })
    }

    /// Takes the id out if it is queued, and says whether it was.
    pub fn remove(&mut self, id: u32) -> bool {
        let is_queued = self.contains(id);
        if is_queued {
            self.ring[self.slots[id as usize] as usize] = HOLE;
            self.holes += 1;
            self.trim();
        }
        is_queued
    }

    #[inline(never)]
    fn trim(&mut self) {
        while self.holes > 0 && self.front() == HOLE {
            self.front = self.wrapped(self.front + 1);
            (self.len, self.holes) = (self.len - 1, self.holes - 1);
        }
        while self.holes > 0 && self.back() == HOLE {
            (self.len, self.holes) = (self.len - 1, self.holes - 1);
        }
    }

    #[inline(always)]
    fn wrapped(&self, index: usize) -> usize {
        if index >= self.ring.len() { index - self.ring.len() } else { index }
    }

    #[cold]
    fn make_room(&mut self) {
        self.ring.rotate_left(self.front);
        self.front = 0;
        if self.removes {
            let mut kept = 0;
            for at in 0..self.len {
                let id = self.ring[at];
                if id != HOLE {
                    (self.ring[kept], self.slots[id as usize]) = (id, kept as u32);
                    kept += 1;
                }
            }
            (self.len, self.holes) = (kept, 0);
        }
        self.ring.grow(grown(self.len as u64, self.removes) as usize);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn order_survives_growth_of_a_wrapped_ring() {
        let mut queue = Queue::default();
        for id in 0..30_000 {
            queue.push(id);
            if id % 3 == 0 {
                assert_eq!(queue.front(), id / 3);
                queue.remove_front();
            }
        }
    }
}
