//! LRU stack distances.
//!
//! A request's distance is the number of distinct objects requested since its object's last
//! request, that object included. LRU hits exactly when the distance is at most its capacity in
//! objects.
//!
//! No stack is kept. Each request takes the next stamp, and its object's last stamp becomes dead.
//! Each live stamp stands for one object, so the distance is the number of stamps since the last
//! request, less the dead ones among them:
//!
//! ```text
//! stamp     1  2  3  4  5
//! request   a  b  c  b  a
//! dead         x             a's distance is (5 − 1) − 1 = 3
//! ```
//!
//! The dead stamps are counted by a popcount within their word, and by [`SuffixSums`] beyond it.
//! Under removals, a stamp may stay live as a hole, as in [`ByteStack`](crate::ByteStack).

use std::collections::BinaryHeap;
use std::num::Wrapping;

use missmark_action::Action;
use missmark_memory::{Array, footprint, prefetch};

use crate::suffix_sums::SuffixSums;
use crate::vectors::Vectors;

/// How many requests ahead an object's stamp is prefetched.
const AHEAD: usize = 32;

type Sums = SuffixSums<Wrapping<u32>, 16>;

/// The objects in order of recency.
#[derive(Default)]
pub struct Stack {
    /// Each object's latest stamp; 0 for none.
    stamps: Array<u32>,
    /// A bit for each stamp that is dead.
    dead: Array<u64>,
    /// The dead stamps in each word of `dead`.
    dead_counts: Sums,
    holes: BinaryHeap<u32>,
    now: usize,
    /// When `now` gets here, the stamps are renumbered.
    stamp_limit: usize,
    vectors: Vectors,
}

/// The stamp at which to renumber. Renumbering visits every object, so the limit leaves about three
/// requests for each object between one renumbering and the next.
fn stamp_limit_for(objects: u64) -> u64 {
    (objects * 4 + (1 << 12)).min(u32::MAX.into())
}

impl Stack {
    /// The most bytes held for this many objects.
    pub fn memory(objects: u64) -> u64 {
        let stamp_limit = stamp_limit_for(objects);
        footprint(4 * objects)
            + footprint(stamp_limit / 8)
            + footprint(stamp_limit / 16)
            + Sums::bytes(stamp_limit / 64)
    }

    /// Writes each request's distance, or 0 for an object's first. All ids are below `objects`.
    pub fn distances(&mut self, ids: &[u32], objects: usize, distances: &mut Vec<u64>) {
        self.distances_of_events(ids, &[], objects, distances);
    }

    /// As [`distances`](Self::distances), with `actions` if there may be removals among the events.
    pub fn distances_of_events(
        &mut self,
        ids: &[u32],
        actions: &[Action],
        objects: usize,
        distances: &mut Vec<u64>,
    ) {
        self.stamps.grow(objects);
        distances.resize(ids.len(), 0);
        self.vectors.run(
            #[inline(always)]
            || match actions {
                [] => self.walk::<false>(ids, actions, distances),
                _ => self.walk::<true>(ids, actions, distances),
            },
        );
    }

    #[inline(always)]
    fn walk<const REMOVES: bool>(
        &mut self,
        ids: &[u32],
        actions: &[Action],
        distances: &mut [u64],
    ) {
        for (at, (&id, distance)) in ids.iter().zip(distances).enumerate() {
            if self.now >= self.stamp_limit {
                self.renumber();
            }
            if let Some(&far) = ids.get(at + AHEAD) {
                prefetch(&self.stamps, far as usize);
            }
            let stamp = &mut self.stamps[id as usize];
            if REMOVES && (actions[at].is_removal() || actions[at] == Action::IDLE_DELETE) {
                if actions[at].is_removal() && *stamp > 0 {
                    self.holes.push(std::mem::take(stamp));
                }
                *distance = 0;
                continue;
            }
            let last = std::mem::replace(stamp, self.now as u32);
            *distance = match self.holes.peek() {
                Some(&hole) if REMOVES && hole > last => self.fill_hole(hole, last),
                _ => self.objects_since(last as usize, 1),
            };
            self.now += 1;
        }
    }

    /// Fills the top hole, and leaves one at the `last` stamp. Returns the distance to that.
    #[inline(always)]
    fn fill_hole(&mut self, hole: u32, last: u32) -> u64 {
        self.holes.pop();
        self.holes.extend((last > 0).then_some(last));
        let distance = if last > 0 { self.objects_since(last as usize, 0) } else { 0 };
        self.objects_since(hole as usize, 1);
        distance
    }

    /// The distance to a stamp. With a `kill` of 1, the stamp becomes dead.
    #[inline(always)]
    fn objects_since(&mut self, last: usize, kill: u32) -> u64 {
        self.dead[last / 64] |= u64::from(kill) << (last % 64);
        let in_word = (self.dead[last / 64] >> (last % 64) >> 1).count_ones();
        // A first request kills stamp 0. That is harmless, as only later stamps are ever summed.
        let dead =
            u64::from(self.dead_counts.add(last / 64, Wrapping(kill)).0) + u64::from(in_word);
        std::hint::select_unpredictable(last == 0, 0, ((self.now - last) as u64).wrapping_sub(dead))
    }

    /// Gives the live stamps the numbers from 1 up, in their order.
    #[cold]
    fn renumber(&mut self) {
        self.dead.grow(1);
        self.dead[0] |= 1;
        let mut live_before = Array::<u32>::zeroed(self.dead.len());
        let mut live = 0_u32;
        for (before, word) in live_before.iter_mut().zip(&*self.dead) {
            *before = live;
            live = live.wrapping_add(word.count_zeros());
        }
        let dead = &*self.dead;
        let (mut next, mut holes) = (1, std::mem::take(&mut self.holes).into_vec());
        for stamp in self.stamps.iter_mut().chain(&mut holes).filter(|stamp| **stamp != 0) {
            let word = *stamp as usize / 64;
            *stamp = live_before[word] + (!dead[word] << (63 - *stamp % 64)).count_ones();
            next += 1;
        }
        self.stamp_limit = stamp_limit_for(self.stamps.len() as u64) as usize;
        (self.now, self.holes) = (next, holes.into());
        self.dead.fill(0);
        self.dead.grow(self.stamp_limit.div_ceil(64));
        self.dead_counts.reset(self.dead.len());
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn distances_match_a_plain_list_through_many_renumberings() {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        let (mut stack, mut plain, mut found) = (Stack::default(), Vec::new(), Vec::new());
        for objects in (1..300).step_by(5) {
            let ids: Vec<_> = (0..900)
                .map(|_| (random.random::<f64>().powi(3) * objects as f64) as u32)
                .collect();
            stack.vectors = [Vectors::PORTABLE, Vectors::default()][objects % 2];
            stack.distances(&ids, objects, &mut found);
            for (&id, &distance) in ids.iter().zip(&found) {
                let place = plain.iter().position(|&it| it == id);
                assert_eq!(distance as usize, place.map_or(0, |at| plain.len() - at));
                plain.retain(|&it| it != id);
                plain.push(id);
            }
        }
    }
}
