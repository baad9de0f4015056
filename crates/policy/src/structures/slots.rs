//! A fixed circle of slots with a hand, for caches that count objects.

use missmark_memory::Array;

use super::{VICTIM_LOOKAHEAD, array_bytes};

/// The slots first fill in order. After that a newcomer replaces the id under the hand.
pub(crate) struct Slots {
    ids: Array<u32>,
    capacity: usize,
    hand: usize,
}

impl Slots {
    pub fn bytes(most_ids: u64) -> u64 {
        array_bytes::<u32>(most_ids)
    }

    pub fn new(capacity: u64) -> Self {
        Self { ids: Array::new(), capacity: capacity.try_into().unwrap_or(usize::MAX), hand: 0 }
    }

    pub fn reserve(&mut self, objects: usize) {
        self.ids.grow(objects.min(self.capacity));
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

    /// The slots from the hand to the last.
    #[inline(always)]
    pub fn remaining(&mut self) -> &mut [u32] {
        &mut self.ids[self.hand..]
    }

    #[inline(always)]
    pub fn advance(&mut self) {
        self.hand += 1;
    }

    /// Puts `id` under the hand and moves past it.
    #[inline(always)]
    pub fn place(&mut self, id: u32) {
        self.ids[self.hand] = id;
        self.advance();
    }
}
