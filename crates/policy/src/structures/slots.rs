//! A fixed circle of slots with a hand, for caches that count objects.

use missmark_memory::Array;

use super::{Heap, VICTIM_LOOKAHEAD, array_bytes};
use crate::Config;

/// A newcomer takes the lowest empty slot. If there is none, it replaces the id under the hand.
pub(crate) struct Slots {
    ids: Array<u32>,
    capacity: usize,
    hand: usize,
    removes: bool,
    /// Each resident's slot. Empty unless objects are removed.
    places: Array<u32>,
    /// The slots that removals have emptied.
    vacant: Heap<u32>,
}

impl Slots {
    pub fn bytes(config: &Config) -> u64 {
        let for_removals =
            array_bytes::<u32>(config.objects) + Heap::<u32>::bytes(config.most_residents());
        array_bytes::<u32>(config.most_residents()) + u64::from(config.removes()) * for_removals
    }

    pub fn new(config: &Config) -> Self {
        Self {
            ids: Array::new(),
            capacity: config.capacity.amount().try_into().unwrap_or(usize::MAX),
            hand: 0,
            removes: config.removes(),
            places: Array::new(),
            vacant: Heap::new(),
        }
    }

    pub fn reserve(&mut self, objects: usize) {
        self.ids.grow(objects.min(self.capacity));
        if self.removes {
            self.places.grow(objects);
        }
    }

    /// Returns the hand to the first slot if it has passed the last, and says whether it did.
    #[inline(always)]
    pub fn wrap(&mut self) -> bool {
        let passed_last = self.hand == self.capacity;
        if passed_last {
            self.hand = 0;
        }
        passed_last
    }

    #[inline(always)]
    pub fn current(&self) -> u32 {
        self.ids[self.hand]
    }

    /// A guess at an id that the hand will soon reach, for prefetching.
    #[inline(always)]
    pub fn upcoming(&self) -> Option<u32> {
        self.ids.get(self.hand + VICTIM_LOOKAHEAD).copied()
    }

    /// How many slots there are from the hand to the last.
    #[inline(always)]
    pub fn remaining(&self) -> usize {
        self.ids.len() - self.hand
    }

    /// Swaps the id under the hand with the one so many slots ahead.
    #[inline(always)]
    pub fn bring_forward(&mut self, distance: usize) {
        let (near, far) = (self.current(), self.ids[self.hand + distance]);
        self.put(near, self.hand + distance);
        self.put(far, self.hand);
    }

    #[inline(always)]
    pub fn advance(&mut self) {
        self.hand += 1;
    }

    /// Puts `id` in an empty slot, or else under the hand, which moves past it.
    #[inline(always)]
    pub fn place(&mut self, id: u32) {
        if self.vacant.len() > 0 {
            let slot = self.vacant.pop();
            return self.put(id, slot as usize);
        }
        self.put(id, self.hand);
        self.advance();
    }

    pub fn remove(&mut self, id: u32) {
        self.vacant.push(self.places[id as usize]);
    }

    #[inline(always)]
    fn put(&mut self, id: u32, slot: usize) {
        self.ids[slot] = id;
        if let Some(place) = self.places.get_mut(id as usize) {
            *place = slot as u32;
        }
    }
}
