//! The count-min sketch, with a byte for each counter.

use crate::Limit;
use crate::memory::listed;

/// Four rows of four counters.
type Word = [[u8; 4]; 4];

const HIGHEST_COUNT: u8 = 15;

pub(crate) fn hash(key: u64) -> u64 {
    let spread = key.wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (spread ^ (spread >> 32)).wrapping_mul(0xD6E8_FEB8_6659_FD93)
}

pub(crate) struct Sketch {
    capacity: u128,
    words: Vec<Word>,
    requests: u128,
    requested_weight: u128,
    highest_key: u64,
    since_halving: usize,
}

impl Sketch {
    /// The most memory for each object of the trace, if keys are numbered from 0.
    pub(crate) const OBJECT_BYTES: u64 = listed::<Word>();

    pub(crate) fn new(limit: Limit) -> Self {
        Self {
            capacity: limit.wide(),
            words: vec![Word::default(); 16],
            requests: 0,
            requested_weight: 0,
            highest_key: 0,
            since_halving: 0,
        }
    }

    pub(crate) fn count(&mut self, key: u64, weight: u64) {
        for (word, row, column) in self.places(key) {
            let counter = &mut self.words[word][row][column];
            *counter = HIGHEST_COUNT.min(*counter + 1);
        }
        self.requests += 1;
        self.requested_weight += u128::from(weight);
        self.highest_key = self.highest_key.max(key);
        self.since_halving += 1;
        if self.requests.is_multiple_of(16) {
            while self.is_too_narrow() {
                self.words.extend_from_within(..);
            }
            if self.since_halving >= 10 * self.words.len() {
                self.words.iter_mut().flatten().flatten().for_each(|counter| *counter /= 2);
                self.since_halving = 0;
            }
        }
    }

    pub(crate) fn estimate(&self, key: u64) -> u8 {
        let counts = self.places(key).map(|(word, row, column)| self.words[word][row][column]);
        counts.into_iter().fold(HIGHEST_COUNT, u8::min)
    }

    fn is_too_narrow(&self) -> bool {
        let words = self.words.len() as u128;
        // Both sides are multiplied by the requests, so that the mean weight is not rounded.
        words <= self.highest_key.into()
            && words.saturating_mul(self.requested_weight) < self.capacity * self.requests
    }

    /// The word, row and column of each of the key's counters.
    fn places(&self, key: u64) -> [(usize, usize, usize); 4] {
        let hash = hash(key);
        let word = ((hash >> 24) % self.words.len() as u64) as usize;
        [0, 1, 2, 3].map(|row| (word, row, ((hash >> (56 + 2 * row)) % 4) as usize))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_stop_at_15_and_halve_after_ten_requests_a_word() {
        let mut sketch = Sketch::new(Limit::Objects(100));
        (0..159).for_each(|_| sketch.count(3, 1));
        assert_eq!(sketch.estimate(3), 15);
        sketch.count(3, 1);
        assert_eq!(sketch.estimate(3), 7);
    }

    #[test]
    fn growth_keeps_the_counts_and_stops_at_the_keys_or_the_capacity() {
        for (key, weight, words) in [(63, 1, 64), (64, 1, 128), (5000, 1, 1024), (5000, 32, 32)] {
            let mut sketch = Sketch::new(Limit::Bytes(1024));
            (0..16).for_each(|_| sketch.count(key, weight));
            assert_eq!((sketch.words.len(), sketch.estimate(key)), (words, 15));
        }
    }
}
