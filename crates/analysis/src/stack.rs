//! LRU stack distances.
//!
//! A request's distance is the weight of the distinct objects requested since its object's last
//! request, that object included. With equal sizes, LRU hits exactly when the distance is at most
//! the capacity. By bytes that holds while no size changes and no object exceeds the capacity.
//!
//! Each request takes the next stamp and kills its object's last. The distance is then all the
//! weight stamped since, less the dead weight.

use missmark_memory::{Array, footprint, prefetch};

use crate::suffix_sums::SuffixSums;

const AHEAD: usize = 16;

/// The objects in order of recency.
#[derive(Default)]
pub struct Stack {
    by_bytes: bool,
    /// Each object's latest stamp; 0 for none.
    stamps: Array<u32>,
    /// A bit for each stamp that is dead.
    dead: Array<u64>,
    /// By objects, the dead stamps in each word of `dead`.
    dead_objects: SuffixSums<u32>,
    /// By bytes, the dead weight at each stamp.
    dead_weight: SuffixSums<u64>,
    /// By bytes: the weight stamped up to and including each stamp, wrapping.
    totals: Array<u64>,
    now: usize,
    window: usize,
    sizes_change: bool,
    largest: u64,
}

/// Renumbering visits every object, so several requests an object must pass between two of them.
fn window_for(objects: u64, by_bytes: bool) -> u64 {
    (objects * if by_bytes { 2 } else { 4 } + (1 << 12)).min(u32::MAX.into())
}

impl Stack {
    /// An empty stack that weighs objects by their latest size, or else as 1.
    pub fn new(by_bytes: bool) -> Self {
        Self { by_bytes, now: 1, ..Self::default() }
    }

    /// The most bytes held for this many objects.
    pub fn memory(objects: u64, by_bytes: bool) -> u64 {
        let window = window_for(objects, by_bytes);
        let weights = if by_bytes {
            SuffixSums::<u64>::bytes(window) + footprint(8 * window)
        } else {
            SuffixSums::<u32>::bytes(window / 64)
        };
        footprint(4 * objects) + footprint(window / 8) + footprint(window / 16) + weights
    }

    /// Whether the distances so far give LRU's exact counts at this capacity.
    pub fn is_exact_at(&self, capacity: u64) -> bool {
        !self.sizes_change && self.largest <= capacity
    }

    /// Writes each request's distance, or 0 for an object's first. All ids are below `objects`.
    pub fn distances(
        &mut self,
        ids: &[u32],
        sizes: &[u64],
        objects: usize,
        distances: &mut Vec<u64>,
    ) {
        self.stamps.grow(objects);
        distances.clear();
        for (at, &id) in ids.iter().enumerate() {
            if self.now >= self.window {
                self.renumber();
            }
            if let Some(&far) = ids.get(at + 2 * AHEAD) {
                prefetch(&self.stamps, far as usize);
                if self.by_bytes {
                    let near = self.stamps[ids[at + AHEAD] as usize] as usize;
                    self.dead_weight.prefetch(near);
                    prefetch(&self.totals, near);
                }
            }
            let last = std::mem::replace(&mut self.stamps[id as usize], self.now as u32) as usize;
            self.dead[last / 64] |= 1 << (last % 64);
            distances.push(if self.by_bytes {
                self.bytes_since(last, sizes[at].max(1))
            } else {
                self.objects_since(last)
            });
            self.now += 1;
        }
    }

    #[inline(always)]
    fn objects_since(&mut self, last: usize) -> u64 {
        let in_word = (self.dead[last / 64] >> (last % 64) >> 1).count_ones();
        // Stamp 0 lies before all others, so what is added there is never counted.
        let dead = u64::from(self.dead_objects.add(last / 64, 1)) + u64::from(in_word);
        std::hint::select_unpredictable(last == 0, 0, ((self.now - last) as u64).wrapping_sub(dead))
    }

    #[inline(always)]
    fn bytes_since(&mut self, last: usize, size: u64) -> u64 {
        let total = self.totals[self.now - 1];
        self.totals[self.now] = total.wrapping_add(size);
        self.largest = self.largest.max(size);
        if last == 0 {
            return 0;
        }
        let earlier_size = self.totals[last].wrapping_sub(self.totals[last - 1]);
        self.sizes_change |= earlier_size != size;
        total
            .wrapping_sub(self.totals[last - 1])
            .wrapping_sub(self.dead_weight.add(last, earlier_size))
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
        let mut next = 1;
        for stamp in self.stamps.iter_mut().filter(|stamp| **stamp != 0) {
            let word = *stamp as usize / 64;
            *stamp = live_before[word] + (!dead[word] << (63 - *stamp % 64)).count_ones();
            next += 1;
        }
        self.window = window_for(self.stamps.len() as u64, self.by_bytes) as usize;
        if self.by_bytes {
            self.totals.grow(self.window);
            let (mut kept, mut before) = (0, 0);
            for stamp in 1..self.now {
                let size = self.totals[stamp]
                    .wrapping_sub(std::mem::replace(&mut before, self.totals[stamp]));
                if dead[stamp / 64] >> (stamp % 64) & 1 == 0 {
                    kept += 1;
                    self.totals[kept] = self.totals[kept - 1].wrapping_add(size);
                }
            }
        }
        self.now = next;
        self.dead.fill(0);
        self.dead.grow(self.window.div_ceil(64));
        if self.by_bytes {
            self.dead_weight.reset(self.window);
        } else {
            self.dead_objects.reset(self.dead.len());
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn distances_match_a_plain_list_through_many_renumberings() {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for by_bytes in [false, true] {
            let (mut stack, mut plain, mut found) =
                (Stack::new(by_bytes), Vec::<(u32, u64)>::new(), Vec::new());
            for objects in (1..300).step_by(5) {
                let ids: Vec<_> = (0..900)
                    .map(|_| (random.random::<f64>().powi(3) * objects as f64) as u32)
                    .collect();
                let sizes: Vec<_> = ids.iter().map(|_| random.random_range(0..50)).collect();
                stack.distances(&ids, &sizes, objects, &mut found);
                for ((&id, &size), &distance) in ids.iter().zip(&sizes).zip(&found) {
                    let place = plain.iter().position(|entry| entry.0 == id);
                    assert_eq!(
                        distance,
                        place.map_or(0, |at| plain[at..].iter().map(|entry| entry.1).sum())
                    );
                    plain.retain(|entry| entry.0 != id);
                    plain.push((id, if by_bytes { size.max(1) } else { 1 }));
                }
            }
            assert_eq!(stack.is_exact_at(100), !by_bytes);
        }
    }
}
