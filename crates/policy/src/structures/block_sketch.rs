//! Caffeine's count-min sketch. An id's hash picks a block of one CPU cache line, and then one of 32
//! counters in each of the block's four rows. Two ids seldom share all four, as they do in the one word
//! of a [`Sketch`](super::Sketch).

use missmark_memory::{Array, prefetch};

use super::array_bytes;

/// Four rows of two words, with sixteen counters of 4 bits in a word.
type Block = [u64; 8];

const LOW_BITS: u64 = 0x1111_1111_1111_1111;

/// It has no counters until it is [reset](Self::reset).
#[derive(Default)]
pub(crate) struct BlockSketch {
    blocks: Array<Block>,
    /// The requests that have raised a counter, less what halving has taken back.
    additions: u64,
    period: u64,
}

fn blocks_for(objects: u64) -> u64 {
    objects.next_power_of_two().div_ceil(8)
}

/// The word and the shift of an id's counter in a row.
#[inline(always)]
fn counter(hash: u64, row: usize) -> (usize, u64) {
    let column = hash >> (44 + 5 * row);
    (2 * row + (column >> 4 & 1) as usize, 4 * (column & 15))
}

impl BlockSketch {
    pub fn bytes(objects: u64) -> u64 {
        array_bytes::<Block>(blocks_for(objects))
    }

    /// Forgets all counts, and takes a word for each of so many objects.
    #[cold]
    pub fn reset(&mut self, objects: u64) {
        *self = Self { period: 10 * objects, ..Self::default() };
        self.blocks.grow(blocks_for(objects) as usize);
    }

    #[inline(always)]
    pub fn words(&self) -> u64 {
        8 * self.blocks.len() as u64
    }

    /// The additions at which the counts are halved.
    #[inline(always)]
    pub fn period(&self) -> u64 {
        self.period
    }

    #[inline(always)]
    fn locate(&self, id: u32) -> (usize, u64) {
        let hash = super::sketch::hash(id);
        ((hash >> 16) as usize & self.blocks.len().wrapping_sub(1), hash)
    }

    #[inline(always)]
    pub fn prefetch(&self, id: u32) {
        prefetch(&self.blocks, self.locate(id).0);
    }

    #[inline(always)]
    pub fn record(&mut self, id: u32) {
        let (index, hash) = self.locate(id);
        let (block, mut added) = (&mut self.blocks[index], 0);
        for row in 0..4 {
            let (word, shift) = counter(hash, row);
            let has_room = u64::from(block[word] >> shift & 15 != 15);
            block[word] += has_room << shift;
            added |= has_room;
        }
        self.additions += added;
        if self.additions == self.period {
            self.halve();
        }
    }

    #[inline(always)]
    pub fn estimate(&self, id: u32) -> u64 {
        let (index, hash) = self.locate(id);
        let block = &self.blocks[index];
        let counters = (0..4).map(|row| counter(hash, row));
        counters.map(|(word, shift)| block[word] >> shift & 15).fold(15, u64::min)
    }

    #[cold]
    fn halve(&mut self) {
        let mut odd = 0;
        for word in self.blocks.as_flattened_mut() {
            odd += u64::from((*word & LOW_BITS).count_ones());
            *word = *word >> 1 & (7 * LOW_BITS);
        }
        self.additions = self.additions.saturating_sub(odd / 4) / 2;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_requests_that_raise_a_count_bring_the_halving_nearer() {
        let mut sketch = BlockSketch::default();
        sketch.reset(2);
        (0..99).for_each(|_| sketch.record(1));
        (0..4).for_each(|_| sketch.record(2));
        assert_eq!((sketch.estimate(1), sketch.estimate(2)), (15, 4));
        sketch.record(2);
        assert_eq!((sketch.estimate(1), sketch.estimate(2), sketch.additions), (7, 2, 9));
    }
}
