//! A `Vec` on an [`Array`], so that its memory is accounted for and given back.

use std::ops::{Deref, DerefMut};

use bytemuck::Pod;
use missmark_memory::Array;

use super::array_bytes;

/// The array grows by this many elements at a time. That is cheap, as it keeps spare address space.
const STEP: usize = 512;

pub(crate) struct MappedVec<T: Pod> {
    items: Array<T>,
    len: usize,
}

impl<T: Pod> MappedVec<T> {
    pub fn bytes(most_items: u64) -> u64 {
        array_bytes::<T>(most_items.next_multiple_of(STEP as u64))
    }

    #[inline(always)]
    pub fn push(&mut self, item: T) {
        if self.len == self.items.len() {
            self.items.grow(self.len + STEP);
        }
        self.items[self.len] = item;
        self.len += 1;
    }

    /// Removes the last item. There must be one.
    #[inline(always)]
    pub fn pop(&mut self) -> T {
        self.len -= 1;
        self.items[self.len]
    }

    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }
}

impl<T: Pod> Default for MappedVec<T> {
    fn default() -> Self {
        Self { items: Array::new(), len: 0 }
    }
}

impl<T: Pod> Deref for MappedVec<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.items[..self.len]
    }
}

impl<T: Pod> DerefMut for MappedVec<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.items[..self.len]
    }
}
