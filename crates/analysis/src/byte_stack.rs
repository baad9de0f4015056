//! Depths in an LRU stack of objects that have sizes.
//!
//! An object's depth is the bytes from the top of the stack down to the object, inclusive. LRU holds
//! it exactly when that is at most its capacity, provided that every object fits the cache and has
//! one weight in all caches.
//!
//! An object that leaves its place, for the top or for good, leaves a *hole* of its weight. A cache
//! that held it has that much free. An object that goes on top fills as many bytes of holes as it
//! weighs, from the top down, and a depth counts the holes above it:
//!
//! ```text
//! top first      a:2  b:5  c:1      c's depth is 8
//! delete b       a:2   :5  c:1      8
//! write d:3      d:3  a:2   :2  c:1      8
//! ```
//!
//! No stack is kept. Each access takes the next stamp. A depth is then the bytes pushed since the
//! object's stamp, less those that have left later stamps, which [`SuffixSums`] adds up.

use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::hint::select_unpredictable;
use std::num::Wrapping;

use bytemuck::{Pod, Zeroable};
use missmark_action::Action;
use missmark_memory::{Array, footprint, prefetch};

use crate::suffix_sums::SuffixSums;
use crate::vectors::Vectors;

/// How many requests ahead the sums at an object's stamp are prefetched. The stamp comes twice as early.
const AHEAD: usize = 16;

/// An object or a hole.
#[derive(Clone, Copy, Pod, Zeroable, PartialEq, Eq, PartialOrd, Ord)]
#[repr(C)]
struct Entry {
    /// 0 for an object that is not in the stack.
    stamp: usize,
    weight: u64,
}

type Sums = SuffixSums<Wrapping<u64>, 8>;

/// The objects in order of recency, with their weights.
#[derive(Default)]
pub struct ByteStack {
    objects: Array<Entry>,
    holes: BinaryHeap<Entry>,
    /// The bytes that have left each stamp. A stamp's leaf starts at the bytes pushed before it.
    left: Sums,
    pushed: Wrapping<u64>,
    now: usize,
    /// When `now` gets here, the stamps are renumbered.
    stamp_limit: usize,
    largest: u64,
    /// Whether a hit has come with another size, in a run in which it keeps the old one.
    has_kept_a_size: bool,
    vectors: Vectors,
}

/// Renumbering visits every entry, so the limit leaves at least two accesses for each between two renumberings.
fn stamp_limit_for(entries: u64) -> u64 {
    3 * entries + (1 << 12)
}

impl ByteStack {
    /// The most bytes held for this many objects, with the holes that there are now.
    pub fn memory(&self, objects: u64) -> u64 {
        let stamps = stamp_limit_for(objects + self.holes.len() as u64);
        let holes = 2 * size_of::<Entry>() * self.holes.capacity();
        footprint(16 * objects) + Sums::bytes(stamps) + footprint(stamps / 4) + holes as u64
    }

    /// The least capacity from which the depths so far give LRU's hits exactly, if there is one.
    pub fn exact_from(&self) -> Option<u64> {
        let sums_fit = self.largest.checked_mul(self.objects.len() as u64).is_some();
        (sums_fit && !self.has_kept_a_size).then_some(self.largest)
    }

    /// Writes the depth of each event's object before the event, or 0 if it has none. All ids are below `objects`.
    ///
    /// With `actions`, there may be removals, and an access gives its object its size. Without, the
    /// events are plain requests, and an object keeps the size with which it came.
    pub fn depths(
        &mut self,
        ids: &[u32],
        sizes: &[u64],
        actions: &[Action],
        objects: usize,
        depths: &mut [u64],
    ) {
        self.objects.grow(objects);
        self.vectors.run(
            #[inline(always)]
            || self.walk(ids, sizes, actions, depths),
        );
    }

    #[inline(always)]
    fn walk(&mut self, ids: &[u32], sizes: &[u64], actions: &[Action], depths: &mut [u64]) {
        self.largest = sizes.iter().fold(self.largest.max(1), |largest, &size| largest.max(size));
        for (at, ((&id, &size), depth)) in ids.iter().zip(sizes).zip(depths).enumerate() {
            if self.now >= self.stamp_limit {
                self.renumber();
            }
            if let Some(&far) = ids.get(at + 2 * AHEAD) {
                prefetch(&self.objects, far as usize);
                self.left
                    .prefetch(self.objects.get(ids[at + AHEAD] as usize).map_or(0, |it| it.stamp));
            }
            *depth = match actions.get(at) {
                Some(action) if action.is_removal() => self.leave(id),
                Some(&Action::IDLE_DELETE) => 0,
                action => self.access(id, size.max(1), action.is_none()),
            };
        }
    }

