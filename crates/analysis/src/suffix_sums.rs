//! Counts at positions, and the sum of all after any position: a 16-ary tree whose nodes hold, for
//! each child, the sum of the children after it. A query is a load a level, and an update a vector
//! addition a level.
//!
//! With four children a node, the sum after position 1 is 4 from its leaf and 4 from the root:
//!
//! ```text
//! root     [4           0]
//! leaves   [4 4 3 0]   [3 2 2 0]
//! counts    2 0 1 3     1 1 0 2      not stored
//! ```

use missmark_memory::{Array, footprint};

const FAN: usize = 16;

/// For each child, the vector that an increment there adds to its node: a 1 at each earlier child.
static BEFORE: [[u32; FAN]; FAN] = {
    let (mut ones, mut at) = ([[0; FAN]; FAN], 0);
    while at < FAN * FAN {
        ones[at / FAN][at % FAN] = (at % FAN < at / FAN) as u32;
        at += 1;
    }
    ones
};

/// Sums wrap, which is exact as long as each answer fits 32 bits.
#[derive(Default)]
pub struct SuffixSums {
    nodes: Array<[u32; FAN]>,
    /// Where each level's nodes start, leaves first.
    levels: Vec<usize>,
}

impl SuffixSums {
    pub fn bytes(positions: u64) -> u64 {
        footprint((positions + positions / 8 + 256) * 4)
    }

    /// Sets the counts at all of `positions` to 0.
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

    /// Adds one at a position, and returns the sum of the counts after it.
    #[inline(always)]
    pub fn increment(&mut self, mut position: usize) -> u32 {
        let mut after = 0_u32;
        for &level in &self.levels {
            let (node, child) = (&mut self.nodes[level + position / FAN], position % FAN);
            after = after.wrapping_add(node[child]);
            let (sums, ones) = (*node, &BEFORE[child]);
            *node = std::array::from_fn(|at| sums[at].wrapping_add(ones[at]));
            position /= FAN;
        }
        after
    }
}
