//! A set of trace positions that can give up its greatest: a bitset under a 64-ary tree of bitsets.

use missmark_memory::{Array, prefetch};

use super::array_bytes;

/// Enough for 64-bit positions.
const MOST_LEVELS: usize = 11;

pub(crate) struct PositionSet {
    /// All levels, leaves first. A bit above the leaves says that its word below is not zero.
    words: Array<u64>,
    level_starts: [usize; MOST_LEVELS],
    levels: usize,
    /// The greatest member, or 0 if there is none.
    greatest: u64,
}

/// The words in each level, leaves first. There are at least two levels.
fn level_lens(positions: u64) -> impl Iterator<Item = u64> {
    let leaves = (positions / 64 + 1).max(2);
    std::iter::successors(Some(leaves), |&len| (len > 1).then(|| len.div_ceil(64)))
}

impl PositionSet {
    pub fn bytes(positions: u64) -> u64 {
        array_bytes::<u64>(level_lens(positions).sum())
    }

    /// An empty set for members below `positions`.
    pub fn new(positions: u64) -> Self {
        let mut level_starts = [0; MOST_LEVELS];
        let (mut levels, mut words) = (0, 0);
        for len in level_lens(positions) {
            level_starts[levels] = words;
            levels += 1;
            words += len as usize;
        }
        Self { words: Array::zeroed(words), level_starts, levels, greatest: 0 }
    }

    #[inline(always)]
    pub fn prefetch(&self, position: u64) {
        prefetch(&self.words, (position / 64) as usize);
    }

    #[inline(always)]
    pub fn contains(&self, position: u64) -> bool {
        self.words[(position / 64) as usize] >> (position % 64) & 1 != 0
    }

    #[inline(always)]
    pub fn greatest(&self) -> u64 {
        self.greatest
    }

    #[inline(always)]
    pub fn insert(&mut self, position: u64) {
        self.greatest = self.greatest.max(position);
        let mut index = (position / 64) as usize;
        self.words[index] |= 1 << (position % 64);
        // A leaf word is often empty, the word above it seldom: only that test predicts well.
        for level in 1..self.levels {
            let word = &mut self.words[self.level_starts[level] + index / 64];
            let before = *word;
            *word |= 1 << (index % 64);
            if before != 0 {
                break;
            }
            index /= 64;
        }
    }

    /// Removes the greatest member. There must be one.
    #[inline(always)]
    pub fn remove_greatest(&mut self) {
        let mut index = std::mem::take(&mut self.greatest);
        for level in 0..self.levels {
            let word = &mut self.words[self.level_starts[level] + (index / 64) as usize];
            *word &= !(1 << (index % 64));
            index /= 64;
            if let Some(bit) = word.checked_ilog2() {
                index = index * 64 + u64::from(bit);
                for below in (0..level).rev() {
                    let word = self.words[self.level_starts[below] + index as usize];
                    index = index * 64 + u64::from(word.ilog2());
                }
                self.greatest = index;
                return;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn members_leave_greatest_first_beyond_32_bits() {
        let members = [1, 63, 64, 4095, 4096, 1 << 18, (1 << 32) - 1, 1 << 32, (1 << 32) + 70];
        let mut set = PositionSet::new((1 << 32) + 71);
        members.into_iter().for_each(|member| set.insert(member));
        for member in members.into_iter().rev() {
            assert_eq!(set.greatest(), member);
            set.remove_greatest();
            assert!(!set.contains(member));
        }
        assert_eq!(set.greatest(), 0);
    }
}
