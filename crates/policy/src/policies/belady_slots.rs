//! Belady's hits and misses for equal sizes, found without looking ahead.
//!
//! A hit is a *stay* in the cache from an object's last request to this one, and the stays in one
//! slot must not overlap. Packing the most stays into k slots is interval scheduling, which a
//! greedy rule solves exactly: take the stays as they end, and give each to the slot that fell free
//! last before it began. That rule and Belady's are both optimal on every prefix of a trace, so
//! they agree on every request.
//!
//! Without bypass, one slot always holds the object being requested. So a cache of 3 has two slots
//! for the stays, which cover the requests between their ends:
//!
//! ```text
//! time      1  2  3  4  5  6  7  8
//! request   a  b  c  a  d  b  c  a
//! slot 1       a  a  c  c  c
//! slot 2          b  b  b
//! outcome   .  .  .  H  .  H  H  .
//! ```
//!
//! The last request misses: a would have had to stay from time 5, when both slots were taken.
//!
//! This never knows what is in the cache now, only what must have been. In return it needs no
//! backward pass, and its memory is in proportion to the objects.

use missmark_memory::{Array, prefetch};

use crate::driver::Request;
use crate::form::Shortcut;
use crate::structures::{PositionSet, array_bytes};
use crate::{Config, Form, Mode};

/// The stamp that renumbering gives an object whose last request came before any slot in use fell
/// free. A stamp of 0 means that the object was never requested.
const LONG_AGO: u32 = 1;

/// Slots take every request for an access that is admitted, which a write that stays out is not.
pub(super) fn fits(config: &Config) -> bool {
    config.is_plain() && config.mode == Mode::Plain
}

pub(super) fn form<const BYPASS: bool>(config: &Config) -> Form {
    let stamp_limit = stamp_limit_for(config.objects).min(u32::MAX.into());
    let bytes = array_bytes::<u32>(config.objects)
        + PositionSet::bytes(stamp_limit)
        + array_bytes::<u32>(stamp_limit / 64 + 1);
    Form::plain(config, bytes, |config| {
        SlotBelady::<BYPASS>::new(config.capacity.amount(), u32::MAX)
    })
}

/// The stamp at which to renumber. Renumbering visits every object, so the limit leaves about 16
/// requests for each object between one renumbering and the next.
fn stamp_limit_for(objects: u64) -> u64 {
    16 * objects + (1 << 15)
}

struct SlotBelady<const BYPASS: bool> {
    /// When each object was last requested.
    stamps: Array<u32>,
    /// When each slot in use fell free. There are no more of these than objects.
    free_since: PositionSet,
    /// How many slots have held no stay yet. Such a slot can take any stay.
    unused: u64,
    /// No slot fell free before this, which settles most misses without a search.
    floor: u32,
    now: u32,
    /// When `now` gets here, the stamps are renumbered.
    stamp_limit: u32,
    max_stamp_limit: u32,
    /// Scratch for renumbering: how many slots fell free before each word of `free_since`.
    ranks: Array<u32>,
}

impl<const BYPASS: bool> SlotBelady<BYPASS> {
    fn new(capacity: u64, max_stamp_limit: u32) -> Self {
        Self {
            stamps: Array::new(),
            free_since: PositionSet::default(),
            unused: capacity - u64::from(!BYPASS),
            floor: 0,
            now: 0,
            stamp_limit: 0,
            max_stamp_limit,
            ranks: Array::new(),
        }
    }

    /// Shrinks the stamps, and keeps every comparison of an object with a slot as it was. The slots
    /// are to get the stamps just above [`LONG_AGO`], in order, and each object gets the stamp of
    /// the last slot that had fallen free by its request. Returns how many slots are in use.
    fn renumber(&mut self) -> u32 {
        let words = self.free_since.words();
        self.ranks.grow(words.len());
        let mut slots = 0;
        for (rank, word) in self.ranks.iter_mut().zip(words) {
            *rank = slots;
            slots += word.count_ones();
        }
        for stamp in self.stamps.iter_mut().filter(|stamp| **stamp != 0) {
            let word = *stamp as usize / 64;
            let by_then = self.ranks[word] + (words[word] << (63 - *stamp % 64)).count_ones();
            // The latest request keeps the stamp just below `now`, by which `serve` knows a repeat.
            *stamp = LONG_AGO + by_then + u32::from(*stamp + 1 == self.now);
        }
        slots
    }
}

impl<const BYPASS: bool> Shortcut for SlotBelady<BYPASS> {
    fn prepare(&mut self, objects: usize) -> usize {
        if self.now >= self.stamp_limit {
            let slots = self.renumber();
            self.stamp_limit =
                stamp_limit_for(objects as u64).min(self.max_stamp_limit.into()) as u32;
            self.free_since.reset(self.stamp_limit.into());
            (1..=slots).for_each(|slot| self.free_since.insert(LONG_AGO + slot));
            (self.floor, self.now) = (LONG_AGO + 1, LONG_AGO + slots + 2);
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
        let now = self.now;
        self.now += 1;
        let last = std::mem::replace(&mut self.stamps[request.id as usize], now);
        // A repeat of the last request is a stay of no length, and needs no slot.
        if !BYPASS && last + 1 == now {
            return true;
        }
        if last < self.floor || !self.free_since.remove_at_or_below(last) {
            self.floor = self.floor.max(last + 1);
            if last == 0 || self.unused == 0 {
                return false;
            }
            self.unused -= 1;
        }
        self.free_since.insert(now - u32::from(!BYPASS));
        true
    }

    fn contains(&self, _id: u32) -> bool {
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::driver::drive;
    use crate::form::Plain;
    use crate::testing::Trace;

    fn assert_narrow_stamps_change_nothing<const BYPASS: bool>() {
        let trace = Trace::skewed(30_000, 400);
        for (capacity, stamp_limit) in [(1, 5), (2, 6), (3, 64), (60, 64), (100, 129), (500, 1000)]
        {
            let run = |stamp_limit| {
                trace.replay(
                    &mut *drive(Plain(SlotBelady::<BYPASS>::new(capacity, stamp_limit))),
                    700,
                )
            };
            assert!(run(stamp_limit) == run(u32::MAX), "capacity {capacity}, limit {stamp_limit}");
        }
    }

    #[test]
    fn narrow_stamps_give_the_same_hits() {
        assert_narrow_stamps_change_nothing::<false>();
        assert_narrow_stamps_change_nothing::<true>();
    }
}
