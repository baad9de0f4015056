//! From depths in an LRU stack to the hits of many capacities.

use missmark_action::Action;

/// The requests and bytes that hit first at each of some capacities. A request takes the same time
/// however many those are.
pub struct DepthCounts {
    /// In rising order, and then one that no depth exceeds.
    capacities: Vec<u64>,
    /// For each bucket of depths, the place of the first capacity that is not below the bucket.
    starts: Vec<u32>,
    /// A bucket is the leading bits of a depth's distance from the smallest capacity, as a float.
    dropped_bits: u32,
    /// Byte sums wrap only where the trace's own would.
    hits: Vec<[u64; 2]>,
    deepest: Option<Deepest>,
}

/// The requests below some depth, from which any larger capacity can be counted after the pass.
struct Deepest {
    /// No capacity with more misses than this is of interest.
    most_misses: u64,
    /// The place of a capacity that has more, if one is known. The requests that it hits are not kept.
    floor: Option<usize>,
    /// Each one's depth and size. It never grows beyond its first capacity.
    requests: Vec<[u64; 2]>,
}

/// How many requests are kept at most: the misses, and room to gather more before the floor is raised.
fn most_kept(most_misses: u64) -> u64 {
    most_misses + most_misses / 2 + (1 << 15)
}

impl DepthCounts {
    /// `capacities` are in rising order, and at most 2^62.
    pub fn new(mut capacities: Vec<u64>) -> Self {
        let dropped_bits = f32::MANTISSA_DIGITS - 1 - capacities.len().max(1).ilog2().clamp(6, 12);
        capacities.push(u64::MAX);
        let hits = vec![[0; 2]; capacities.len()];
        let mut counts = Self { capacities, starts: Vec::new(), dropped_bits, hits, deepest: None };
        for at in 0..counts.capacities.len() {
            let end = counts.bucket(counts.capacities[at]) + 1;
            counts.starts.resize(end.max(counts.starts.len()), at as u32);
        }
        counts
    }

    /// Gets ready to [`recount`](Self::recount) the capacities that have about so many misses, or fewer.
    #[must_use]
    pub fn keeping(self, most_misses: u64) -> Self {
        let requests = Vec::with_capacity(most_kept(most_misses) as usize);
        Self { deepest: Some(Deepest { most_misses, floor: None, requests }), ..self }
    }

    /// The bytes that [`keeping`](Self::keeping) takes.
    pub fn memory_to_keep(most_misses: u64) -> u64 {
        16 * most_kept(most_misses)
    }

    #[inline(always)]
    fn bucket(&self, depth: u64) -> usize {
        let distance = depth.saturating_sub(self.capacities[0]).min(1 << 62) as i64 + 1;
        (((distance as f32).to_bits() - 1_f32.to_bits()) >> self.dropped_bits) as usize
    }

    /// Counts the requests among some events. A depth of 0 is that of an object that no cache holds.
    /// `sizes` is empty when they do not count, and `actions` when all events are requests.
    pub fn add_events(&mut self, depths: &mut [u64], sizes: &[u64], actions: &[Action]) {
        let mut others = 0;
        for (depth, action) in depths.iter_mut().zip(actions) {
            *depth *= u64::from(action.is_request());
            others += u64::from(!action.is_request());
        }
        self.make_room(depths.len());
        let size = |at: usize| sizes.get(at).map_or(0, |&size| size.max(1));
        depths.iter().enumerate().for_each(|(at, &depth)| self.add(depth, size(at)));
        let beyond_all = self.hits.len() - 1;
        self.hits[beyond_all][0] -= others;
        if let Some(Deepest { floor, requests, .. }) = &mut self.deepest {
            let (floor, mut kept) = (floor.map_or(0, |at| self.capacities[at]), requests.len());
            requests.resize(kept + depths.len(), [0; 2]);
            for (at, &depth) in depths.iter().enumerate() {
                requests[kept] = [depth, size(at)];
                kept += usize::from(depth > floor);
            }
            requests.truncate(kept);
        }
    }

