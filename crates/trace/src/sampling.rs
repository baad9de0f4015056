//! Spatial sampling: an object is in or out by a hash of its key, before it is interned.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::interning::Expanded;
use crate::{Chunk, Key, Keys};

/// Which objects to keep.
#[derive(Clone, Copy, Debug)]
pub struct Sampling {
    /// The share of the objects to keep, above 0 and at most 1.
    pub rate: f64,
    /// Another seed keeps other objects.
    pub seed: u64,
}

impl Sampling {
    #[inline]
    pub(crate) fn keeps(self, key: Key<'_>) -> bool {
        let hash = match key {
            Key::Number(number) => xxh3_64_with_seed(&number.to_le_bytes(), self.seed),
            Key::Text(text) => xxh3_64_with_seed(text, self.seed),
            Key::Block(volume, number) => {
                xxh3_64_with_seed(&number.to_le_bytes(), xxh3_64_with_seed(volume, self.seed))
            }
        };
        hash <= (self.rate * u64::MAX as f64) as u64
    }

    /// Drops from the chunk's columns the requests that are not in the sample, and returns the keys
    /// that are left.
    pub(crate) fn thin<'a>(
        self,
        keys: Keys<'a>,
        chunk: &mut Chunk,
        kept: &'a mut Expanded,
    ) -> Keys<'a> {
        let places: Vec<_> = (0..keys.len()).filter(|&at| self.keeps(keys.get(at))).collect();
        for invalidation in &mut chunk.invalidations {
            invalidation.after =
                places.partition_point(|&at| at < invalidation.after as usize) as u32;
        }
        chunk.values.pick(&places);
        kept.pick(keys, &places)
    }
}
