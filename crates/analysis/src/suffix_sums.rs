//! Weights at positions, and the sum of all after any position: a 16-ary tree whose nodes hold, for
//! each child, the sum of the children after it. A query is a load a level, and an update a vector
//! addition a level.

use missmark_memory::{Array, footprint, prefetch};

const FAN: usize = 16;

/// For each child, all ones at the children before it.
static BEFORE: [[u64; FAN]; FAN] = {
    let (mut masks, mut at) = ([[0; FAN]; FAN], 0);
    while at < FAN * FAN {
        masks[at / FAN][at % FAN] = if at % FAN < at / FAN { u64::MAX } else { 0 };
        at += 1;
    }
    masks
};

/// Sums wrap, which is exact as long as each answer fits 64 bits.
#[derive(Default)]
pub struct SuffixSums {
    nodes: Array<[u64; FAN]>,
    /// Where each level's nodes start, leaves first.
    levels: Vec<usize>,
}

impl SuffixSums {
    pub fn bytes(positions: u64) -> u64 {
        footprint(positions * 9 + 2048)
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
        self.nodes.fill([0; FAN]);
        self.nodes.grow(nodes);
    }

    #[inline(always)]
    pub fn prefetch(&self, position: usize) {
        prefetch(self.nodes.as_flattened(), position / FAN * FAN);
        prefetch(self.nodes.as_flattened(), position / FAN * FAN + FAN / 2);
    }

    /// Adds a weight at a position, and returns the sum of those after it.
    #[inline(always)]
    pub fn add(&mut self, mut position: usize, weight: u64) -> u64 {
        let mut after = 0_u64;
        for &level in &self.levels {
            let (node, child) = (&mut self.nodes[level + position / FAN], position % FAN);
            after = after.wrapping_add(node[child]);
            for (sum, mask) in node.iter_mut().zip(&BEFORE[child]) {
                *sum = sum.wrapping_add(weight & mask);
            }
            position /= FAN;
        }
        after
    }
}
