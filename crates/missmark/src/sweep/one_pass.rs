//! Tasks that answer for many capacities of one unit at once: LRU's curve, and the lower bound.

use std::collections::BTreeMap;

use missmark_analysis::{LowerBound, Stack};
use missmark_memory::{Array, footprint};
use missmark_replay::{Counts, PlacedChunk, STRIDE, Task};

use super::Method;
use crate::{Capacity, Error};

enum State {
    /// The requests at each distance.
    Distances(Stack, Array<u64>),
    Bound(LowerBound),
}

pub struct OnePass {
    is_bound: bool,
    in_bytes: bool,
    /// From the first request to the last.
    state: Option<State>,
    /// As if every request missed.
    all: Counts,
    /// By capacity; filled in when the trace ends.
    results: BTreeMap<u64, Counts>,
}

impl OnePass {
    /// Adds a capacity to the pass that has this method and unit, and returns that pass's place.
    pub fn join(passes: &mut Vec<Self>, method: &Method, capacity: Capacity) -> usize {
        let (is_bound, in_bytes) = (matches!(method, Method::LowerBound), capacity.is_bytes());
        let known = passes.iter().position(|it| (it.is_bound, it.in_bytes) == (is_bound, in_bytes));
        let at = known.unwrap_or_else(|| {
            let (state, all, results) = Default::default();
            passes.push(Self { is_bound, in_bytes, state, all, results });
            passes.len() - 1
        });
        passes[at].results.insert(capacity.amount(), Counts::default());
        at
    }

    /// At a capacity that was added.
    pub fn counts(&self, capacity: Capacity) -> Counts {
        self.results[&capacity.amount()]
    }
}

impl Task for OnePass {
    fn describe(&self) -> String {
        if self.is_bound { "the lower bound" } else { "the LRU curve" }.to_owned()
    }

    fn memory(&self, objects: u64) -> u64 {
        match self.is_bound {
            true => LowerBound::memory(objects),
            false => Stack::memory(objects) + footprint(8 * objects + 8),
        }
    }

    fn feed(&mut self, placed: PlacedChunk<'_>) -> Result<(), Error> {
        let state = self.state.get_or_insert_with(|| match self.is_bound {
            true => State::Bound(LowerBound::default()),
            false => State::Distances(Stack::default(), Array::new()),
        });
        let mut distances = Vec::with_capacity(STRIDE);
        placed.for_each_stride((self.in_bytes, false), |stride| {
            let (ids, sizes, objects) =
                (stride.requests.ids, stride.requests.sizes, placed.objects);
            if stride.is_counted {
                if let (State::Bound(bound), 0) = (&mut *state, self.all.requests) {
                    bound.end_warmup();
                }
                self.all.add(&[false; STRIDE][..ids.len()], sizes, &[]);
            }
            match state {
                State::Bound(bound) => bound.add(ids, sizes, objects),
                State::Distances(stack, requests) => {
                    stack.distances(ids, objects, &mut distances);
                    requests.grow(objects + 1);
                    let counted = if stride.is_counted { &distances[..] } else { &[] };
                    counted.iter().for_each(|&distance| requests[distance as usize] += 1);
                }
            }
            Ok(())
        })
    }

    fn finish(&mut self) -> Result<(), Error> {
        let Some(state) = self.state.take() else { return Ok(()) };
        let (mut hits, mut summed) = ((0, 0), 0);
        for (&capacity, counts) in &mut self.results {
            match &state {
                State::Bound(bound) => hits = bound.most_hits(capacity),
                State::Distances(_, requests) => {
                    let end = capacity.min(requests.len() as u64 - 1) as usize;
                    hits.0 += requests[summed + 1..end + 1].iter().sum::<u64>();
                    summed = end;
                }
            }
            *counts = self.all.less(hits.0, hits.1);
        }
        Ok(())
    }

    fn abandon(&mut self) {
        (self.state, self.all) = (None, Counts::default());
    }
}
