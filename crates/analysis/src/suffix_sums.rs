//! Weights at positions, and the sum of all after any position: a 16-ary tree whose nodes hold, for
//! each child, the sum of the children after it. A query is a load a level, and an update a vector
//! addition a level.

use std::ops::BitAnd;

use bytemuck::Pod;
use missmark_memory::{Array, footprint, prefetch};

const FAN: usize = 16;

/// An integer that sums wrap in. The narrower it is, the fewer vectors a node takes.
pub trait Weight: Pod + BitAnd<Output = Self> {
    /// For each child, all ones at the children before it.
    const BEFORE: &[[Self; FAN]; FAN];

    fn plus(self, other: Self) -> Self;
}

macro_rules! weights {
    ($($type:ty),*) => {$(
        impl Weight for $type {
            const BEFORE: &[[Self; FAN]; FAN] = &{
                let (mut masks, mut at) = ([[0; FAN]; FAN], 0);
                while at < FAN * FAN {
                    masks[at / FAN][at % FAN] = if at % FAN < at / FAN { Self::MAX } else { 0 };
                    at += 1;
                }
                masks
            };

            #[inline(always)]
            fn plus(self, other: Self) -> Self {
                self.wrapping_add(other)
            }
        }
    )*};
}
weights!(u32, u64);

/// Sums wrap, which is exact as long as each answer fits `T`.
#[derive(Default)]
pub struct SuffixSums<T: Weight> {
    nodes: Array<[T; FAN]>,
    /// Where each level's nodes start, leaves first.
    levels: Vec<usize>,
}

impl<T: Weight> SuffixSums<T> {
    pub fn bytes(positions: u64) -> u64 {
        footprint((positions + positions / 8 + 256) * size_of::<T>() as u64)
    }

    /// Makes all of `positions` weigh nothing.
    pub fn reset(&mut self, positions: usize) {
        let (mut nodes, mut len) = (0, positions);
        self.levels.clear();
        while len > 1 {
            len = len.div_ceil(FAN);
            self.levels.push(nodes);
            nodes += len;
        }
        self.nodes.fill([T::zeroed(); FAN]);
        self.nodes.grow(nodes);
    }

    #[inline(always)]
    pub fn prefetch(&self, position: usize) {
        prefetch(self.nodes.as_flattened(), position / FAN * FAN);
        prefetch(self.nodes.as_flattened(), position / FAN * FAN + FAN / 2);
    }

    /// Adds a weight at a position, and returns the sum of those after it.
    #[inline(always)]
    pub fn add(&mut self, mut position: usize, weight: T) -> T {
        let mut after = T::zeroed();
        for &level in &self.levels {
            let (node, child) = (&mut self.nodes[level + position / FAN], position % FAN);
            after = after.plus(node[child]);
            let (sums, mask) = (*node, &T::BEFORE[child]);
            *node = std::array::from_fn(|at| sums[at].plus(weight & mask[at]));
            position /= FAN;
        }
        after
    }
}
