//! A label at each position, and a search for the last earlier position with a lower one.
//!
//! The labels are the leaves of a 64-ary tree, in which an entry is at most the least label below
//! it. Labels only rise, so an entry may be too low: all start at 0, and a search corrects those
//! that mislead it. With four entries a node:
//!
//! ```text
//! level 1    2         0         0
//! leaves     5 2 . 7   . 6 . 4   3 . . .       . is empty
//! position   0         4         8
//! ```
//!
//! A search from 8 for a label below 3 tries the leaf at 4, raises its entry to 4, and finds position 1.

use std::ops::Range;

use missmark_memory::Array;
use wide::u8x16;

use super::array_bytes;

const FAN: usize = 64;
/// Six levels cover every 32-bit position.
const LEVELS: usize = 6;

type Node = [u8; FAN];

#[derive(Default)]
pub(crate) struct LabelTree {
    /// The levels one after another, leaves first.
    nodes: Array<Node>,
    level_starts: [usize; LEVELS],
}

fn level_lens(positions: u64) -> impl Iterator<Item = u64> {
    std::iter::successors(Some(positions / 64 + 1), |&len| Some(len.div_ceil(64))).take(LEVELS)
}

/// A bit for each entry that is at most `most`.
#[inline(always)]
fn at_most(node: &[u8], most: u8) -> u64 {
    let (most, mut bits) = (u8x16::splat(most), 0);
    for (at, &part) in node.as_chunks::<16>().0.iter().enumerate() {
        let part = u8x16::from_array(part);
        bits |= u64::from(part.min(most).simd_eq(part).to_bitmask()) << (16 * at);
    }
    bits
}

#[inline(never)]
fn least(node: &Node) -> u8 {
    node.iter().copied().fold(u8::MAX, u8::min)
}

impl LabelTree {
    pub fn bytes(positions: u64) -> u64 {
        array_bytes::<Node>(level_lens(positions).sum())
    }

    /// Keeps the labels before `kept`, and sets the others, up to `positions`, to `empty`.
    pub fn reset(&mut self, kept: usize, positions: u64, empty: u8) {
        let mut nodes = 0;
        for (start, len) in self.level_starts.iter_mut().zip(level_lens(positions)) {
            *start = nodes;
            nodes += len as usize;
        }
        self.nodes.grow(nodes);
        let (leaves, upper) = self.nodes.split_at_mut(self.level_starts[1]);
        leaves.as_flattened_mut()[kept..].fill(empty);
        upper.fill([0; FAN]);
    }

    /// The labels. One may be lowered only beyond where any search has started since the reset.
    #[inline(always)]
    pub fn labels(&mut self) -> &mut [u8] {
        self.nodes.as_flattened_mut()
    }

    /// For each 64 positions, a bit for each label that is at most `most`.
    pub fn masks(&self, most: u8) -> impl ExactSizeIterator<Item = u64> {
        self.nodes[..self.level_starts[1]].iter().map(move |leaf| at_most(leaf, most))
    }

    /// The first position in a range whose label is at most `most`, or else the range's end.
    #[inline]
    pub fn first_in(&self, Range { mut start, end }: Range<usize>, most: u8) -> usize {
        while start < end {
            let found = at_most(&self.nodes.as_flattened()[start..start + FAN], most);
            if found != 0 {
                return end.min(start + found.trailing_zeros() as usize);
            }
            start += FAN;
        }
        end
    }

    /// The last position before `end` whose label is at most `most`.
    #[inline(always)]
    pub fn last_before(&mut self, end: usize, most: u8) -> Option<usize> {
        // The first look ends just before `end`. A load that took in the label which the caller has
        // just written there would have to wait for it.
        let Some(start) = end.checked_sub(FAN) else { return self.search(end, most) };
        match at_most(&self.nodes.as_flattened()[start..start + FAN], most) {
            0 => self.search(start, most),
            found => Some(start + found.ilog2() as usize),
        }
    }

    #[inline(always)]
    fn search(&mut self, mut end: usize, most: u8) -> Option<usize> {
        let (mut level, mut is_whole_node) = (0, false);
        loop {
            let last = end.checked_sub(1)?;
            let (index, node) = (last / FAN, &self.nodes[self.level_starts[level] + last / FAN]);
            let found = at_most(node, most) << (FAN - 1 - last % FAN);
            if found == 0 {
                if is_whole_node {
                    let least = least(node);
                    self.nodes[self.level_starts[level + 1] + index / FAN][index % FAN] = least;
                }
                (level, end, is_whole_node) = (level + 1, index, false);
            } else if level == 0 {
                return Some(last - found.leading_zeros() as usize);
            } else {
                let child = last - found.leading_zeros() as usize;
                (level, end, is_whole_node) = (level - 1, FAN * (child + 1), true);
            }
        }
    }
}
