//! Tells a program's fetches from its data accesses, without a branch that could not be predicted.

use std::hint::select_unpredictable;

use missmark_trace::{Access, AccessKind};

/// A set of indices into a slice, a bit each.
#[derive(Default)]
pub struct IndexSet(Vec<u64>);

/// The places of the set bits, in rising order.
#[inline(always)]
fn indices(mut words: impl Iterator<Item = u64>) -> impl Iterator<Item = usize> {
    let (mut bits, mut start) = (0_u64, 0_usize.wrapping_sub(64));
    std::iter::from_fn(move || {
        while bits == 0 {
            (bits, start) = (words.next()?, start.wrapping_add(64));
        }
        let lowest = bits.trailing_zeros();
        bits &= bits - 1;
        Some(start + lowest as usize)
    })
}

impl IndexSet {
    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = usize> {
        indices(self.0.iter().copied())
    }

    fn len(&self) -> u64 {
        self.0.iter().map(|bits| u64::from(bits.count_ones())).sum()
    }
}

/// A slice of accesses, parted into data accesses and instruction fetches.
#[derive(Default)]
pub struct Partition {
    pub data: IndexSet,
    /// The fetches that need a lookup: all but the repeats.
    pub fetches: IndexSet,
    /// The number of fetches, repeats included.
    pub instructions: u64,
    /// The number of fetches that lie within the line at which the fetch before ended, as most do.
    pub repeats: u64,
    /// An upper bound on the size of any access in the slice.
    pub size_bound: u32,
}

impl Partition {
    /// The indices of the repeats, among the `len` accesses that were split.
    pub fn repeats(&self, len: usize) -> impl Iterator<Item = usize> {
        let words =
            self.data.0.iter().zip(&self.fetches.0).map(|(data, fetches)| !(data | fetches));
        indices(words).take_while(move |&at| at < len)
    }

    /// `line` is the size of the lines in which repeats are looked for, or 0 to look for none.
    pub fn split(&mut self, accesses: &[Access], line: u64) {
        self.data.0.clear();
        self.fetches.0.clear();
        let (mut previous, mut sizes) = (0, 0);
        for group in accesses.chunks(64) {
            // Each bit comes in at the bottom, which is cheapest, and the words are then reversed.
            let (mut data, mut repeats) = (0_u64, 0_u64);
            for &Access { address, size, kind, .. } in group {
                let (last, is_data) = (address + u64::from(size - 1), kind != AccessKind::Fetch);
                data = 2 * data + u64::from(is_data);
                repeats =
                    2 * repeats + u64::from(((address ^ previous) | (last ^ previous)) < line);
                previous = select_unpredictable(is_data, previous, last);
                sizes |= size;
            }
            let in_order = |bits: u64| bits.reverse_bits() >> (64 - group.len());
            self.data.0.push(in_order(data));
            self.fetches.0.push(in_order(!(data | repeats)));
        }
        // The slice's first fetch is never a repeat, as there is none before it to compare with.
        if let Some(first) = accesses.iter().position(|access| access.kind == AccessKind::Fetch) {
            self.fetches.0[first / 64] |= 1 << (first % 64);
        }
        self.instructions = accesses.len() as u64 - self.data.len();
        (self.repeats, self.size_bound) = (self.instructions - self.fetches.len(), sizes);
    }
}
