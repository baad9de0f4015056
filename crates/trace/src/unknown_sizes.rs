//! A size that a trace does not give is its key's latest known one, or else 0.

use missmark_memory::{Array, footprint, prefetch};

use crate::Chunk;
use crate::request::UNKNOWN_SIZE;

const AHEAD: usize = 24;

#[derive(Default)]
pub struct LatestSizes(Array<u64>);

impl LatestSizes {
    /// Learns the chunk's sizes and fills in those that are unknown. Returns how many were.
    pub fn fill_in(&mut self, chunk: &mut Chunk) -> u64 {
        self.0.grow(chunk.objects);
        let (latest, mut unknown) = (&mut *self.0, 0);
        for (at, (size, &id)) in chunk.sizes.iter_mut().zip(&chunk.ids).enumerate() {
            prefetch(latest, chunk.ids.get(at + AHEAD).map_or(0, |&id| id as usize));
            if *size == UNKNOWN_SIZE {
                (*size, unknown) = (latest[id as usize], unknown + 1);
            } else {
                latest[id as usize] = *size;
            }
        }
        unknown
    }

    /// The most bytes held once `more` objects have been added, if it is in use.
    pub fn memory(&self, more: usize) -> u64 {
        if self.0.is_empty() { 0 } else { footprint(8 * (self.0.len() + more) as u64) }
    }
}
