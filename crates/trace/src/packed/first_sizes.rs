//! Each object's first size, from which a packed trace stores its later ones as changes.

use missmark_memory::{Array, prefetch};

/// How many requests before its turn an object's size is prefetched.
const LOOKAHEAD: usize = 64;

/// The sizes are looked up at random, so they are kept in halves, of which most traces need one.
#[derive(Default)]
pub struct FirstSizes {
    low: Array<u32>,
    /// Empty until a size needs it.
    high: Array<u32>,
    bits: u64,
}

impl FirstSizes {
    /// The bits that are set in any size.
    pub fn bits(&self) -> u64 {
        self.bits
    }

    /// Adds the sizes of the newest objects, which make `objects` in all.
    pub fn extend_to(&mut self, objects: usize, sizes: &[u64]) {
        self.bits = sizes.iter().fold(self.bits, |bits, size| bits | size);
        for (half, shift) in [(&mut self.low, 0), (&mut self.high, 32)] {
            if shift == 0 || self.bits >> shift != 0 {
                half.grow(objects);
                let new = half[objects - sizes.len()..].iter_mut();
                new.zip(sizes).for_each(|(half, size)| *half = (size >> shift) as u32);
            }
        }
    }

    /// Turns the changes of these requests into their sizes. No changes stand for all 0.
    pub fn apply(&self, ids: &[u32], changes: &mut Vec<u64>) {
        let low = &*self.low;
        let lows = ids.iter().enumerate().map(|(at, &id)| {
            if let Some(&coming) = ids.get(at + LOOKAHEAD) {
                prefetch(low, coming as usize);
            }
            u64::from(low[id as usize])
        });
        if changes.is_empty() {
            changes.extend(lows);
        } else {
            changes.iter_mut().zip(lows).for_each(|(size, low)| *size ^= low);
        }
        if !self.high.is_empty() {
            for (size, &id) in changes.iter_mut().zip(ids) {
                *size ^= u64::from(self.high[id as usize]) << 32;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wide_size_may_follow_narrow_ones() {
        let (mut first, mut sizes) = (FirstSizes::default(), Vec::new());
        first.extend_to(2, &[7, 9]);
        first.apply(&[0, 1, 0], &mut sizes);
        assert_eq!(sizes, [7, 9, 7]);
        first.extend_to(3, &[5 << 32 | 1]);
        first.extend_to(4, &[2]);
        sizes = vec![0, 3, 1 << 33, 0];
        first.apply(&[2, 1, 0, 3], &mut sizes);
        assert_eq!(sizes, [5 << 32 | 1, 10, 1 << 33 | 7, 2]);
    }
}
