//! A size that a trace does not give is its key's latest known one, or else 0.

use missmark_memory::{Array, footprint, prefetch};

use crate::Chunk;
use crate::request::UNKNOWN_SIZE;

const AHEAD: usize = 24;

#[derive(Default)]
pub struct LatestSizes {
    sizes: Array<u64>,
    /// Whether an object has had one size above 0 and then another.
    pub have_changed: bool,
}

impl LatestSizes {
    /// Learns the chunk's sizes and fills in those that are unknown. Returns how many were.
    pub fn fill_in(&mut self, chunk: &mut Chunk) -> u64 {
        self.sizes.grow(chunk.objects);
        let (latest, mut unknown) = (&mut *self.sizes, 0);
        for (at, (size, &id)) in chunk.values.sizes.iter_mut().zip(&chunk.ids).enumerate() {
            prefetch(latest, chunk.ids.get(at + AHEAD).map_or(0, |&id| id as usize));
            if *size == UNKNOWN_SIZE {
                (*size, unknown) = (latest[id as usize], unknown + 1);
            } else {
                let earlier = std::mem::replace(&mut latest[id as usize], *size);
                self.have_changed |= (earlier != *size) & (earlier != 0);
            }
        }
        unknown
    }

    /// Forgets the sizes of the ids that are not marked.
    pub fn retain(&mut self, marks: &[bool]) {
        self.sizes.iter_mut().zip(marks).for_each(|(size, &mark)| *size *= u64::from(mark));
    }

    /// The most bytes held once `more` objects have been added, if it is in use.
    pub fn memory(&self, more: usize) -> u64 {
        if self.sizes.is_empty() { 0 } else { footprint(8 * (self.sizes.len() + more) as u64) }
    }
}

/// Whether an object has two sizes in the first chunk of a trace.
pub fn change_within(first: &Chunk) -> bool {
    let mut latest = vec![0; first.objects * usize::from(!first.sizes.is_empty())];
    (first.sizes.iter().zip(&first.ids)).any(|(&size, &id)| {
        let earlier = std::mem::replace(&mut latest[id as usize], size.wrapping_add(1) as u32);
        earlier != 0 && earlier != size.wrapping_add(1) as u32
    })
}
