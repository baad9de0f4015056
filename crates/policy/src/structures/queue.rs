//! A first-in, first-out queue of ids, in a ring that grows.

use missmark_memory::Array;

use super::{VICTIM_LOOKAHEAD, array_bytes};

#[derive(Default)]
pub(crate) struct Queue {
    ring: Array<u32>,
    front: usize,
    len: usize,
}

fn grown(len: u64) -> u64 {
    len + len / 4 + 1024
}

impl Queue {
    pub fn bytes(most_ids: u64) -> u64 {
        array_bytes::<u32>(grown(most_ids))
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

    /// A guess at an id that will soon be at the front, for prefetching.
    #[inline(always)]
    pub fn upcoming(&self) -> Option<u32> {
        self.ring.get(self.front + VICTIM_LOOKAHEAD).copied()
    }

    #[inline(always)]
    pub fn remove_front(&mut self) {
        self.front = self.wrapped(self.front + 1);
        self.len -= 1;
    }

    #[inline(always)]
    pub fn push(&mut self, id: u32) {
        if self.len == self.ring.len() {
            self.grow();
        }
        let back = self.wrapped(self.front + self.len);
        self.ring[back] = id;
        self.len += 1;
    }

    #[inline(always)]
    fn wrapped(&self, index: usize) -> usize {
        if index >= self.ring.len() { index - self.ring.len() } else { index }
    }

    #[cold]
    fn grow(&mut self) {
        self.ring.rotate_left(self.front);
        self.front = 0;
        self.ring.grow(grown(self.len as u64) as usize);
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
