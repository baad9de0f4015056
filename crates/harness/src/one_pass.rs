//! Tasks that answer for many capacities of one unit at once: LRU's curve by objects, and the
//! lower bound.

use missmark_analysis::{LowerBound, Stack};
use missmark_memory::{Array, footprint};
use missmark_policy::Capacity;

use crate::{Counts, Error, PlacedChunk, Row, STRIDE, Task};

/// The name of the lower bound among the policies.
pub const LOWER_BOUND: &str = "lower-bound";

enum Method {
    /// The requests at each distance.
    Distances(Stack, Array<u64>),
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
    /// For each capacity, once the trace has ended.
    results: Vec<Counts>,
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
        let counts = self.results.get(at)?;
        Some(counts.row(trace, if is_bound { LOWER_BOUND } else { "lru" }, capacity, is_bound))
    }
}

impl Task for OnePass {
    fn describe(&self) -> String {
        if self.is_bound { "the lower bound" } else { "the LRU curve" }.to_owned()
    }

    fn memory(&self, objects: u64) -> u64 {
        if self.is_bound {
            LowerBound::memory(objects)
        } else {
            Stack::memory(objects) + footprint(8 * objects + 8)
        }
    }

    fn feed(
        &mut self,
        PlacedChunk { chunk, start, objects }: PlacedChunk<'_>,
    ) -> Result<(), Error> {
        let by_bytes = self.capacities[0].is_bytes();
        let method = self.method.get_or_insert_with(|| match self.is_bound {
            true => Method::Bound(LowerBound::new(self.warmup)),
            false => Method::Distances(Stack::default(), Array::new()),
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
                    stack.distances(ids, objects, &mut distances);
                    requests.grow(objects + 1);
                    distances[warming..]
                        .iter()
                        .for_each(|&distance| requests[distance as usize] += 1);
                }
            }
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Error> {
        let Some(method) = self.method.take() else { return Ok(()) };
        let (mut hits, mut counted) = ((0, 0), 0);
        for capacity in self.capacities.iter().map(|it| it.amount()) {
            match &method {
                Method::Bound(bound) => hits = bound.most_hits(capacity),
                Method::Distances(_, requests) => {
                    let end = capacity.min(requests.len() as u64 - 1) as usize;
                    hits.0 += requests[std::mem::replace(&mut counted, end) + 1..end + 1]
                        .iter()
                        .sum::<u64>();
                }
            }
            self.results.push(self.all.less(hits.0, hits.1));
        }
        Ok(())
    }

    fn abandon(&mut self) {
        (self.method, self.all) = (None, Counts::default());
    }
}
