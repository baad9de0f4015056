//! Belady's hits and misses at many capacities in one pass.
//!
//! The slots of [`belady_slots`](super::belady_slots) nest: a larger cache has the free times of a
//! smaller one, and more. So one set serves all, with each time labelled by the first member that
//! has it. Each member takes its own latest free time at or before the object's last request. Going
//! back from there, those times have ever lower labels. Each is left only to the members that took a
//! later one, so it takes over that one's label:
//!
//! ```text
//! time     3  5  6  8  9   last request   now
//! before   1  0  2  1  2
//! after    1  1  2  2  .                  0
//! ```
//!
//! The label that comes free is the first member that hits, and goes to the new free time.

use missmark_memory::{Array, prefetch};

use crate::group::{GroupAlgorithm, drive_group};
use crate::structures::{LabelTree, array_bytes};
use crate::{Config, Grouping, Sharing};

/// As in `belady_slots`: the stamp of an object that was requested before any slot fell free.
const LONG_AGO: u32 = 1;

pub(super) const fn grouping<const BYPASS: bool>() -> Option<Grouping> {
    Some(Grouping {
        sharing: Sharing::Nested,
        fewest_members: 6,
        build: |configs| drive_group(BeladyCurve::<BYPASS>::new(configs)),
        state_bytes: |configs| {
            let (objects, limit) = (configs[0].objects, stamp_limit_for(configs[0].objects));
            array_bytes::<u32>(objects)
                + LabelTree::bytes(limit)
                + array_bytes::<[u64; 2]>(limit / 64 + 1)
        },
    })
}

fn stamp_limit_for(objects: u64) -> u64 {
    (5 * objects + (1 << 14)).min(u32::MAX.into())
}

struct BeladyCurve<const BYPASS: bool> {
    /// When each object was last requested.
    stamps: Array<u32>,
    free_times: LabelTree,
    /// The number of members. As a label it means no free time, and as an answer no hit.
    none: u8,
    /// By label, the slots that have been free from the start.
    unused: [u64; 256],
    first_unused: u8,
    /// For each label, a time before which there is no lower one. It is moved up to the first such,
    /// so that no search fails.
    floors: [u32; 256],
    now: u32,
    stamp_limit: u32,
}

impl<const BYPASS: bool> BeladyCurve<BYPASS> {
    fn new(configs: &[Config]) -> Self {
        let (mut unused, mut smaller) = ([0; 256], u64::from(!BYPASS));
        for (unused, config) in unused.iter_mut().zip(configs) {
            *unused = config.capacity.amount() - smaller;
            smaller = config.capacity.amount();
        }
        let (stamps, free_times, none) = (Array::new(), LabelTree::default(), configs.len() as u8);
        let mut curve = Self {
            stamps,
            free_times,
            none,
            unused,
            first_unused: 0,
            floors: [0; 256],
            now: 0,
            stamp_limit: 0,
        };
        curve.find_first_unused();
        curve
    }

    fn find_first_unused(&mut self) {
        while self.first_unused < self.none && self.unused[usize::from(self.first_unused)] == 0 {
            self.first_unused += 1;
        }
    }

    /// Moves the free times together just above [`LONG_AGO`], and keeps every comparison of an
    /// object with one as it was. Returns the stamp after the last.
    fn renumber(&mut self) -> u32 {
        let masks = self.free_times.masks(self.none - 1);
        let (mut leaves, mut slots) = (Array::<[u64; 2]>::zeroed(masks.len()), 0);
        for (leaf, mask) in leaves.iter_mut().zip(masks) {
            *leaf = [slots, mask];
            slots += u64::from(mask.count_ones());
        }
        for stamp in self.stamps.iter_mut().filter(|stamp| **stamp != 0) {
            let [before, mask] = leaves[*stamp as usize / 64];
            let by_then = before as u32 + (mask << (63 - *stamp % 64)).count_ones();
            // The latest request keeps the stamp just below `now`, by which `serve` knows a repeat.
            *stamp = LONG_AGO + by_then + u32::from(*stamp + 1 == self.now);
        }
        let (labels, mut end) = (self.free_times.labels(), LONG_AGO as usize + 1);
        for time in LONG_AGO as usize + 1..self.now as usize {
            labels[end] = labels[time];
            end += usize::from(labels[end] != self.none);
        }
        end as u32
    }
}

impl<const BYPASS: bool> GroupAlgorithm for BeladyCurve<BYPASS> {
    fn prepare(&mut self, objects: usize) -> usize {
        if self.now == self.stamp_limit {
            let kept = if self.now == 0 { 0 } else { self.renumber() };
            self.stamp_limit = stamp_limit_for(objects as u64) as u32;
            self.free_times.reset(kept as usize, self.stamp_limit.into(), self.none);
            (self.now, self.floors) = (kept.max(LONG_AGO + 1) + 1, [0; 256]);
            self.floors[0] = u32::MAX;
        }
        self.stamps.grow(objects);
        (self.stamp_limit - self.now) as usize
    }

    #[inline(always)]
    fn prefetch(&self, id: u32) {
        prefetch(&self.stamps, id as usize);
    }

    #[inline(always)]
    fn serve(&mut self, id: u32) -> u8 {
        let now = self.now;
        self.now += 1;
        let last = std::mem::replace(&mut self.stamps[id as usize], now);
        if last == 0 {
            return self.none;
        }
        // A repeat of the last request is a stay of no length, and needs no slot.
        if !BYPASS && last + 1 == now {
            return 0;
        }
        let (mut label, mut end) = (self.none, last + 1);
        while end > self.floors[usize::from(label)] {
            let floor = &mut self.floors[usize::from(label)];
            if self.free_times.labels()[*floor as usize] >= label {
                let settled = now - u32::from(!BYPASS);
                *floor =
                    self.free_times.first_in(*floor as usize..settled as usize, label - 1) as u32;
                if end <= *floor {
                    break;
                }
            }
            let Some(time) = self.free_times.last_before(end as usize, label - 1) else { break };
            label = std::mem::replace(&mut self.free_times.labels()[time], label);
            end = time as u32;
        }
        if self.first_unused < label {
            self.unused[usize::from(label)] += 1;
            label = self.first_unused;
            self.unused[usize::from(label)] -= 1;
            self.find_first_unused();
        }
        self.free_times.labels()[(now - u32::from(!BYPASS)) as usize] = label;
        label
    }
}