    #[inline(always)]
    fn access(&mut self, id: u32, mut weight: u64, keeps_size: bool) -> u64 {
        let old = self.objects[id as usize];
        let top_hole = self.holes.peek().map_or(0, |hole| hole.stamp);
        let depth = if top_hole <= old.stamp && (old.weight == weight) | (old.stamp == 0) {
            // The object fills its own hole. For a new one this touches stamp 0, which no sum includes.
            let depth = (self.pushed - self.left.add(old.stamp, Wrapping(weight))).0;
            select_unpredictable(old.stamp == 0, 0, depth)
        } else {
            if keeps_size {
                (weight, self.has_kept_a_size) = (old.weight, true);
            }
            self.leave_and_fill(id, weight)
        };
        self.objects[id as usize] = Entry { stamp: self.now, weight };
        self.left.leaves()[self.now] = self.pushed;
        (self.pushed, self.now) = (self.pushed + Wrapping(weight), self.now + 1);
        depth
    }

    /// Turns the object into a hole, and returns its depth.
    #[inline(always)]
    fn leave(&mut self, id: u32) -> u64 {
        let old = std::mem::replace(&mut self.objects[id as usize], Entry::zeroed());
        if old.stamp == 0 {
            return 0;
        }
        self.holes.push(old);
        (self.pushed - self.left.add(old.stamp, Wrapping(0))).0
    }

    #[inline(always)]
    fn leave_and_fill(&mut self, id: u32, mut bytes: u64) -> u64 {
        let depth = self.leave(id);
        while let Some(mut hole) = self.holes.peek_mut().filter(|_| bytes > 0) {
            let filled = bytes.min(hole.weight);
            self.left.add(hole.stamp, Wrapping(filled));
            (bytes, hole.weight) = (bytes - filled, hole.weight - filled);
            if hole.weight == 0 {
                PeekMut::pop(hole);
            }
        }
        depth
    }

    /// Gives the entries the stamps from 1 up, in their order. Holes that touch become one.
    #[cold]
    fn renumber(&mut self) {
        // For each 64 stamps, a bit for each that an entry has, and how many entries come before.
        let mut words = Array::<[u64; 2]>::zeroed(self.now / 64 + 1);
        let mark = |words: &mut [[u64; 2]], stamp: usize| words[stamp / 64][0] |= 1 << (stamp % 64);
        let count = |words: &mut [[u64; 2]]| {
            words.iter_mut().fold(0, |before, word| {
                word[1] = before;
                before + u64::from(word[0].count_ones())
            })
        };
        let rank = |words: &[[u64; 2]], stamp: usize| {
            let [bits, before] = words[stamp / 64];
            before as usize + (bits & !(u64::MAX << (stamp % 64))).count_ones() as usize
        };
        mark(&mut words, 0);
        self.objects.iter().for_each(|object| mark(&mut words, object.stamp));
        let mut holes = std::mem::take(&mut self.holes).into_sorted_vec();
        count(&mut words);
        holes.dedup_by(|upper, lower| {
            let touch = rank(&words, upper.stamp) == rank(&words, lower.stamp);
            lower.weight = lower.weight.wrapping_add(upper.weight * u64::from(touch));
            touch
        });
        holes.iter().for_each(|hole| mark(&mut words, hole.stamp));
        self.now = count(&mut words) as usize;

        let entries = (self.objects.len() + holes.len()) as u64;
        self.stamp_limit = self.stamp_limit.max(stamp_limit_for(entries) as usize);
        self.left.reset_above_leaves(self.stamp_limit);
        let leaves = self.left.leaves();
        for entry in self.objects.iter_mut().chain(&mut holes) {
            entry.stamp = rank(&words, entry.stamp);
            leaves[entry.stamp] = Wrapping(entry.weight);
        }
        self.pushed = Wrapping(0);
        leaves[1..self.now]
            .iter_mut()
            .for_each(|leaf| self.pushed += std::mem::replace(leaf, self.pushed));
        self.holes = holes.into();
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    /// The depth of an event's object in a list of objects and holes, top last.
    fn plain_depth(list: &mut Vec<(Option<u32>, u64)>, id: u32, stays_as: Option<u64>) -> u64 {
        let place = list.iter().position(|entry| entry.0 == Some(id));
        let depth = place.map_or(0, |at| list[at..].iter().map(|entry| entry.1).sum());
        place.into_iter().for_each(|at| list[at].0 = None);
        let mut unfilled = stays_as.unwrap_or(0);
        for (_, hole) in list.iter_mut().rev().filter(|entry| entry.0.is_none()) {
            let filled = unfilled.min(*hole);
            (unfilled, *hole) = (unfilled - filled, *hole - filled);
        }
        list.retain(|entry| entry.1 > 0);
        list.extend(stays_as.map(|size| (Some(id), size)));
        depth
    }

    #[test]
    fn depths_match_a_plain_list_through_renumberings() {
        for vectors in [Vectors::PORTABLE, Vectors::default()] {
            let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
            let (mut stack, mut list) = (ByteStack { vectors, ..Default::default() }, Vec::new());
            for _ in 0..20_000 {
                let (id, size) = (random.random_range(0..50), random.random_range(1..4) << 31);
                let stays = random.random_ratio(9, 10);
                let (action, mut depth) = (if stays { Action::READ } else { Action::DELETE }, [0]);
                stack.depths(&[id], &[size], &[action], 50, &mut depth);
                assert_eq!(depth[0], plain_depth(&mut list, id, stays.then_some(size)));
            }
        }
    }
}
