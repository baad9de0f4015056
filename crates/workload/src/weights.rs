//! What the keys of a key-value cache weigh, which outlasts their lives.

use missmark_memory::{Array, prefetch};
use missmark_trace::Chunk;

use crate::{AHEAD, mark};

/// The flag on a size that a record gave, and that is not just its key's.
const KNOWN: u64 = 1 << 63;

#[derive(Default)]
pub(super) struct Weights {
    /// Each key's latest weight.
    latest: Array<u64>,
    sum: u128,
    /// The most that the keys have weighed together.
    pub most: u128,
}

impl Weights {
    /// Replaces the chunk's sizes by weights, and marks the requests that change one.
    #[inline(never)]
    pub fn weigh(&mut self, chunk: &mut Chunk, overhead: u64, marks: &mut [u8]) {
        self.latest.grow(chunk.objects);
        let (ids, bare_sizes) = (&chunk.ids[..], &chunk.values.bare_sizes[..]);
        let (all, mut sum, mut most) = (&mut *self.latest, self.sum, self.most);
        let weight = |size: u64| (size + overhead).max(1);
        let requests = ids.iter().zip(&mut chunk.values.sizes).zip(marks);
        for (at, ((&id, size), mark)) in requests.enumerate() {
            prefetch(all, ids.get(at + AHEAD).map_or(0, |&id| id as usize));
            let latest = &mut all[id as usize];
            let earlier = *latest & !KNOWN;
            match bare_sizes.get(at).and_then(|size| size.checked_sub(1)) {
                None => *latest = KNOWN | weight(*size),
                Some(key_size) if *latest < KNOWN => *latest = weight(key_size.into()),
                Some(_) => {}
            }
            *size = *latest & !KNOWN;
            *mark |= mark::RESIZED * u8::from((earlier != 0) & (*size != earlier));
            sum = sum + u128::from(*size) - u128::from(earlier);
            most = most.max(sum);
        }
        (self.sum, self.most) = (sum, most);
    }
}
