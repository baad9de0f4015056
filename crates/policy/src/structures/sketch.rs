//! An ageing count-min sketch whose four counters for an object share one word, so that a request
//! is one load and one store. It grows with what the cache can hold, and keeps its counts.
//!
//! An id's hash picks a word, and then one counter in each of the word's four rows:
//!
//! ```text
//!  row 3       row 2       row 1       row 0      16 bits a row
//! [. . 5 .]   [3 . . .]   [. . . 7]   [. 3 . .]    4 bits a counter
//! ```
//!
//! A request raises those four, up to 15, and the estimate is the least of them: here 3. Growing
//! repeats the words, so an id finds its counters whichever copy its hash now picks.
//! `docs/reference/policies.md` gives the hash and the schedule of growth and halving.

use missmark_memory::{Array, prefetch};

use super::array_bytes;
use crate::Config;

const FIRST_WORDS: usize = 16;
/// Whether to grow or to halve is checked once in this many requests.
const UPKEEP: u64 = 16;
/// The lowest bit of every counter in a word.
const LOW_BITS: u64 = 0x1111_1111_1111_1111;

/// For each value of the hash's top byte, a mask with the lowest bit of one counter in each row.
static COUNTERS: [u64; 256] = {
    let (mut masks, mut at) = ([0; 256], 0);
    while at < 1024 {
        let (byte, row) = (at / 4, at % 4);
        masks[byte] |= 1 << (16 * row + 4 * (byte >> (2 * row) & 3));
        at += 1;
    }
    masks
};

#[inline(always)]
pub(super) fn hash(id: u32) -> u64 {
    let spread = (u64::from(id) + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (spread ^ spread >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93)
}

pub(crate) struct Sketch {
    words: Array<u64>,
    capacity: u64,
    requests: u64,
    /// The total weight of the requests, whose mean says how many objects the cache can hold.
    weight: u128,
    /// The highest id so far. There is no use in many more words than objects.
    highest: u32,
    halved_at: u64,
    /// The count of requests at which growth or ageing is next possible.
    upkeep_at: u64,
}

impl Sketch {
    pub fn new(capacity: u64) -> Self {
        Self {
            words: Array::zeroed(FIRST_WORDS),
            capacity,
            requests: 0,
            weight: 0,
            highest: 0,
            halved_at: 0,
            upkeep_at: UPKEEP,
        }
    }

    pub fn bytes(config: &Config) -> u64 {
        array_bytes::<u64>(config.most_residents().next_power_of_two().max(FIRST_WORDS as u64))
    }

    /// The index of the object's word, and the mask of its counters there.
    #[inline(always)]
    fn locate(&self, id: u32) -> (usize, u64) {
        let hash = hash(id);
        ((hash >> 24) as usize & (self.words.len() - 1), COUNTERS[(hash >> 56) as usize])
    }

    #[inline(always)]
    pub fn prefetch(&self, id: u32) {
        prefetch(&self.words, self.locate(id).0);
    }

    #[inline(always)]
    pub fn record(&mut self, id: u32, weight: u64) {
        let (index, counters) = self.locate(id);
        self.requests += 1;
        self.weight += u128::from(weight);
        self.highest = self.highest.max(id);
        let is_upkeep_due = self.requests == self.upkeep_at;
        let word = &mut self.words[index];
        // A counter is left alone if all four of its bits are set, so it stops at 15.
        let pairs = *word & *word >> 1;
        *word += counters & !(pairs & pairs >> 2);
        if is_upkeep_due {
            self.grow_and_age();
        }
    }

    #[inline(always)]
    pub fn estimate(&self, id: u32) -> u64 {
        let (index, counters) = self.locate(id);
        // The mask leaves one counter in each row, and the shifts bring it to the row's low bits.
        let kept = self.words[index] & (counters * 15);
        let folded = kept | kept >> 8;
        let rows = folded | folded >> 4;
        (0..4).map(|row| rows >> (16 * row) & 15).fold(15, u64::min)
    }

    #[inline]
    fn grow_and_age(&mut self) {
        let weight_limit = u128::from(self.capacity) * u128::from(self.requests);
        while self.words.len() <= self.highest as usize
            && self.weight.saturating_mul(self.words.len() as u128) < weight_limit
        {
            let len = self.words.len();
            self.words.grow(2 * len);
            self.words.copy_within(..len, len);
        }
        if self.requests - self.halved_at >= 10 * self.words.len() as u64 {
            self.halved_at = self.requests;
            self.words.iter_mut().for_each(|word| *word = *word >> 1 & (7 * LOW_BITS));
        }
        // No weight is below 1, so with a word for each unit of capacity the sketch never grows
        // again, and only the next halving needs a check.
        let words = self.words.len() as u64;
        self.upkeep_at = if words < self.capacity {
            self.requests + UPKEEP
        } else {
            self.halved_at + 10 * words
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_saturate_survive_growth_and_are_halved() {
        let mut sketch = Sketch::new(32);
        (0..9).for_each(|_| sketch.record(40, 1));
        assert_eq!((sketch.estimate(40), sketch.estimate(41)), (9, 0));
        (0..310).for_each(|_| sketch.record(7, 1));
        assert_eq!((sketch.words.len(), sketch.estimate(40), sketch.estimate(7)), (32, 9, 15));
        sketch.record(7, 1);
        assert_eq!((sketch.estimate(40), sketch.estimate(7)), (4, 7));
    }
}
