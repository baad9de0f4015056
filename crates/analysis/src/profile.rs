//! What is in a trace. Counts are exact, and percentiles are right to three significant figures.

use hdrhistogram::Histogram;
use missmark_memory::{Array, footprint, prefetch};

use crate::Stack;

/// How the requests spread over the objects.
#[derive(Clone, Debug, Default)]
pub struct Popularity {
    /// Objects that are requested once.
    pub one_hit_objects: u64,
    /// The share of requests that go to the most popular hundredth of the objects, rounded up.
    pub top_percent_share: f64,
    /// Ranks from 1, spread on a log scale, each with its object's requests.
    pub ranks: Vec<(u64, u64)>,
    /// The slope of a least-squares line through those, on log scales, negated: the α of a Zipf
    /// law. Objects with under five requests are left out, as chance dominates there. `None` if
    /// fewer than three ranks remain.
    pub zipf_alpha: Option<f64>,
}

/// Statistics of the requests so far.
pub struct Profile {
    stack: Stack,
    counts: Array<u64>,
    /// The bytes requested; a size of 0 counts as 1.
    pub bytes: u128,
    /// The sum of the objects' first sizes.
    pub footprint: u128,
    /// Each request's size.
    pub sizes: Histogram<u64>,
    /// For each request but an object's first, the smallest LRU cache, in objects, that hits.
    pub reuse: Histogram<u64>,
}

impl Default for Profile {
    fn default() -> Self {
        let empty = Histogram::new_with_max(1 << 49, 3).expect("the bounds are valid");
        Self {
            stack: Stack::default(),
            counts: Array::new(),
            bytes: 0,
            footprint: 0,
            sizes: empty.clone(),
            reuse: empty,
        }
    }
}

impl Profile {
    /// The most bytes held for this many objects.
    pub fn memory(objects: u64) -> u64 {
        Stack::memory(objects) + footprint(8 * objects) + (2 << 20)
    }

    /// Takes the next requests. `sizes` may be empty.
    pub fn add(&mut self, ids: &[u32], sizes: &[u64], objects: usize) {
        let mut distances = Vec::with_capacity(ids.len());
        self.stack.distances(ids, objects, &mut distances);
        self.counts.grow(objects);
        for (at, (&id, &distance)) in ids.iter().zip(&distances).enumerate() {
            prefetch(&self.counts, ids.get(at + 16).map_or(0, |&id| id as usize));
            self.counts[id as usize] += 1;
            if distance > 0 {
                self.reuse.saturating_record(distance);
            }
            if let Some(&size) = sizes.get(at) {
                self.sizes.saturating_record(size);
                self.bytes += u128::from(size.max(1));
                self.footprint += u128::from(if distance == 0 { size.max(1) } else { 0 });
            }
        }
    }

    /// Ends the trace, and frees what was kept for each object.
    pub fn finish(&mut self) -> Popularity {
        self.stack = Stack::default();
        let mut counts = std::mem::take(&mut self.counts);
        counts.sort_unstable_by(|a, b| b.cmp(a));
        let objects = counts.partition_point(|&count| count > 0) as u64;
        let ranks = std::iter::successors(Some(1), |&rank: &u64| {
            (rank < objects).then(|| (rank + rank.div_ceil(5)).min(objects))
        });
        let ranks: Vec<_> =
            ranks.filter_map(|rank| Some((rank, *counts.get(rank as usize - 1)?))).collect();
        let top: u64 = counts[..objects.div_ceil(100) as usize].iter().sum();
        Popularity {
            one_hit_objects: counts.iter().filter(|&&count| count == 1).count() as u64,
            top_percent_share: top as f64 / counts.iter().sum::<u64>() as f64,
            zipf_alpha: falling_slope(&ranks),
            ranks,
        }
    }
}

fn falling_slope(ranks: &[(u64, u64)]) -> Option<f64> {
    let points: Vec<_> = ranks
        .iter()
        .filter(|it| it.1 >= 5)
        .map(|&(rank, count)| ((rank as f64).ln(), (count as f64).ln()))
        .collect();
    let mean = |value: &dyn Fn(f64, f64) -> f64| {
        points.iter().map(|&(x, y)| value(x, y)).sum::<f64>() / points.len() as f64
    };
    let (middle_x, middle_y) = (mean(&|x, _| x), mean(&|_, y| y));
    let slope =
        mean(&|x, y| (x - middle_x) * (y - middle_y)) / mean(&|x, _| (x - middle_x).powi(2));
    (points.len() >= 3).then_some(slope.abs())
}
