//! LRU: least recently used.
//!
//! Rule: evict the resident whose last request is the oldest.
//! Source: Sleator and Tarjan, CACM 1985, among many. Departures: none.
//! State by objects: 7 bytes an object (its stamp, and its share of the live bits and their ranks).
//! By bytes: 12 bytes an object (position, size) and up to 12.4 a resident (the log).

use missmark_memory::{Array, prefetch};

use crate::driver::{Algorithm, Request, drive};
use crate::eviction::{self, Eviction};
use crate::structures::{Bitset, LogQueue, array_bytes};
use crate::{Capacity, Spec, free_space};

pub(crate) const SPEC: Spec = Spec {
    name: "lru",
    aliases: &[],
    summary: "evicts the least recently requested",
    offline: false,
    unit_only: false,
    randomized: false,
    parameters: &[],
    build: |config| match config.capacity {
        Capacity::Objects(objects) if config.names_victims => {
            eviction::by_objects(Lru::default(), objects)
        }
        Capacity::Objects(objects) => drive(StampedLru::new(objects, MAX_STAMP_LIMIT)),
        Capacity::Bytes(bytes) => eviction::by_bytes(Lru::default(), bytes),
    },
    state_bytes: |config| {
        let order = if config.capacity.is_bytes() || config.names_victims {
            LogQueue::bytes(config.most_residents())
        } else {
            let stamp_limit = stamp_limit_for(config.objects).min(MAX_STAMP_LIMIT.into());
            Bitset::bytes(stamp_limit) + array_bytes::<u32>(stamp_limit.div_ceil(64))
        };
        array_bytes::<u32>(config.objects) + order + free_space::state_bytes(config)
    },
};

const MAX_STAMP_LIMIT: u32 = u32::MAX;

/// The stamp at which to renumber. Renumbering visits every object, so the limit leaves about 16
/// requests for each object between one renumbering and the next.
fn stamp_limit_for(objects: u64) -> u64 {
    16 * objects + (1 << 15)
}

/// LRU for equal sizes, with no list. Each request takes the next stamp, and an object is resident
/// if its stamp is `oldest` or later. In a cache of 3, after the requests a b c b d:
///
/// ```text
///              oldest       now
/// stamp       1  2  3  4  5  6  7
/// held by     a     c  b  d
/// live           0  1  1  1  1  1
/// ```
///
/// A hit clears the live bit of the object's old stamp. An eviction moves `oldest` just past the
/// first live bit, here to 4, and never has to learn that it was c that left.
struct StampedLru {
    /// The stamp of each object's last request.
    stamps: Array<u32>,
    /// From `oldest` on, a bit for each stamp that an object still holds. The bits from `now` on
    /// are set in advance, so that a request need not set one.
    live: Bitset,
    /// Scratch for renumbering: the new stamp of the first live bit in each word.
    ranks: Array<u32>,
    oldest: u32,
    now: u32,
    /// When `now` gets here, the stamps are renumbered.
    stamp_limit: u32,
    max_stamp_limit: u32,
    free: u64,
}

impl StampedLru {
    fn new(capacity: u64, max_stamp_limit: u32) -> Self {
        Self {
            stamps: Array::new(),
            live: Bitset::default(),
            ranks: Array::new(),
            oldest: 1,
            now: 1,
            stamp_limit: 0,
            max_stamp_limit,
            free: capacity,
        }
    }

    /// Gives the residents the stamps from 1 up, in their order, and everything else 0.
    fn renumber(&mut self) {
        let (oldest, live) = (self.oldest as usize, self.live.words());
        let live_between = |word: usize, end: usize| {
            let from = oldest.saturating_sub(word * 64);
            let to = (end - word * 64).min(64);
            let mask = ((1u128 << to) - (1u128 << from)) as u64;
            (live[word] & mask).count_ones()
        };
        self.ranks.grow(live.len());
        let mut next = 1;
        for word in oldest / 64..(self.now as usize).div_ceil(64) {
            self.ranks[word] = next;
            next += live_between(word, self.now as usize);
        }
        for stamp in self.stamps.iter_mut() {
            let old = *stamp as usize;
            *stamp =
                if old < oldest { 0 } else { self.ranks[old / 64] + live_between(old / 64, old) };
        }
        (self.oldest, self.now) = (1, next);
    }
}

