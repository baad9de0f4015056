//! A set of positions that can remove its greatest member at or below any position. Positions are
//! added in rising order.
//!
//! It is a bitset under a 64-ary tree of bitsets, in which a clear bit says that the word below it
//! is empty. A set bit promises nothing: all start set, and a search clears those that it finds
//! untrue. So adding and removing write only a leaf. With words of four bits:
//!
//! ```text
//! level 1    0      1      1      1
//! leaves     0000   0110   0000   0001     members 5, 6 and 15
//! position   0      4      8      12
//! ```
//!
//! A search from 13 finds nothing in its own leaf and goes up. It finds the leaf at 8 empty and
//! clears that leaf's bit, and then takes 6 from the leaf at 4.

use missmark_memory::Array;

use super::array_bytes;

/// Six levels of 64-bit words cover every 32-bit position.
const MOST_LEVELS: usize = 6;

#[derive(Default)]
pub(crate) struct PositionSet {
    leaves: Array<u64>,
    /// The levels above the leaves, one after another.
    upper: Array<u64>,
    /// Where each level starts in `upper`.
    level_starts: [usize; MOST_LEVELS],
}

/// The words in each level, leaves first.
fn level_lens(positions: u64) -> impl Iterator<Item = u64> {
    std::iter::successors(Some(positions / 64 + 1), |&len| Some(len.div_ceil(64))).take(MOST_LEVELS)
}

#[inline(always)]
fn at_or_below(word: u64, bit: usize) -> u64 {
    word & u64::MAX >> (63 - bit % 64)
}

impl PositionSet {
    pub fn bytes(positions: u64) -> u64 {
        array_bytes::<u64>(positions / 64 + 1)
            + array_bytes::<u64>(level_lens(positions).skip(1).sum())
    }

    /// Empties the set, and sizes it for members below `positions`.
    pub fn reset(&mut self, positions: u64) {
        let mut words = 0;
        for (level, len) in level_lens(positions).enumerate().skip(1) {
            self.level_starts[level] = words;
            words += len as usize;
        }
        self.leaves.fill(0);
        self.leaves.grow(positions as usize / 64 + 1);
        self.upper.grow(words);
        self.upper.fill(u64::MAX);
    }

    pub fn words(&self) -> &[u64] {
        &self.leaves
    }

    /// Adds a position. It must not be below any position that a search has started from, since the
    /// tree may already say that those leaves are empty.
    #[inline(always)]
    pub fn insert(&mut self, position: u32) {
        self.leaves[position as usize / 64] |= 1 << (position % 64);
    }

    /// Removes the greatest member at or below `position`, and says whether there was one.
    #[inline(always)]
    pub fn remove_at_or_below(&mut self, position: u32) -> bool {
        let mut index = position as usize / 64;
        let mut candidates = at_or_below(self.leaves[index], position as usize);
        if candidates == 0 {
            let Some(earlier) = self.occupied_leaf_before(index) else { return false };
            (index, candidates) = (earlier, self.leaves[earlier]);
        }
        self.leaves[index] ^= 1 << (candidates | 1).ilog2();
        true
    }

    #[inline(always)]
    fn occupied_leaf_before(&mut self, leaf: usize) -> Option<usize> {
        // `limit` is an exclusive bound on the bits of `level` that may lead to the answer.
        let (mut level, mut limit) = (1, leaf);
        loop {
            let last = limit.checked_sub(1)?;
            let word = self.level_starts[level] + last / 64;
            let candidates = at_or_below(self.upper[word], last);
            if candidates == 0 {
                (level, limit) = (level + 1, last / 64);
                continue;
            }
            let child = last / 64 * 64 + candidates.ilog2() as usize;
            let below = if level == 1 {
                self.leaves[child]
            } else {
                self.upper[self.level_starts[level - 1] + child]
            };
            if below == 0 {
                self.upper[word] ^= 1 << (child % 64);
            } else if level == 1 {
                return Some(child);
            } else {
                (level, limit) = (level - 1, 64 * child + 64);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn it_agrees_with_an_ordered_set_across_all_levels() {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(3);
        let mut set = PositionSet::default();
        for widest_step in [2, 100, 20_000] {
            set.reset(widest_step * 5000);
            let (mut plain, mut now) = (BTreeSet::new(), 0);
            for _ in 0..4999 {
                now += random.random_range(1..=widest_step as u32);
                let from = now - (random.random::<f64>().powi(6) * f64::from(now)) as u32;
                let expected = plain.range(..=from).next_back().copied();
                assert_eq!(
                    set.remove_at_or_below(from),
                    expected.is_some_and(|it| plain.remove(&it))
                );
                set.insert(now);
                plain.insert(now);
            }
            let members = |word: usize| set.words()[word].count_ones() as usize;
            assert_eq!((0..set.words().len()).map(members).sum::<usize>(), plain.len());
            assert!(plain.iter().all(|&it| set.words()[it as usize / 64] >> (it % 64) & 1 == 1));
        }
    }
}
