//! Queues measured by weight, and the record of which one each object is in.

use bytemuck::{Pod, Zeroable};
use missmark_memory::{Array, prefetch};

use super::{LogQueue, Positioned, array_bytes};
use crate::Config;

/// The queue that an object is in, by the policy's own numbers, and where.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Seat {
    position: u32,
    pub queue: u32,
}

impl Seat {
    /// The number of no queue. Every object starts with it.
    pub const NOWHERE: u32 = 0;
}

/// An object's record: a [`Seat`], and whatever else should share its cache line.
pub(crate) trait Seated: Pod {
    fn seat(&mut self) -> &mut Seat;
}

impl Seated for Seat {
    #[inline(always)]
    fn seat(&mut self) -> &mut Seat {
        self
    }
}

impl<R: Seated> Positioned for R {
    #[inline(always)]
    fn position(&mut self) -> &mut u32 {
        &mut self.seat().position
    }
}

/// Every object's record and, by bytes, the size at which it was last admitted.
pub(crate) struct Roster<R: Seated, const BYTES: bool> {
    pub records: Array<R>,
    sizes: Array<u64>,
}

pub(crate) fn roster_bytes<R>(config: &Config) -> u64 {
    let sized = if config.capacity.is_bytes() { config.objects } else { 0 };
    array_bytes::<R>(config.objects) + array_bytes::<u64>(sized)
}

impl<R: Seated, const BYTES: bool> Roster<R, BYTES> {
    pub fn new() -> Self {
        Self { records: Array::new(), sizes: Array::new() }
    }

    pub fn reserve(&mut self, objects: usize) {
        self.records.grow(objects);
        if BYTES {
            self.sizes.grow(objects);
        }
    }

    #[inline(always)]
    pub fn prefetch(&self, id: u32) {
        prefetch(&self.records, id as usize);
        if BYTES {
            prefetch(&self.sizes, id as usize);
        }
    }

    /// Also answers for an id not yet seen.
    #[inline(always)]
    pub fn queue_of(&self, id: u32) -> u32 {
        self.records.get(id as usize).copied().map_or(Seat::NOWHERE, |mut it| it.seat().queue)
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

/// A queue whose members' seats say `NUMBER`. Its weight must stay within 64 bits.
#[derive(Default)]
pub(crate) struct SeatedQueue<const NUMBER: u32> {
    order: LogQueue,
    weight: u64,
}

impl<const NUMBER: u32> SeatedQueue<NUMBER> {
    #[inline(always)]
    pub fn weight(&self) -> u64 {
        self.weight
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.weight == 0
    }

    #[inline(always)]
    pub fn oldest(&mut self) -> Option<u32> {
        if self.is_empty() { None } else { Some(self.order.oldest()) }
    }

    #[inline(always)]
    pub fn push<R: Seated, const BYTES: bool>(&mut self, id: u32, roster: &mut Roster<R, BYTES>) {
        self.order.push(id, &mut roster.records);
        roster.records[id as usize].seat().queue = NUMBER;
        self.weight += roster.weight(id);
    }

    /// Moves a member to the back.
    #[inline(always)]
    pub fn renew<R: Seated, const BYTES: bool>(&mut self, id: u32, roster: &mut Roster<R, BYTES>) {
        self.order.renew(id, &mut roster.records);
    }

    /// Moves a member of this queue or of `other` to the back of its own, without a branch.
    #[inline(always)]
    pub fn renew_here_or_in<const OTHER: u32, R: Seated, const BYTES: bool>(
        &mut self,
        other: &mut SeatedQueue<OTHER>,
        id: u32,
        roster: &mut Roster<R, BYTES>,
    ) {
        let is_here = roster.records[id as usize].seat().queue == NUMBER;
        std::hint::select_unpredictable(is_here, &mut self.order, &mut other.order)
            .renew(id, &mut roster.records);
    }

    #[inline(always)]
    pub fn remove<R: Seated, const BYTES: bool>(&mut self, id: u32, roster: &mut Roster<R, BYTES>) {
        self.order.remove(roster.records[id as usize].seat().position);
        self.unseat(id, roster);
    }

    /// Removes the oldest member. There must be one.
    #[inline(always)]
    pub fn pop<R: Seated, const BYTES: bool>(&mut self, roster: &mut Roster<R, BYTES>) -> u32 {
        let id = self.order.oldest();
        self.order.remove_oldest();
        if let Some(later) = self.order.upcoming() {
            roster.prefetch(later);
        }
        self.unseat(id, roster);
        id
    }

    #[inline(always)]
    fn unseat<R: Seated, const BYTES: bool>(&mut self, id: u32, roster: &mut Roster<R, BYTES>) {
        roster.records[id as usize].seat().queue = Seat::NOWHERE;
        self.weight -= roster.weight(id);
    }
}
