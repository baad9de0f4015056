//! A set of small integers, a bit each.

use missmark_memory::{Array, prefetch};

use super::array_bytes;

#[derive(Default)]
pub(crate) struct Bitset {
    words: Array<u64>,
}

impl Bitset {
    pub fn bytes(len: u64) -> u64 {
        array_bytes::<u64>(len.div_ceil(64))
    }

    /// Grows the set's range to cover the integers below `len`.
    pub fn grow(&mut self, len: usize) {
        self.words.grow(len.div_ceil(64));
    }

    pub fn words(&self) -> &[u64] {
        &self.words
    }

    /// Makes every integer in the set's range a member.
    pub fn fill(&mut self) {
        self.words.fill(u64::MAX);
    }

    /// Likewise for a range that starts and ends between words.
    pub fn fill_words(&mut self, range: std::ops::Range<usize>) {
        self.words[range.start / 64..range.end / 64].fill(u64::MAX);
    }

    #[inline(always)]
    pub fn prefetch(&self, index: usize) {
        prefetch(&self.words, index / 64);
    }

    #[inline(always)]
    pub fn contains(&self, index: usize) -> bool {
        self.words.get(index / 64).is_some_and(|word| word >> (index % 64) & 1 != 0)
    }

    #[inline(always)]
    pub fn insert(&mut self, index: usize) {
        self.words[index / 64] |= 1 << (index % 64);
    }

    #[inline(always)]
    pub fn remove(&mut self, index: usize) {
        self.words[index / 64] &= !(1 << (index % 64));
    }

    /// The least member at or after `index`. There must be one.
    #[inline(always)]
    pub fn first_from(&self, mut index: usize) -> usize {
        let mut word = self.words[index / 64] >> (index % 64);
        while word == 0 {
            index = (index | 63) + 1;
            word = self.words[index / 64];
        }
        index + word.trailing_zeros() as usize
    }

    /// Likewise, where members are far apart. The range must go on for a word past the answer.
    #[inline(always)]
    pub fn sparse_first_from(&self, mut index: usize) -> usize {
        // Looking at 64 bits wherever they start makes a second turn rare, and so predictable.
        loop {
            let (high, low) = (self.words[index / 64 + 1], self.words[index / 64]);
            let window = ((u128::from(high) << 64 | u128::from(low)) >> (index % 64)) as u64;
            if window != 0 {
                return index + window.trailing_zeros() as usize;
            }
            index += 64;
        }
    }

    /// The greatest member at or before `index`. There must be one.
    #[inline(always)]
    pub fn last_up_to(&self, mut index: usize) -> usize {
        let mut word = self.words[index / 64] << (63 - index % 64);
        while word == 0 {
            index = (index & !63) - 1;
            word = self.words[index / 64];
        }
        index - word.leading_zeros() as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn searches_cross_empty_words() {
        let mut set = Bitset::default();
        set.grow(400);
        [0, 63, 64, 320].into_iter().for_each(|member| set.insert(member));
        assert_eq!([0, 1, 64, 65].map(|index| set.first_from(index)), [0, 63, 64, 320]);
        assert_eq!([62, 63, 319, 399].map(|index| set.last_up_to(index)), [0, 63, 64, 320]);
        assert!(!set.contains(1 << 30));
    }
}
