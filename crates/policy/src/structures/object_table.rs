//! Queues measured by weight, and the record of which one each object is in.

use bytemuck::{Pod, Zeroable};
use missmark_memory::{Array, prefetch};

use super::{Positioned, array_bytes};
use crate::Config;

/// The queue that an object is in, by the policy's own numbers, and where.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Membership {
    pub(super) position: u32,
    pub queue: u32,
}

impl Membership {
    /// The number of no queue. Every object starts with it.
    pub const NO_QUEUE: u32 = 0;
}

/// An object's record: a [`Membership`], and whatever else should share its cache line.
pub(crate) trait HasMembership: Pod {
    fn membership(&mut self) -> &mut Membership;
}

impl HasMembership for Membership {
    #[inline(always)]
    fn membership(&mut self) -> &mut Membership {
        self
    }
}

impl<R: HasMembership> Positioned for R {
    #[inline(always)]
    fn position(&mut self) -> &mut u32 {
        &mut self.membership().position
    }
}

/// Every object's record and, by bytes, the size at which it was last admitted.
pub(crate) struct ObjectTable<R: HasMembership, const BYTES: bool> {
    pub states: Array<R>,
    sizes: Array<u64>,
}

pub(crate) fn object_table_bytes<R>(config: &Config) -> u64 {
    let sized = if config.capacity.is_bytes() { config.objects } else { 0 };
    array_bytes::<R>(config.objects) + array_bytes::<u64>(sized)
}

impl<R: HasMembership, const BYTES: bool> ObjectTable<R, BYTES> {
    pub fn new() -> Self {
        Self { states: Array::new(), sizes: Array::new() }
    }

    pub fn reserve(&mut self, objects: usize) {
        self.states.grow(objects);
        if BYTES {
            self.sizes.grow(objects);
        }
    }

    #[inline(always)]
    pub fn prefetch(&self, id: u32) {
        prefetch(&self.states, id as usize);
        if BYTES {
            prefetch(&self.sizes, id as usize);
        }
    }

    /// Also answers for an id not yet seen.
    #[inline(always)]
    pub fn queue_of(&self, id: u32) -> u32 {
        self.states
            .get(id as usize)
            .copied()
            .map_or(Membership::NO_QUEUE, |mut it| it.membership().queue)
    }

    #[inline(always)]
    pub fn weight(&self, id: u32) -> u64 {
        if BYTES { self.sizes[id as usize] } else { 1 }
    }

    /// The object must be in no queue.
    #[inline(always)]
    pub fn set_weight(&mut self, id: u32, size: u64) {
        if BYTES {
            self.sizes[id as usize] = size;
        }
    }
}
