//! Amounts at positions, and the sum of all after any position: a tree whose nodes hold, for each
//! child, the sum of the children after it. A node is a cache line, so a query is a load a level, and
//! an update a vector addition a level.
//!
//! With four children a node, the sum after position 1 is 4 from its leaf and 4 from the root:
//!
//! ```text
//! root     [4           0]
//! leaves   [4 4 3 0]   [3 2 2 0]
//! amounts   2 0 1 3     1 1 0 2      not stored
//! ```

use std::num::Wrapping;
use std::ops::{Add, BitAnd, Not};

use bytemuck::Pod;
use missmark_memory::{Array, footprint, prefetch};

/// A sum that wraps, which is exact as long as each answer fits.
pub trait Sum: Pod + Add<Output = Self> + BitAnd<Output = Self> + Not<Output = Self> {}
impl Sum for Wrapping<u32> {}
impl Sum for Wrapping<u64> {}

pub struct SuffixSums<T: Sum, const FAN: usize> {
    /// `FAN` entries for each node.
    entries: Array<T>,
    /// The first node of each level, leaves first.
    levels: Vec<usize>,
    /// For each child, all bits set at the children before it.
    before: [[T; FAN]; FAN],
}

impl<T: Sum, const FAN: usize> Default for SuffixSums<T, FAN> {
    fn default() -> Self {
        let mask =
            |child| std::array::from_fn(|at| if at < child { !T::zeroed() } else { T::zeroed() });
        Self { entries: Array::new(), levels: Vec::new(), before: std::array::from_fn(mask) }
    }
}

impl<T: Sum, const FAN: usize> SuffixSums<T, FAN> {
    pub fn bytes(positions: u64) -> u64 {
        footprint((positions + positions / (FAN as u64 - 1) + 256) * size_of::<T>() as u64)
    }

    /// Makes room for so many positions, and sets all amounts to 0.
    pub fn reset(&mut self, positions: usize) {
        self.leaves().fill(T::zeroed());
        self.reset_above_leaves(positions);
    }

    /// Makes room for so many positions. The leaves are left as they are, for the caller to set.
    pub fn reset_above_leaves(&mut self, positions: usize) {
        let (leaves, mut nodes, mut len) = (self.leaves().len(), 0, positions);
        self.entries[leaves..].fill(T::zeroed());
        self.levels.clear();
        while len > 1 {
            len = len.div_ceil(FAN);
            self.levels.push(nodes);
            nodes += len;
        }
        self.entries.grow(nodes * FAN);
    }

    /// An entry for each position. Whatever is added to one is added to that position's sum alone.
    #[inline(always)]
    pub fn leaves(&mut self) -> &mut [T] {
        let end = self.levels.get(1).map_or(self.entries.len(), |&node| node * FAN);
        &mut self.entries[..end]
    }

    #[inline(always)]
    pub fn prefetch(&self, position: usize) {
        prefetch(&self.entries, position);
        prefetch(&self.entries, self.levels.get(1).map_or(0, |&node| node * FAN) + position / FAN);
    }

    /// Adds an amount at a position, and returns the sum of the amounts after it.
    #[inline(always)]
    pub fn add(&mut self, mut position: usize, amount: T) -> T {
        let (nodes, mut after) = (self.entries.as_chunks_mut::<FAN>().0, T::zeroed());
        for &level in &self.levels {
            let (node, child) = (&mut nodes[level + position / FAN], position % FAN);
            after = after + node[child];
            let (mut sums, before) = (*node, self.before[child]);
            for at in 0..FAN {
                sums[at] = sums[at] + (before[at] & amount);
            }
            *node = sums;
            position /= FAN;
        }
        after
    }
}
