//! Tasks that answer for many capacities of one unit at once: LRU's curve, and the lower bound.

use missmark_analysis::{LowerBound, Stack};
use missmark_memory::{Array, footprint};
use missmark_policy::Capacity;

use crate::{Counts, Error, Piece, Row, STRIDE, Task};

/// The name of the lower bound among the policies.
pub const LOWER_BOUND: &str = "lower-bound";

enum Method {
    /// By objects, the requests at each distance.
    Distances(Stack, Array<u64>),
    /// By bytes, the requests and bytes that each capacity is the first to hit.
    Thresholds(Stack, Vec<(u64, u128)>),
    Bound(LowerBound),
}

pub(crate) struct OnePass {
    is_bound: bool,
    /// In rising order, and not empty.
    capacities: Vec<Capacity>,
    warmup: u64,
    method: Option<Method>,
    /// As if every request missed.
    all: Counts,
    /// For each capacity, once the trace has ended: the counts, and whether they are exact.
    results: Vec<(Counts, bool)>,
}

impl OnePass {
    pub fn new(is_bound: bool, mut capacities: Vec<Capacity>, warmup: u64) -> Self {
        capacities.sort_by_key(|capacity| capacity.amount());
        capacities.dedup();
        Self {
            is_bound,
            capacities,
            warmup,
            method: None,
            all: Counts::default(),
            results: Vec::new(),
        }
    }

    fn by_bytes(&self) -> bool {
        self.capacities[0].is_bytes()
    }

    /// The row at a capacity, if this task has it.
    pub fn row(
        &self,
        is_bound: bool,
        trace: &str,
        capacity: Capacity,
    ) -> Option<Result<Row, Error>> {
        let at = self
            .capacities
            .iter()
            .position(|&it| it == capacity)
            .filter(|_| is_bound == self.is_bound)?;
        let (counts, exact) = self.results.get(at)?;
        let row = counts.row(trace, if is_bound { LOWER_BOUND } else { "lru" }, capacity, is_bound);
        Some(row.map(|row| Row { estimated: !exact, ..row }))
    }
}

impl Task for OnePass {
    fn describe(&self) -> String {
        if self.is_bound { "the lower bound" } else { "the LRU curve" }.to_owned()
    }

    fn memory(&self, objects: u64) -> u64 {
        match self.by_bytes() {
            _ if self.is_bound => LowerBound::memory(objects),
            true => Stack::memory(objects, true),
            false => Stack::memory(objects, false) + footprint(8 * objects + 8),
        }
    }

    fn feed(&mut self, Piece { chunk, start, objects }: Piece<'_>) -> Result<(), Error> {
        let by_bytes = self.by_bytes();
        let method = self.method.get_or_insert_with(|| match by_bytes {
            _ if self.is_bound => Method::Bound(LowerBound::new(self.warmup)),
            true => Method::Thresholds(Stack::new(true), vec![(0, 0); self.capacities.len() + 1]),
            false => Method::Distances(Stack::new(false), Array::new()),
        });
        let mut distances = Vec::with_capacity(STRIDE);
        for (offset, ids) in (0..).step_by(STRIDE).zip(chunk.ids.chunks(STRIDE)) {
            let sizes = if by_bytes { &chunk.sizes[offset..offset + ids.len()] } else { &[] };
            let warming =
                self.warmup.saturating_sub(start + offset as u64).min(ids.len() as u64) as usize;
            self.all.add(
                &[false; STRIDE][warming..ids.len()],
                sizes.get(warming..).unwrap_or_default(),
            );
            match method {
                Method::Bound(bound) => bound.add(ids, sizes, objects),
                Method::Distances(stack, requests) => {
                    stack.distances(ids, sizes, objects, &mut distances);
                    requests.grow(objects + 1);
                    distances[warming..]
                        .iter()
                        .for_each(|&distance| requests[distance as usize] += 1);
                }
                Method::Thresholds(stack, hits) => {
                    stack.distances(ids, sizes, objects, &mut distances);
                    for (&distance, &size) in distances
                        .iter()
                        .zip(sizes)
                        .skip(warming)
                        .filter(|(distance, _)| **distance > 0)
                    {
                        let first =
                            &mut hits[self.capacities.partition_point(|it| it.amount() < distance)];
                        *first = (first.0 + 1, first.1 + u128::from(size.max(1)));
                    }
                }
            }
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Error> {
        let Some(method) = self.method.take() else { return Ok(()) };
        let (mut hits, mut counted) = ((0, 0), 0);
        for (at, capacity) in self.capacities.iter().map(|it| it.amount()).enumerate() {
            let mut exact = true;
            match &method {
                Method::Bound(bound) => hits = bound.most_hits(capacity),
                Method::Distances(_, requests) => {
                    let end = capacity.min(requests.len() as u64 - 1) as usize;
                    hits.0 += requests[std::mem::replace(&mut counted, end) + 1..end + 1]
                        .iter()
                        .sum::<u64>();
                }
                Method::Thresholds(stack, first) => {
                    (hits, exact) =
                        ((hits.0 + first[at].0, hits.1 + first[at].1), stack.is_exact_at(capacity));
                }
            }
            self.results.push((self.all.less(hits.0, hits.1), exact));
        }
        Ok(())
    }

    fn abandon(&mut self) {
        (self.method, self.all) = (None, Counts::default());
    }
}
