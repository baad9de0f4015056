//! How much of a cache is free, and how much each resident takes.

use missmark_memory::{Array, prefetch};

use crate::Config;
use crate::structures::{Departures, array_bytes};

/// The free space of a cache, in bytes or else in objects.
pub(crate) struct FreeSpace<const BYTES: bool> {
    capacity: u64,
    free: u64,
    /// The size at which each resident was admitted. Empty when counting objects.
    sizes: Array<u64>,
    pub departures: Departures,
}

pub(crate) fn state_bytes(config: &Config) -> u64 {
    if config.capacity.is_bytes() { array_bytes::<u64>(config.objects) } else { 0 }
}

impl<const BYTES: bool> FreeSpace<BYTES> {
    pub fn new(capacity: u64) -> Self {
        Self { capacity, free: capacity, sizes: Array::new(), departures: Departures::default() }
    }

    pub fn reserve(&mut self, objects: usize) {
        if BYTES {
            self.sizes.grow(objects);
        }
    }

    #[inline(always)]
    pub fn prefetch(&self, id: u32) {
        if BYTES {
            prefetch(&self.sizes, id as usize);
        }
    }

    #[inline(always)]
    pub fn capacity(&self) -> u64 {
        self.capacity
    }

    /// Whether an object of this size would not fit even in the empty cache.
    #[inline(always)]
    pub fn is_oversized(&self, size: u64) -> bool {
        BYTES && size > self.capacity
    }

    #[inline(always)]
    pub fn fits(&self, size: u64) -> bool {
        size <= self.free
    }

    #[inline(always)]
    pub fn take(&mut self, id: u32, size: u64) {
        self.free -= size;
        if BYTES {
            self.sizes[id as usize] = size;
        }
    }

    /// The weight with which an object was last admitted.
    #[inline(always)]
    pub fn weight(&self, id: u32) -> u64 {
        if BYTES { self.sizes[id as usize] } else { 1 }
    }

    #[inline(always)]
    pub fn release(&mut self, id: u32) {
        self.departures.note(id);
        self.free += self.weight(id);
    }
}
