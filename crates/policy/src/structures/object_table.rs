//! Each object's state, for policies that keep their objects in several
//! [`WeightedQueue`](super::WeightedQueue)s.
//!
//! An object is in at most one queue, so the queues share one position field:
//!
//! ```text
//! id   queue   position          position   1  2  3
//! a    1       3                 queue 1    c  .  a
//! b    2       1                 queue 2    b
//! c    1       1
//! d    none
//! ```

use bytemuck::{Pod, Zeroable};
use missmark_memory::{Array, prefetch};

use super::{Departures, Positioned, array_bytes};
use crate::Config;

/// Which queue an object is in, by the policy's own numbers, and its position there.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Membership {
    pub(super) position: u32,
    pub queue: u32,
}

impl Membership {
    /// The queue number of an object that is in none. Every object starts with it.
    pub const NO_QUEUE: u32 = 0;
}

/// An object's state: a [`Membership`], and whatever else should share its CPU cache line.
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

/// Every object's state and, by bytes, the size with which it was last admitted.
pub(crate) struct ObjectTable<R: HasMembership, const BYTES: bool> {
    pub states: Array<R>,
    sizes: Array<u64>,
    pub departures: Departures,
}

pub(crate) fn object_table_bytes<R>(config: &Config) -> u64 {
    let sized = if config.capacity.is_bytes() { config.objects } else { 0 };
    array_bytes::<R>(config.objects) + array_bytes::<u64>(sized)
}

impl<R: HasMembership, const BYTES: bool> ObjectTable<R, BYTES> {
    pub fn new() -> Self {
        Self { states: Array::new(), sizes: Array::new(), departures: Departures::default() }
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

    /// The number of the object's queue. An id that is not yet seen is in [`Membership::NO_QUEUE`].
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

    /// Sets the weight of an object that is in no queue, and so in no queue's total.
    #[inline(always)]
    pub fn set_weight(&mut self, id: u32, size: u64) {
        if BYTES {
            self.sizes[id as usize] = size;
        }
    }
}
