//! From depths in an LRU stack to the hits of many capacities.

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
}

impl DepthCounts {
    /// `capacities` are in rising order, and at most 2^62.
    pub fn new(mut capacities: Vec<u64>) -> Self {
        let dropped_bits = f32::MANTISSA_DIGITS - 1 - capacities.len().max(1).ilog2().clamp(6, 12);
        capacities.push(u64::MAX);
        let hits = vec![[0; 2]; capacities.len()];
        let mut counts = Self { capacities, starts: Vec::new(), dropped_bits, hits };
        for at in 0..counts.capacities.len() {
            let end = counts.bucket(counts.capacities[at]) + 1;
            counts.starts.resize(end.max(counts.starts.len()), at as u32);
        }
        counts
    }

    #[inline(always)]
    fn bucket(&self, depth: u64) -> usize {
        let distance = depth.saturating_sub(self.capacities[0]).min(1 << 62) as i64 + 1;
        (((distance as f32).to_bits() - 1_f32.to_bits()) >> self.dropped_bits) as usize
    }

    /// Counts a request of this size. A depth of 0 is that of an object that no cache holds.
    #[inline(always)]
    pub fn add(&mut self, depth: u64, size: u64) {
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
            let within = |&capacity| {
                depths.iter().filter(|depth| (1..=capacity).contains(depth)).count() as u64
            };
            assert!(
                counts.hits().eq(capacities.iter().map(within).map(|it| (it, 3 * u128::from(it))))
            );
        }
    }
}
