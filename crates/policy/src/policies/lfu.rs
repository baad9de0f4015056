//! LFU: least frequently used.
//!
//! Rule: evict the resident with the fewest requests since its admission; among equals, the least
//! recently requested.
//! Source: "in-cache LFU" in Breslau et al., INFOCOM 1999. Departures: none.
//! State: 16 bytes an object (count, time) and up to 25 a resident (queue, heap). By bytes, 8 more
//! an object. A plain run by objects has stamps in place of the queue.
//!
//! # Implementation
//!
//! There are no frequency buckets. A hit only updates the object's own [`Usage`], and ordering
//! waits for an eviction:
//!
//! ```text
//! admitted ─▶ newcomers (a queue) ─▶ front has a count of 1? ─yes─▶ evict it
//!                                       │ no
//!                                       ▼
//!                      ┌────────▶ ranked (a heap), used once the queue is empty
//!                      │                │
//!             re-rank the top ◀─no─ top's rank is current? ─yes─▶ evict it
//! ```
//!
//! Most victims come from the queue. A rank in the heap may be out of date, but only too low, so a
//! top that is current is the true least. Each hit causes at most one correction, which makes the
//! worst case logarithmic, amortised.

use bytemuck::{Pod, Zeroable};
use missmark_memory::{Array, prefetch};

use super::lfu_stamped::StampedLfu;
use crate::eviction::Eviction;
use crate::structures::{Heap, Queue, array_bytes};
use crate::{Config, Draws, Family, Form, Keeps, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "lfu",
    summary: "evicts the least requested since admission, the least recent among equals",
    ..Spec::new(Family::Classic, Units::Both, Draws::Never, Keeps::Residents, form::<false>)
};

