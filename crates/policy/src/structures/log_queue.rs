//! A queue of ids in which any entry can move to the back.
//!
//! Entries are appended to a log, and a bitset says which are live. Here a, b and c were pushed, a
//! was renewed, d was pushed, and c was renewed, so the order is b, a, d, c:
//!
//! ```text
//!               start                end
//! position   0    1  2  3  4  5  6    7  8
//! log             a  b  c  a  d  c
//! live            0  1  0  1  1  1    1  1
//! ```
//!
//! Renewing an id clears the bit of its old entry and appends a new one, whose bit was set in
//! advance. That writes the id's own position and one bit, where a linked list would write to both
//! neighbours. A full log is compacted, so positions stay small however long the trace.

use missmark_memory::{Array, prefetch};

use super::{Bitset, VICTIM_LOOKAHEAD, array_bytes};
use crate::driver::LOOKAHEAD;

/// Where a caller keeps an id's position: in a bare `u32`, or within a larger state.
pub(crate) trait Positioned {
    fn position(&mut self) -> &mut u32;
}

impl Positioned for u32 {
    #[inline(always)]
    fn position(&mut self) -> &mut u32 {
        self
    }
}

/// Each id's position is kept by the caller, so that several queues can share one array. No entry
/// has position 0.
#[derive(Default)]
pub(crate) struct LogQueue {
    log: Array<u32>,
    live: Bitset,
    /// All live entries are in `start..end`. Bits from `end` on are set in advance.
    start: usize,
    end: usize,
    len: usize,
}

/// The log's length for this many live entries. At three positions an entry, compaction moves at
/// most one entry for two pushes.
fn log_len(entries: u64) -> u64 {
    (3 * entries + 2048).min(u32::MAX.into())
}

impl LogQueue {
    pub fn bytes(most_ids: u64) -> u64 {
        array_bytes::<u32>(log_len(most_ids)) + Bitset::bytes(log_len(most_ids))
    }

    #[inline(always)]
    pub fn count(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn push(&mut self, id: u32, positions: &mut [impl Positioned]) {
        self.append(id, positions);
        self.len += 1;
    }

    /// Moves an id that is in the queue to its back.
    #[inline(always)]
    pub fn renew(&mut self, id: u32, positions: &mut [impl Positioned]) {
        if self.end == self.log.len() {
            self.compact(positions);
        }
        // The old bit is cleared last. Its address depends on a load that may miss the CPU's cache,
        // and later loads would wait behind that store.
        let position = self.end;
        let old = std::mem::replace(positions[id as usize].position(), position as u32);
        self.log[position] = id;
        self.end = position + 1;
        self.live.remove(old as usize);
    }

    /// Removes the entry at this position.
    #[inline(always)]
    pub fn remove(&mut self, position: u32) {
        self.live.remove(position as usize);
        self.len -= 1;
    }

    #[inline(always)]
    fn append(&mut self, id: u32, positions: &mut [impl Positioned]) {
        if self.end == self.log.len() {
            self.compact(positions);
        }
        let position = self.end;
        self.log[position] = id;
        *positions[id as usize].position() = position as u32;
        self.end = position + 1;
    }

    /// The id at the front. There must be one.
    #[inline(always)]
    pub fn oldest(&mut self) -> u32 {
        self.start = self.live.first_from(self.start);
        self.log[self.start]
    }

    /// Removes the id that [`oldest`](Self::oldest) has just named.
    #[inline(always)]
    pub fn remove_oldest(&mut self) {
        self.start += 1;
        self.len -= 1;
    }

    /// The id at the back. There must be one.
    #[inline(always)]
    pub fn newest(&mut self) -> u32 {
        let newest = self.live.last_up_to(self.end - 1);
        // The dead entries after it become free positions again, so no later search crosses them.
        (newest + 1..self.end).for_each(|position| self.live.insert(position));
        self.end = newest + 1;
        self.log[newest]
    }

    /// Removes the id that [`newest`](Self::newest) has just named.
    #[inline(always)]
    pub fn remove_newest(&mut self) {
        self.end -= 1;
        self.len -= 1;
    }

    /// A guess at an id that will soon be at the front, for prefetching. Its entry may be dead.
    #[inline(always)]
    pub fn upcoming(&self) -> Option<u32> {
        self.log.get(self.start + VICTIM_LOOKAHEAD).copied()
    }

    /// Moves the live entries to the start of the log, in order, and sizes the log for them.
    #[cold]
    fn compact(&mut self, positions: &mut [impl Positioned]) {
        let mut from = self.start;
        for to in 1..=self.len {
            from = self.live.first_from(from);
            self.log[to] = self.log[from];
            from += 1;
        }
        let kept = &self.log[..self.log.len().min(self.len + 1)];
        for (position, &id) in kept.iter().enumerate().skip(1) {
            if let Some(&later) = kept.get(position + LOOKAHEAD) {
                prefetch(positions, later as usize);
            }
            *positions[id as usize].position() = position as u32;
        }
        (self.start, self.end) = (1, self.len + 1);
        self.log.grow(log_len(self.len as u64) as usize);
        self.live.grow(self.log.len());
        self.live.fill();
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn both_ends_match_a_deque_across_compactions() {
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        let (mut queue, mut deque) = (LogQueue::default(), VecDeque::new());
        let mut positions = [0u32; 100];
        for _ in 0..100_000 {
            let id = rng.random_range(0..100);
            match rng.random_range(0..10) {
                0 if !deque.is_empty() => {
                    assert_eq!(Some(queue.oldest()), deque.pop_front());
                    queue.remove_oldest();
                }
                1 if !deque.is_empty() => {
                    assert_eq!(Some(queue.newest()), deque.pop_back());
                    queue.remove_newest();
                }
                _ => {
                    if let Some(index) = deque.iter().position(|&queued| queued == id) {
                        deque.remove(index);
                        queue.renew(id, &mut positions);
                    } else {
                        queue.push(id, &mut positions);
                    }
                    deque.push_back(id);
                }
            }
        }
        assert!(queue.log.len() as u64 <= log_len(100));
    }
}
