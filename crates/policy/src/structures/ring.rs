//! A first-in, first-out queue of ids whose room is set aside ahead, so that it needs no checks.

use missmark_memory::Array;

use super::{VICTIM_LOOKAHEAD, array_bytes};

/// Its length is a power of two, and the positions count on without wrapping.
#[derive(Default)]
pub(crate) struct Ring {
    slots: Array<u32>,
    front: usize,
    back: usize,
}

/// One slot is spare, for [`Ring::push_if`] to write to.
fn slots_for(most_ids: u64) -> u64 {
    (most_ids + 1).next_power_of_two()
}

impl Ring {
    pub fn bytes(most_ids: u64) -> u64 {
        array_bytes::<u32>(slots_for(most_ids))
    }

    /// Makes room for this many ids.
    pub fn reserve(&mut self, most_ids: u64) {
        let slots = slots_for(most_ids) as usize;
        if slots > self.slots.len() {
            let front = self.front % self.slots.len().max(1);
            self.slots.rotate_left(front);
            (self.front, self.back) = (0, self.len() as usize);
            self.slots.grow(slots);
        }
    }

    #[inline(always)]
    pub fn len(&self) -> u64 {
        self.back.wrapping_sub(self.front) as u64
    }

    #[inline(always)]
    fn slot(&mut self, position: usize) -> &mut u32 {
        let mask = self.slots.len() - 1;
        &mut self.slots[position & mask]
    }

    #[inline(always)]
    pub fn push(&mut self, id: u32) {
        self.push_if(true, id);
    }

    /// Pushes or does not, without a branch.
    #[inline(always)]
    pub fn push_if(&mut self, condition: bool, id: u32) {
        *self.slot(self.back) = id;
        self.back = self.back.wrapping_add(condition.into());
    }

    /// Removes the oldest id. There must be one.
    #[inline(always)]
    pub fn pop(&mut self) -> u32 {
        self.front = self.front.wrapping_add(1);
        *self.slot(self.front.wrapping_sub(1))
    }

    /// The id that came so many before the newest. There must be one.
    #[inline(always)]
    pub fn before_newest(&mut self, places: u64) -> u32 {
        *self.slot(self.back.wrapping_sub(places as usize + 1))
    }

    /// A guess at an id that will soon be at the front, for prefetching.
    #[inline(always)]
    pub fn upcoming(&mut self) -> u32 {
        *self.slot(self.front.wrapping_add(VICTIM_LOOKAHEAD))
    }
}