impl Algorithm for StampedLru {
    fn prepare(&mut self, objects: usize) -> usize {
        if self.now >= self.stamp_limit {
            if !self.stamps.is_empty() {
                self.renumber();
            }
            self.stamp_limit =
                stamp_limit_for(objects as u64).min(self.max_stamp_limit.into()) as u32;
            self.live.grow(self.stamp_limit as usize);
            self.live.fill();
        }
        self.stamps.grow(objects);
        (self.stamp_limit - self.now) as usize
    }

    #[inline(always)]
    fn prefetch(&self, coming: Request) {
        prefetch(&self.stamps, coming.id as usize);
    }

    #[inline(always)]
    fn serve(&mut self, request: Request) -> bool {
        let last = std::mem::replace(&mut self.stamps[request.id as usize], self.now);
        self.now += 1;
        if last >= self.oldest {
            self.live.remove(last as usize);
            return true;
        }
        if self.free == 0 {
            self.oldest = self.live.first_from(self.oldest as usize) as u32 + 1;
        } else {
            self.free -= 1;
        }
        false
    }

    fn contains(&self, id: u32) -> bool {
        self.stamps.get(id as usize).is_some_and(|&stamp| stamp >= self.oldest)
    }
}

/// LRU that names its victims, as unequal sizes and `admit=tinylfu` require.
type Lru = Recency<false>;

/// The residents in order of their last request. The victim is the oldest, or with `NEWEST` the
/// newest, which is MRU.
#[derive(Default)]
pub(super) struct Recency<const NEWEST: bool> {
    /// Each object's position in `queue`, or 0 if it is not resident.
    positions: Array<u32>,
    queue: LogQueue,
}

impl<const NEWEST: bool> Eviction for Recency<NEWEST> {
    fn reserve(&mut self, objects: usize) {
        self.positions.grow(objects);
    }

    #[inline(always)]
    fn prefetch(&self, id: u32) {
        prefetch(&self.positions, id as usize);
    }

    fn contains(&self, id: u32) -> bool {
        self.positions.get(id as usize).is_some_and(|&position| position != 0)
    }

    #[inline(always)]
    fn touch(&mut self, id: u32) -> bool {
        let position = self.positions[id as usize];
        if position != 0 {
            self.queue.renew(id, &mut self.positions);
        }
        position != 0
    }

    #[inline(always)]
    fn victim(&mut self) -> u32 {
        if NEWEST { self.queue.newest() } else { self.queue.oldest() }
    }

    #[inline(always)]
    fn evict(&mut self, victim: u32) {
        if NEWEST {
            self.queue.remove_newest();
        } else {
            self.queue.remove_oldest();
        }
        self.positions[victim as usize] = 0;
    }

    #[inline(always)]
    fn admit(&mut self, id: u32) {
        self.queue.push(id, &mut self.positions);
    }

    #[inline(always)]
    fn later_victim(&self) -> Option<u32> {
        if NEWEST { None } else { self.queue.upcoming() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Trace, outcome};

    #[test]
    fn a_hit_saves_the_oldest() {
        assert_eq!(outcome(&SPEC, Capacity::Objects(2), "abacab"), "..H.H.");
    }

    #[test]
    fn a_large_object_evicts_several_and_an_oversized_one_none() {
        assert_eq!(outcome(&SPEC, Capacity::Bytes(6), "abcagdadb"), "...H..HH.");
    }

    #[test]
    fn narrow_stamps_give_the_same_hits() {
        let trace = Trace::skewed(30_000, 400);
        for (capacity, stamp_limit) in
            [(1, 3), (1, 64), (62, 64), (100, 128), (100, 255), (500, 1000)]
        {
            let narrow = trace.replay(&mut *drive(StampedLru::new(capacity, stamp_limit)), 500);
            let queued = trace.replay(&mut *eviction::by_objects(Lru::default(), capacity), 500);
            assert!(narrow == queued, "capacity {capacity}, limit {stamp_limit}");
        }
    }
}
