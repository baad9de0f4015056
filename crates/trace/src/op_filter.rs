//! Keeps the reads or the writes, once the others have told the sizes of their keys.
//!
//! Where sizes do not count, the parser drops the other operations, which is faster.

use missmark_memory::{Array, footprint};

use crate::{Chunk, Ops, Subset};

pub struct OpFilter {
    ops: Ops,
    pub kept: Subset,
    /// In a key-value cache, each key's latest size with its value, plus one.
    full_sizes: Option<Array<u64>>,
    objects: u64,
}

impl OpFilter {
    pub fn new(ops: Ops, has_lives: bool) -> Self {
        Self { ops, kept: Subset::default(), full_sizes: has_lives.then(Array::new), objects: 0 }
    }

    pub fn apply(&mut self, chunk: &mut Chunk) {
        self.objects = chunk.objects as u64;
        if let Some(latest) = &mut self.full_sizes {
            latest.grow(chunk.objects);
            let sizes = chunk.values.sizes.iter_mut().zip(&mut chunk.values.bare_sizes);
            for ((size, bare_size), &id) in sizes.zip(&chunk.ids) {
                match latest[id as usize].checked_sub(1) {
                    _ if *bare_size == 0 => latest[id as usize] = *size + 1,
                    Some(known) => (*size, *bare_size) = (known, 0),
                    None => {}
                }
            }
        }
        let places: Vec<_> =
            (0..chunk.ids.len()).filter(|&at| self.ops.keeps(chunk.ops[at])).collect();
        *chunk = self.kept.filter(chunk, &places);
    }

    /// The most bytes held once `more` objects have been added.
    pub fn memory(&self, more: usize) -> u64 {
        let objects = self.objects + more as u64;
        self.kept.memory(objects) + self.full_sizes.as_ref().map_or(0, |_| footprint(8 * objects))
    }
}
