//! Tasks that answer for many capacities of one unit at once: LRU's curve, and the lower bound.

use missmark_analysis::{ByteStack, DepthCounts, LowerBound, Stack};
use missmark_replay::{Counts, PlacedChunk, STRIDE, Stride, Task, Workload};

use super::Method;
use crate::{Capacity, Error};

enum State {
    Objects(Box<Stack>, DepthCounts),
    Bytes(Box<ByteStack>, DepthCounts),
    Bound(LowerBound),
}

pub struct OnePass {
    is_bound: bool,
    in_bytes: bool,
    workload: Workload,
    /// In rising order, once the pass has begun.
    capacities: Vec<u64>,
    /// From the first request to the last.
    state: Option<State>,
    /// As if every request missed.
    all: Counts,
    /// The hits at each capacity and their bytes, when the trace has ended.
    hits: Vec<(u64, u128)>,
    /// The least capacity whose counts are exact, if there is one.
    exact_from: Option<u64>,
}

/// Whether LRU is a stack algorithm under this workload, and a row needs no more than its hits.
pub fn has_stack(workload: Workload) -> bool {
    workload.writes.is_none() && workload.kv.is_none_or(|kv| kv.fills)
}

/// The most bytes that LRU's stack holds, with no holes.
pub fn stack_memory(in_bytes: bool, objects: u64) -> u64 {
    if in_bytes { ByteStack::default().memory(objects) } else { Stack::memory(objects) }
}

impl OnePass {
    /// Adds a capacity to the pass that has this method and unit, and returns that pass's place.
    pub fn join(
        passes: &mut Vec<Self>,
        method: &Method,
        capacity: Capacity,
        workload: Workload,
    ) -> usize {
        let (is_bound, in_bytes) = (matches!(method, Method::LowerBound), capacity.is_bytes());
        let known = passes.iter().position(|it| (it.is_bound, it.in_bytes) == (is_bound, in_bytes));
        let at = known.unwrap_or_else(|| {
            let (capacities, state, all, hits, exact_from) = Default::default();
            passes.push(Self {
                is_bound,
                in_bytes,
                workload,
                capacities,
                state,
                all,
                hits,
                exact_from,
            });
            passes.len() - 1
        });
        passes[at].capacities.push(capacity.amount());
        at
    }

    /// At a capacity that was added.
    pub fn counts(&self, capacity: Capacity) -> Counts {
        let (hits, bytes) =
            self.hits[self.capacities.partition_point(|&it| it < capacity.amount())];
        self.all.less(hits, bytes)
    }

    /// Whether those counts are only close to a simulation's.
    pub fn is_guess(&self, capacity: Capacity) -> bool {
        self.exact_from.is_none_or(|least| capacity.amount() < least)
    }

    fn start(&mut self) -> State {
        self.capacities.sort_unstable();
        let counts = || DepthCounts::new(self.capacities.clone());
        match (self.is_bound, self.in_bytes) {
            (true, _) => State::Bound(LowerBound::default()),
            (false, true) => State::Bytes(Box::default(), counts()),
            (false, false) => State::Objects(Box::default(), counts()),
        }
    }
}

fn count_depths(stride: Stride<'_>, depths: &[u64], counts: &mut DepthCounts) {
    let (sizes, actions) = (stride.requests.sizes, stride.requests.actions);
    for (at, &depth) in depths.iter().enumerate().filter(|_| stride.is_counted) {
        let is_request = actions.get(at).is_none_or(|action| action.is_request());
        counts.add(depth * u64::from(is_request), sizes.get(at).map_or(0, |&size| size.max(1)));
    }
}

impl Task for OnePass {
    fn describe(&self) -> String {
        if self.is_bound { "the lower bound" } else { "the LRU curve" }.to_owned()
    }

    fn memory(&self, objects: u64) -> u64 {
        let counts = 64 * self.capacities.len() as u64 + (1 << 20);
        // By objects, each may leave a hole.
        let holes = 8 * objects * u64::from(self.workload.kv.is_some());
        match &self.state {
            _ if self.is_bound => LowerBound::memory(objects),
            Some(State::Bytes(stack, _)) => stack.memory(objects) + counts,
            _ => stack_memory(self.in_bytes, objects) + holes + counts,
        }
    }

    fn feed(&mut self, placed: PlacedChunk<'_>) -> Result<(), Error> {
        let mut state = self.state.take().unwrap_or_else(|| self.start());
        let mut depths = Vec::with_capacity(STRIDE);
        placed.for_each_stride((self.in_bytes, false), |stride| {
            let missmark_policy::Requests { ids, sizes, actions, objects, .. } = stride.requests;
            match &mut state {
                State::Bound(bound) => {
                    if stride.is_counted && self.all.requests == 0 {
                        bound.end_warmup();
                    }
                    bound.add(ids, sizes, objects);
                }
                State::Objects(stack, counts) => {
                    match actions {
                        [] => stack.distances(ids, objects, &mut depths),
                        _ => stack.distances_of_events(ids, actions, objects, &mut depths),
                    }
                    count_depths(stride, &depths, counts);
                }
                State::Bytes(stack, counts) => {
                    depths.resize(ids.len(), 0);
                    stack.depths(ids, sizes, actions, objects, &mut depths);
                    count_depths(stride, &depths, counts);
                }
            }
            if stride.is_counted {
                self.all.add(&[false; STRIDE][..ids.len()], sizes, actions);
            }
            Ok(())
        })?;
        self.state = Some(state);
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Error> {
        let (hits, exact_from) = match self.state.take().unwrap_or_else(|| self.start()) {
            State::Bound(bound) => {
                (self.capacities.iter().map(|&it| bound.most_hits(it)).collect(), Some(0))
            }
            State::Objects(_, counts) => (counts.hits().collect(), Some(0)),
            State::Bytes(stack, counts) => (counts.hits().collect(), stack.exact_from()),
        };
        (self.hits, self.exact_from) = (hits, exact_from.filter(|_| has_stack(self.workload)));
        Ok(())
    }

    fn abandon(&mut self) {
        (self.state, self.all) = (None, Counts::default());
    }
}
