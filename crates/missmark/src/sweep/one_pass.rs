//! Tasks that answer for many capacities of one unit at once: LRU's curve, and the two bounds.

use missmark_action::Action;
use missmark_analysis::{ByteStack, DepthCounts, FlowBound, LowerBound, Stack};
use missmark_replay::{Counts, PlacedChunk, STRIDE, Task, Workload, refusal, units};
use missmark_trace::{mark, prompts_in};
use rayon::prelude::*;

use super::{FLOW_BOUND, Method};
use crate::{Capacity, Error, Fill};

enum State {
    Objects(Box<Stack>, DepthCounts),
    Bytes(Box<ByteStack>, DepthCounts),
    /// The flow bound says nothing of bytes, so it takes those from the other.
    Bound(LowerBound, Option<FlowBound>),
}

pub struct OnePass {
    bound: Option<&'static str>,
    /// The flow bound's schedule's hits at each capacity.
    scheduled: Vec<u64>,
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
    /// In a search, the most misses that the answer can have.
    pub most_misses: Option<u64>,
    /// In a search, the counts once the trace has ended.
    kept: Option<DepthCounts>,
}

/// Whether LRU is a stack algorithm under this workload, and a row needs no more than its hits.
pub fn has_stack(workload: Workload) -> bool {
    workload.writes.is_none()
        && workload.read_ahead.is_none()
        && !workload.exclusive
        && workload.prefix.is_none_or(|it| !it.has_fronts)
        && workload.kv.is_none_or(|kv| kv.fill != Fill::None)
}

/// The most bytes that LRU's stack holds, with no holes.
pub fn stack_memory(in_bytes: bool, objects: u64) -> u64 {
    if in_bytes { ByteStack::default().memory(objects) } else { Stack::memory(objects) }
}

/// Refuses the flow bound on a trace of so many requests, if they are too many.
fn check_flow(requests: u64) -> Result<(), Error> {
    if requests <= FlowBound::LONGEST {
        return Ok(());
    }
    let most = units::grouped(FlowBound::LONGEST);
    Err(refusal!(
        TooLarge,
        "flow-bound solves traces of up to {most} requests; shorten this one with {SAMPLE} or {LIMIT}, or use lower-bound"
    ))
}