pub(super) fn form<const KEEPS_COUNTS: bool>(config: &Config) -> Form {
    if !KEEPS_COUNTS && config.is_plain() {
        return Form::plain(config, StampedLfu::bytes(config), StampedLfu::new);
    }
    let bytes = array_bytes::<Usage>(config.objects)
        + Queue::bytes(config)
        + Heap::<Rank>::bytes_for_residents(config);
    Form::evicting(config, bytes, Lfu::<KEEPS_COUNTS>::new)
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Usage {
    pub count: u64,
    /// When the object was last requested, or 0 if it is not resident.
    pub time: u64,
}

impl Usage {
    #[inline(always)]
    pub fn rank(self, id: u32) -> Rank {
        Rank { count_and_time: u128::from(self.count) << 64 | u128::from(self.time), id }
    }
}

/// A resident's place in the order of eviction: the least rank is the victim.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C, packed(4))]
pub(super) struct Rank {
    /// One number, so that equal counts cost a comparison no branch.
    count_and_time: u128,
    pub id: u32,
}

/// Each resident is in just one of `newcomers`, `readmitted` and `ranked`. With `KEEPS_COUNTS`, an
/// object's count outlives its eviction.
struct Lfu<const KEEPS_COUNTS: bool> {
    usage: Array<Usage>,
    now: u64,
    /// The residents that were admitted with a count of 1, oldest first. Some have had hits since.
    newcomers: Queue,
    /// The resident that was last admitted with a count above 1. It is often the next victim, so
    /// keeping it out of the heap saves a push and a pop.
    readmitted: Option<u32>,
    ranked: Heap<Rank>,
}

impl<const KEEPS_COUNTS: bool> Lfu<KEEPS_COUNTS> {
    pub fn new(config: &Config) -> Self {
        Self {
            usage: Array::new(),
            now: 0,
            newcomers: Queue::new(config),
            readmitted: None,
            ranked: Heap::new(),
        }
    }

    #[inline(always)]
    fn rank(&self, id: u32) -> Rank {
        self.usage[id as usize].rank(id)
    }

    /// The victim when every resident has a count above 1.
    fn least_ranked(&mut self) -> u32 {
        let readmitted = self.readmitted.map(|id| self.rank(id));
        let least = self.ranked.corrected_least(readmitted, |Rank { id, .. }| {
            let usage = self.usage[id as usize];
            (usage.time != 0).then_some(usage.rank(id))
        });
        least.or(readmitted).expect("a cache that must evict is not empty").id
    }
}

impl<const KEEPS_COUNTS: bool> Eviction for Lfu<KEEPS_COUNTS> {
    fn reserve(&mut self, objects: usize) {
        self.usage.grow(objects);
        self.newcomers.reserve(objects);
    }

    #[inline(always)]
    fn prefetch(&self, id: u32) {
        prefetch(&self.usage, id as usize);
    }

    fn contains(&self, id: u32) -> bool {
        self.usage.get(id as usize).is_some_and(|usage| usage.time != 0)
    }

    #[inline(always)]
    fn touch(&mut self, id: u32) -> bool {
        self.now += 1;
        let usage = &mut self.usage[id as usize];
        usage.count += 1;
        if usage.time == 0 {
            return false;
        }
        usage.time = self.now;
        true
    }

    #[inline(always)]
    fn victim(&mut self) -> u32 {
        while !self.newcomers.is_empty() {
            let oldest = self.newcomers.front();
            if self.usage[oldest as usize].count == 1 {
                return oldest;
            }
            self.newcomers.remove_front();
            self.ranked.push(self.rank(oldest));
        }
        self.least_ranked()
    }

    #[inline(always)]
    fn evict(&mut self, victim: u32) {
        if !self.newcomers.is_empty() {
            self.newcomers.remove_front();
        } else if self.readmitted == Some(victim) {
            self.readmitted = None;
        } else {
            self.ranked.pop();
        }
        self.usage[victim as usize].time = 0;
    }

    #[inline(always)]
    fn admit(&mut self, id: u32) {
        let usage = &mut self.usage[id as usize];
        usage.time = self.now;
        if !KEEPS_COUNTS {
            usage.count = 1;
        }
        if usage.count == 1 {
            self.newcomers.push(id);
        } else if let Some(earlier) = self.readmitted.replace(id) {
            self.ranked.push(self.rank(earlier));
        }
    }

    fn remove(&mut self, id: u32) {
        self.usage[id as usize].time = 0;
        if !self.newcomers.remove(id) && self.readmitted.take_if(|it| *it == id).is_none() {
            let (usage, newcomers, readmitted) = (&self.usage, &self.newcomers, self.readmitted);
            self.ranked.abandon(|Rank { id, .. }| {
                let usage = usage[id as usize];
                let is_elsewhere = newcomers.contains(id) || readmitted == Some(id);
                (usage.time != 0 && !is_elsewhere).then_some(usage.rank(id))
            });
        }
    }

    #[inline(always)]
    fn later_victim(&self) -> Option<u32> {
        self.newcomers.upcoming()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Capacity;
    use crate::testing::{Trace, by_objects};

    #[test]
    fn stamps_give_the_hits_of_a_queue() {
        for (objects, capacity) in [(5, 1), (5, 2), (40, 7), (400, 50), (4000, 900), (400, 500)] {
            let trace = Trace::skewed(100_000, objects);
            let config = trace.config(Capacity::Objects(capacity));
            let queued = trace.replay(&mut *by_objects(Lfu::<false>::new(&config), capacity), 700);
            assert!(trace.replay(&mut *SPEC.build(&config), 700) == queued, "at {capacity}");
        }
    }

    #[test]
    fn times_and_counts_beyond_32_bits_give_the_same_hits() {
        let trace = Trace::skewed(20_000, 400);
        let run = |start: u64| {
            let mut lfu = Lfu::<true>::new(&trace.config(Capacity::Objects(1)));
            lfu.now = start;
            lfu.reserve(400);
            lfu.usage.iter_mut().for_each(|usage| usage.count = start);
            trace.replay(&mut *by_objects(lfu, 50), 700)
        };
        assert!(run((1 << 32) - 20) == run(0));
    }
}