    /// Raises the floor if so many more requests would not fit, and gives up keeping if that is no help.
    fn make_room(&mut self, coming: usize) {
        let Some(Deepest { most_misses, floor, requests }) = &mut self.deepest else { return };
        if requests.len() + coming <= requests.capacity() {
            return;
        }
        let mut misses = 0;
        *floor = self.hits[1..].iter().rposition(|hits| {
            misses += hits[0];
            misses > *most_misses
        });
        let floor = floor.map_or(0, |at| self.capacities[at]);
        requests.retain(|request| request[0] > floor);
        if requests.len() + coming > requests.capacity() / 8 * 7 {
            self.deepest = None;
        }
    }

    /// The [`hits`](Self::hits) at other capacities, if enough has been kept.
    pub fn recount(&self, capacities: &[u64]) -> Option<Vec<(u64, u128)>> {
        let Deepest { floor, requests, .. } = self.deepest.as_ref()?;
        if floor.is_some_and(|at| capacities.iter().any(|&it| it < self.capacities[at])) {
            return None;
        }
        let (hits, bytes) = floor.and_then(|at| self.hits().nth(at)).unwrap_or_default();
        let mut counts = Self::new(capacities.to_vec());
        requests.iter().for_each(|&[depth, size]| counts.add(depth, size));
        Some(counts.hits().map(|more| (hits + more.0, bytes + more.1)).collect())
    }

    #[inline(always)]
    fn add(&mut self, depth: u64, size: u64) {
        let depth = depth.wrapping_sub(1).saturating_add(1);
        let mut at = self.starts[self.bucket(depth)] as usize;
        at += usize::from(self.capacities[at] < depth);
        while self.capacities[at] < depth {
            at += 1;
        }
        let [requests, bytes] = self.hits[at];
        self.hits[at] = [requests + 1, bytes.wrapping_add(size)];
    }

    /// The hits at each capacity, and their bytes.
    pub fn hits(&self) -> impl Iterator<Item = (u64, u128)> {
        self.hits[..self.hits.len() - 1].iter().scan((0, 0), |sum, &[requests, bytes]| {
            *sum = (sum.0 + requests, sum.1 + u128::from(bytes));
            Some(*sum)
        })
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn a_recount_equals_a_second_pass() {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        let depths: Vec<u64> = (0..200_000).map(|_| random.random_range(0..100_000)).collect();
        let count = |mut counts: DepthCounts| {
            depths.chunks(1000).for_each(|it| counts.add_events(&mut it.to_vec(), it, &[]));
            counts
        };
        let coarse = count(DepthCounts::new((1..100).map(|it| it * 1000).collect()).keeping(9000));
        let fine = vec![95_000, 95_432, 95_433, 200_000];
        assert_eq!(coarse.recount(&fine), Some(count(DepthCounts::new(fine)).hits().collect()));
        assert_eq!(coarse.recount(&[500]), None);
        assert_eq!(count(DepthCounts::new(vec![1]).keeping(9000)).recount(&[95_000]), None);
    }

    #[test]
    fn each_capacity_hits_the_depths_up_to_it() {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for (count, base) in [(1, 1), (40, 1), (300, 1 << 40), (5000, 1)] {
            let mut draw = || base + (random.random::<u64>() >> random.random_range(3..64));
            let mut capacities: Vec<_> = (0..count).map(|_| draw()).collect();
            capacities.sort_unstable();
            let near = capacities.iter().take(200).flat_map(|&it| [it - 1, it, it + 1]);
            let depths: Vec<_> = near.chain((0..500).map(|_| draw())).chain([0, 1]).collect();
            let mut counts = DepthCounts::new(capacities.clone());
            depths.iter().for_each(|&depth| counts.add(depth, 3));
            let within = |&capacity: &u64| {
                depths.iter().filter(|&&depth| (1..=capacity).contains(&depth)).count() as u64
            };
            assert!(
                counts.hits().eq(capacities.iter().map(within).map(|it| (it, 3 * u128::from(it))))
            );
        }
    }
}
