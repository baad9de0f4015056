//! An estimate of how many different keys there have been, for when they are not all kept:
//! HyperLogLog (Flajolet and others, 2007), with a standard error of 0.4%.

use xxhash_rust::xxh3::xxh3_64_with_seed;

const INDEX_BITS: u32 = 16;

/// For each value of a hash's low bits, one more than the most leading zeros that were seen.
#[derive(Clone)]
pub struct Distinct(Vec<u8>);

impl Distinct {
    pub fn new() -> Self {
        Self(vec![0; 1 << INDEX_BITS])
    }

    /// Counts a key. Keys of different `kind`s are different.
    #[inline(always)]
    pub fn add(&mut self, kind: u64, key: &[u8]) {
        let hash = xxh3_64_with_seed(key, kind);
        let register = &mut self.0[hash as usize % (1 << INDEX_BITS)];
        *register = (*register).max(hash.leading_zeros() as u8 + 1);
    }

    pub fn estimate(&self) -> u64 {
        let (all, empty) =
            (self.0.len() as f64, self.0.iter().filter(|&&it| it == 0).count() as f64);
        let harmonic =
            0.7213 * all * all / self.0.iter().map(|&it| (-f64::from(it)).exp2()).sum::<f64>();
        // While some registers are still empty, their share is the better guide.
        (if harmonic < 3.0 * all && empty > 0.0 { all * (all / empty).ln() } else { harmonic })
            as u64
    }
}
