//! PFOO-L (Berger, Beckmann and Harchol-Balter, 2018): misses that no policy can avoid.
//!
//! A hit *costs* the cache its object's size for every step since the object's last request, and a
//! cache of size k has a budget of k for each step of the trace. A hit's *value* is 1, or its size
//! when bounding missed bytes, and its *price* is its cost over its value. Taking the cheapest hits
//! until the whole budget is spent ignores when the space is needed, so it gives at least the hits
//! of any policy.
//!
//! An object keeps the size at which it was admitted, so each hit is costed at the object's
//! smallest size so far. Prices are kept in buckets 0.4% wide, and the bucket in which the budget
//! runs out is priced at its cheap end. Both can only lower the bound on misses.

use missmark_memory::{Array, footprint, prefetch};

/// A price's bucket is its `f64` without this many low bits, which leaves the exponent and eight
/// bits of fraction.
const DROPPED_BITS: u32 = 44;
/// The first bucket. Prices run from 2^-48 (a byte-step for the largest object) to below 2^113.
const CHEAPEST: u64 = (1023 - 48) << 8;
const BUCKETS: usize = 162 << 8;

/// The possible hits, in buckets by price. Each bucket has their total cost and total value.
#[derive(Default)]
struct HitsByPrice(Array<[u128; 2]>);

impl HitsByPrice {
    #[inline(always)]
    fn add(&mut self, price: f64, cost: u128, value: u64) {
        let [costs, values] = &mut self.0[((price.to_bits() >> DROPPED_BITS) - CHEAPEST) as usize];
        (*costs, *values) = (costs.saturating_add(cost), *values + u128::from(value));
    }

    /// An upper bound on the value of hits that cost at most `budget` in all.
    fn most_value_within(&self, mut budget: u128) -> u128 {
        let mut total = 0;
        for (bucket, &[cost, value]) in (CHEAPEST..).zip(self.0.iter()) {
            if cost > budget {
                // The margin covers the rounding of prices.
                let most = budget as f64 / f64::from_bits(bucket << DROPPED_BITS) * (1.0 + 1e-12);
                return total + value.min(most as u128);
            }
            (budget, total) = (budget - cost, total + value);
        }
        total
    }
}

/// The bound at every capacity of one unit.
#[derive(Default)]
pub struct LowerBound {
    /// For each object, its last request (from 1) and its smallest size.
    history: Array<[u64; 2]>,
    hits: HitsByPrice,
    hit_bytes: HitsByPrice,
    now: u64,
    warmup: u64,
}

impl LowerBound {
    /// Makes the requests so far the warm-up. They are not counted, and holding an object during
    /// them costs nothing.
    pub fn end_warmup(&mut self) {
        self.warmup = self.now;
        self.hits.0.fill([0; 2]);
        self.hit_bytes.0.fill([0; 2]);
    }

    /// The most bytes held for this many objects.
    pub fn memory(objects: u64) -> u64 {
        footprint(16 * objects) + 2 * footprint(32 * BUCKETS as u64)
    }

    /// Takes the next requests. `sizes` is empty when counting objects, and none is above 2^48.
    pub fn add(&mut self, ids: &[u32], sizes: &[u64], objects: usize) {
        self.history.grow(objects);
        self.hits.0.grow(BUCKETS);
        self.hit_bytes.0.grow(BUCKETS);
        for (at, &id) in ids.iter().enumerate() {
            prefetch(&self.history, ids.get(at + 16).map_or(0, |&id| id as usize));
            self.now += 1;
            let size = sizes.get(at).map_or(1, |&size| size.max(1));
            let [last, smallest] = self.history[id as usize];
            self.history[id as usize] =
                [self.now, if last == 0 { size } else { smallest.min(size) }];
            if last > 0 {
                let steps = self.now - last.max(self.warmup);
                let (cost, price) =
                    (u128::from(smallest) * u128::from(steps), smallest as f64 * steps as f64);
                self.hits.add(price, cost, 1);
                self.hit_bytes.add(price / size as f64, cost, size);
            }
        }
    }

    /// Upper bounds on any policy's hits at this capacity, and on the bytes of its hits.
    pub fn most_hits(&self, capacity: u64) -> (u64, u128) {
        let budget = u128::from(capacity) * u128::from(self.now.saturating_sub(self.warmup));
        (self.hits.most_value_within(budget) as u64, self.hit_bytes.most_value_within(budget))
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    /// The most hits and, apart, the most bytes of hits, trying every set of residents after each miss.
    fn best(trace: &[(u32, u64)], held: [u64; 4], capacity: u64, uncounted: usize) -> (u64, u128) {
        let Some((&(id, size), rest)) = trace.split_first() else { return (0, 0) };
        let go_on = |held| best(rest, held, capacity, uncounted.saturating_sub(1));
        if held[id as usize] > 0 {
            let ((hits, bytes), counted) = (go_on(held), u64::from(uncounted == 0));
            // It could also have been dropped, to come back smaller.
            let mut without = held;
            without[id as usize] = 0;
            let other = best(trace, without, capacity, uncounted);
            return (
                (hits + counted).max(other.0),
                (bytes + u128::from(counted * size)).max(other.1),
            );
        }
        let mut offered = held;
        offered[id as usize] = size;
        let subsets = (0..16).filter(|set| (0..4).all(|at| set >> at & 1 == 0 || offered[at] > 0));
        let kept = subsets.map(|set| std::array::from_fn(|at| offered[at] * (set >> at & 1)));
        let fitting = kept.filter(|held: &[u64; 4]| held.iter().sum::<u64>() <= capacity);
        fitting.map(go_on).fold((0, 0), |most, found| (most.0.max(found.0), most.1.max(found.1)))
    }

    #[test]
    fn no_policy_beats_it_or_the_flow_bound_even_when_sizes_change() {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for _ in 0..400 {
            let trace: Vec<_> =
                (0..7).map(|_| (random.random_range(0..4), random.random_range(1..7))).collect();
            let (capacity, warmup) = (random.random_range(1..11), random.random_range(0..3));
            let (ids, sizes): (Vec<_>, Vec<_>) = trace.iter().copied().unzip();
            let mut bound = LowerBound::default();
            bound.add(&ids[..warmup], &sizes[..warmup], 4);
            bound.end_warmup();
            bound.add(&ids[warmup..], &sizes[warmup..], 4);
            let (allowed, found) =
                (bound.most_hits(capacity), best(&trace, [0; 4], capacity, warmup));
            assert!(allowed.0 >= found.0 && allowed.1 >= found.1, "{trace:?} at {capacity}");
            let mut flow = crate::FlowBound::default();
            flow.add(&ids[..warmup], &sizes[..warmup], false);
            flow.add(&ids[warmup..], &sizes[warmup..], true);
            let [most, scheduled] = flow.hits(capacity);
            assert!(
                (scheduled..=most).contains(&found.0) && most <= allowed.0,
                "{trace:?} at {capacity}"
            );
        }
    }

    #[test]
    fn the_cheapest_hits_are_taken_until_the_room_is_spent() {
        // Room for 2 × 6 byte-steps: the two hits of 1 byte cost 2 each, those of 4 bytes 8 each.
        let mut bound = LowerBound::default();
        bound.add(&[0, 1, 0, 1, 0, 1], &[1, 4, 1, 4, 1, 4], 2);
        assert_eq!(bound.most_hits(2), (3, 6));
    }
}
