//! One look at the whole trace before any timing: its fingerprint, and its keys for real caches.

use missmark_replay::{Error, PlacedChunk, Task};
use xxhash_rust::xxh3::Xxh3;

#[derive(Default)]
pub struct Fingerprint {
    ids: Xxh3,
    sizes: Xxh3,
    has_sizes: bool,
    /// By id, while all are numbers.
    numbers: Vec<u64>,
    has_other_keys: bool,
}

impl Fingerprint {
    /// Of the order of requests, and of their sizes if those were read. It is the same for every
    /// format and compression of a trace.
    pub fn fingerprints(&self) -> (String, Option<String>) {
        let hex = |hash: &Xxh3| format!("{:016x}", hash.digest());
        (hex(&self.ids), self.has_sizes.then(|| hex(&self.sizes)))
    }

    pub fn key(&self, id: u32) -> u64 {
        // Multiplying by an odd number is one-to-one.
        let mixed = || (u64::from(id) + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        self.numbers.get(id as usize).copied().unwrap_or_else(mixed)
    }
}

impl Task for Fingerprint {
    fn describe(&self) -> String {
        "keeping the keys".to_owned()
    }

    fn memory(&self, _objects: u64) -> u64 {
        8 * self.numbers.len() as u64
    }

    fn feed(&mut self, PlacedChunk { chunk, .. }: PlacedChunk<'_>) -> Result<(), Error> {
        self.ids.update(bytemuck::cast_slice(&chunk.ids));
        self.ids.update(bytemuck::cast_slice(&chunk.actions));
        self.sizes.update(bytemuck::cast_slice(&chunk.sizes));
        self.has_sizes |= !chunk.sizes.is_empty();
        match chunk.new_keys.keys().numbers().filter(|_| !self.has_other_keys) {
            Some(numbers) => self.numbers.extend_from_slice(numbers),
            None => (self.numbers, self.has_other_keys) = (Vec::new(), true),
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Error> {
        Ok(())
    }

    fn abandon(&mut self) {
        *self = Self::default();
    }
}