impl OnePass {
    /// Adds a capacity to the pass that has this method and unit, and returns that pass's place.
    pub fn join(
        passes: &mut Vec<Self>,
        method: &Method,
        capacity: Capacity,
        workload: Workload,
    ) -> usize {
        let (bound, in_bytes) = (
            if let Method::Bound(name) = method { Some(*name) } else { None },
            capacity.is_bytes(),
        );
        let known = passes.iter().position(|it| (it.bound, it.in_bytes) == (bound, in_bytes));
        let at = known.unwrap_or_else(|| {
            let (capacities, state, all, hits, exact_from, most_misses, kept) = Default::default();
            passes.push(Self {
                bound,
                scheduled: Vec::new(),
                in_bytes,
                workload,
                capacities,
                state,
                all,
                hits,
                exact_from,
                most_misses,
                kept,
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
        if self.workload.prefix.is_none() {
            return self.all.less(hits, bytes);
        }
        let mut counts = self.all.less(hits, 0);
        counts.traffic.hit_tokens = bytes as u64 - hits;
        counts
    }

    /// The misses of the flow bound's schedule there, if this is that bound.
    pub fn upper_misses(&self, capacity: Capacity) -> Option<u64> {
        let hits =
            self.scheduled.get(self.capacities.partition_point(|&it| it < capacity.amount()))?;
        Some(self.all.requests - hits)
    }

    /// Whether those counts are only close to a simulation's.
    pub fn is_guess(&self, capacity: Capacity) -> bool {
        self.exact_from.is_none_or(|least| capacity.amount() < least)
    }

    /// Takes its counts from what an earlier pass has kept. Returns whether that was enough.
    pub fn recount_from(&mut self, earlier: &mut Self) -> bool {
        self.capacities.sort_unstable();
        let is_alike = (self.bound, self.in_bytes) == (earlier.bound, earlier.in_bytes);
        let kept = earlier.kept.as_ref().filter(|_| is_alike);
        let Some(hits) = kept.and_then(|kept| kept.recount(&self.capacities)) else { return false };
        (self.hits, self.all, self.exact_from) = (hits, earlier.all, earlier.exact_from);
        self.kept = earlier.kept.take();
        true
    }

    /// Whether a later pass may be able to [recount](Self::recount_from) from it.
    pub fn has_kept(&self) -> bool {
        self.kept.is_some()
    }

    fn start(&mut self) -> State {
        self.capacities.sort_unstable();
        let counts = || {
            let counts = DepthCounts::new(self.capacities.clone());
            self.most_misses.into_iter().fold(counts, DepthCounts::keeping)
        };
        match (self.bound, self.in_bytes) {
            (Some(name), _) => {
                State::Bound(LowerBound::default(), (name == FLOW_BOUND).then(FlowBound::default))
            }
            (None, true) => State::Bytes(Box::default(), counts()),
            (None, false) => State::Objects(Box::default(), counts()),
        }
    }
}

impl Task for OnePass {
    fn describe(&self) -> String {
        self.bound
            .map_or("the LRU curve".to_owned(), |name| format!("the {}", name.replace('-', " ")))
    }

    fn memory(&self, objects: u64) -> u64 {
        let counts = 64 * self.capacities.len() as u64
            + (1 << 20)
            + self.most_misses.map_or(0, DepthCounts::memory_to_keep);
        // By objects, each may leave a hole.
        let holes = 8 * objects * u64::from(self.workload.kv.is_some());
        match &self.state {
            Some(State::Bound(_, Some(flow))) => {
                let solvers = rayon::current_num_threads().min(self.capacities.len());
                LowerBound::memory(objects) + FlowBound::memory(flow.requests(), solvers)
            }
            _ if self.bound.is_some() => LowerBound::memory(objects),
            Some(State::Bytes(stack, _)) => stack.memory(objects) + counts,
            _ => stack_memory(self.in_bytes, objects) + holes + counts,
        }
    }

    fn feed(&mut self, placed: PlacedChunk<'_>) -> Result<(), Error> {
        let mut state = self.state.take().unwrap_or_else(|| self.start());
        let (mut depths, mut misses) = (Vec::with_capacity(STRIDE), Vec::new());
        placed.for_each_stride((self.in_bytes, false), |stride| {
            let missmark_policy::Requests { ids, sizes, actions, objects, .. } = stride.requests;
            // Under `Fill::Live` only the reads of dead keys stay out, and no cache holds those.
            let idle = |&it: &Action| if it.stays_out() { Action::IDLE_DELETE } else { it };
            let live = self
                .workload
                .kv
                .filter(|kv| kv.fill == Fill::Live)
                .map(|_| Vec::from_iter(actions.iter().map(idle)));
            let moves = live.as_deref().unwrap_or(actions);
            let marks = stride.part_of(&placed.chunk.prompts);
            match &mut state {
                State::Bound(bound, flow) => {
                    flow.iter_mut().for_each(|flow| flow.add(ids, sizes, stride.is_counted));
                    check_flow(flow.as_ref().map_or(0, FlowBound::requests))?;
                    if stride.is_counted && self.all.requests == 0 {
                        bound.end_warmup();
                    }
                    bound.add(ids, sizes, objects);
                }
                State::Objects(stack, counts) => {
                    stack.distances_of_events(ids, moves, objects, &mut depths);
                    // The blocks of a prompt that came before one were all below it in the stack.
                    for prompt in prompts_in(marks) {
                        (0..)
                            .zip(&mut depths[prompt])
                            .for_each(|(before, it)| *it = it.saturating_sub(before));
                    }
                    // A weight is at least 1, and a block may have no token.
                    let tokens: Vec<_> = marks.iter().map(|&it| mark::tokens(it) + 1).collect();
                    if stride.is_counted {
                        counts.add_events(
                            &mut depths,
                            if marks.is_empty() { sizes } else { &tokens },
                            actions,
                        );
                    }
                }
                State::Bytes(stack, counts) => {
                    depths.resize(ids.len(), 0);
                    stack.depths(ids, sizes, moves, objects, &mut depths);
                    if stride.is_counted {
                        counts.add_events(&mut depths, sizes, actions);
                    }
                }
            }
            if stride.is_counted {
                misses.resize(ids.len(), false);
                self.all.add(&misses, sizes, actions);
                self.all.add_prompts(&misses, marks);
            }
            Ok(())
        })?;
        self.state = Some(state);
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Error> {
        let (counts, exact_from) = match self.state.take().unwrap_or_else(|| self.start()) {
            State::Bound(bound, flow) => {
                self.hits = self.capacities.iter().map(|&it| bound.most_hits(it)).collect();
                let solve = |&capacity: &u64| Some(flow.as_ref()?.hits(capacity));
                let solved: Vec<_> =
                    self.capacities.par_iter().with_max_len(1).filter_map(solve).collect();
                self.hits.iter_mut().zip(&solved).for_each(|(hits, [most, _])| hits.0 = *most);
                self.scheduled = solved.iter().map(|it| it[1]).collect();
                (None, Some(0))
            }
            State::Objects(_, counts) => (Some(counts), Some(0)),
            State::Bytes(stack, counts) => (Some(counts), stack.exact_from()),
        };
        self.hits.extend(counts.iter().flat_map(DepthCounts::hits));
        self.exact_from = exact_from.filter(|_| has_stack(self.workload));
        self.kept = counts.filter(|_| self.most_misses.is_some());
        Ok(())
    }

    fn abandon(&mut self) {
        (self.state, self.all) = (None, Counts::default());
    }
}
