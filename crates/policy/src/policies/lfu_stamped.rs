//! LFU for equal sizes, with no queue.
//!
//! The *newcomers*, which have had no hit, leave first and in order of admission, so each needs only
//! a stamp of a [`Timeline`], which takes the place of its time. A first hit makes an object
//! *frequent*. Nearly every request is a hit on a frequent object or a miss that replaces a newcomer,
//! and those two take no branch.

use std::hint::select_unpredictable;

use missmark_memory::{Array, prefetch};

use super::lfu::{Rank, Usage};
use crate::Config;
use crate::driver::Request;
use crate::form::Shortcut;
use crate::structures::{FIRST_STAMP, Heap, Timeline, array_bytes};

/// Set in a frequent object's time, to tell it from a stamp.
const FREQUENT: u64 = 1 << 63;

type Stamps = Timeline<8>;

pub(super) struct StampedLfu {
    usage: Array<Usage>,
    timeline: Stamps,
    /// The stamp of the oldest newcomer, or the next stamp if there is none.
    oldest: u32,
    free: u64,
    /// Whether a miss replaces a newcomer: the cache is full and has one.
    replaces: bool,
    now: u64,
    /// The object that became frequent last. It is often the next victim, so it stays out of `ranked`.
    latest: Option<u32>,
    ranked: Heap<Rank>,
}

impl StampedLfu {
    pub fn new(config: &Config) -> Self {
        Self {
            usage: Array::new(),
            timeline: Timeline::new(u32::MAX),
            oldest: FIRST_STAMP,
            free: config.capacity.amount(),
            replaces: false,
            now: FREQUENT,
            latest: None,
            ranked: Heap::new(),
        }
    }

    pub fn bytes(config: &Config) -> u64 {
        array_bytes::<Usage>(config.objects)
            + Stamps::bytes(config.objects)
            + Heap::<Rank>::bytes_for_residents(config)
    }

    #[inline(always)]
    fn make_frequent(&mut self, id: u32, stamp: u32) {
        self.timeline.release(stamp);
        self.oldest = self.timeline.without_first(self.oldest) - 1;
        self.replaces &= self.oldest != self.timeline.now();
        self.usage[id as usize] = Usage { count: 2, time: self.now };
        if let Some(earlier) = self.latest.replace(id) {
            self.ranked.push(self.usage[earlier as usize].rank(earlier));
        }
    }

    #[inline(always)]
    fn evict_frequent(&mut self) {
        let rank = |id: u32| self.usage[id as usize].rank(id);
        let least = self.ranked.corrected_least(self.latest.map(rank), |it| Some(rank(it.id)));
        let victim = if least.is_some() { Some(self.ranked.pop().id) } else { self.latest.take() };
        let victim = victim.expect("a cache that must evict is not empty");
        self.usage[victim as usize].time = 0;
    }
}

impl Shortcut for StampedLfu {
    fn prepare(&mut self, objects: usize) -> usize {
        self.usage.grow(objects);
        self.timeline.prepare(objects, self.oldest, |new| {
            let stamped = self.usage.iter_mut().filter(|usage| usage.time < FREQUENT);
            stamped.for_each(|usage| usage.time = new.of(usage.time as u32).into());
            self.oldest = FIRST_STAMP;
        })
    }

    #[inline(always)]
    fn prefetch(&self, coming: Request) {
        prefetch(&self.usage, coming.id as usize);
    }

    #[inline(always)]
    fn serve(&mut self, Request { id, .. }: Request) -> bool {
        self.now += 1;
        let usage = &mut self.usage[id as usize];
        let time = usage.time;
        // As signed numbers, the times of frequent objects are below all stamps.
        if time.cast_signed() >= self.oldest.into() {
            self.make_frequent(id, time as u32);
            return true;
        }
        let hit = time >= FREQUENT;
        // One comparison for "a miss, and it replaces no newcomer", lest `hit` become a branch.
        if time < u64::from(!self.replaces) * FREQUENT {
            usage.time = self.timeline.take().into();
            match self.free {
                0 => self.evict_frequent(),
                _ => self.free -= 1,
            }
            self.replaces = self.free == 0;
            return false;
        }
        usage.count += 1;
        usage.time = select_unpredictable(hit, self.now, self.timeline.take_if(!hit).into());
        self.oldest += u32::from(!hit);
        if !self.timeline.is_live(self.oldest) {
            self.oldest = self.timeline.without_first(self.oldest) - 1;
        }
        hit
    }

    fn contains(&self, id: u32) -> bool {
        self.usage.get(id as usize).is_some_and(|usage| usage.time >= self.oldest.into())
    }
}
