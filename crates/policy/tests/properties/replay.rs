//! Drives a tuned policy over a trace.

use std::ops::Range;

use missmark_model::{Limit, Model};
use missmark_policy::{Capacity, POLICIES, Recipe, Requests, Setup, Simulator, Spec};

use crate::traces::Trace;

/// The policies that are defined at this capacity.
pub fn policies_for(capacity: Capacity) -> impl Iterator<Item = &'static Spec> {
    POLICIES.iter().filter(move |spec| !spec.unit_only || matches!(capacity, Capacity::Objects(_)))
}

pub fn model_of(recipe: &Recipe, capacity: Capacity) -> Model {
    let unit = if capacity.is_bytes() { Limit::Bytes } else { Limit::Objects };
    missmark_model::build(recipe.name(), recipe.parameters(), unit(capacity.amount()))
        .unwrap_or_else(|| panic!("{recipe:?} has no model at {capacity:?}"))
}

/// Everything that a run decided.
#[derive(Debug, Default, PartialEq)]
pub struct Outcome {
    pub hits: Vec<bool>,
    pub choices: Vec<u32>,
}

impl Outcome {
    pub fn misses(&self) -> u64 {
        self.hits.iter().filter(|&&hit| !hit).count() as u64
    }
}

/// A run in progress.
pub struct Replay<'a> {
    pub simulator: Box<dyn Simulator>,
    pub outcome: Outcome,
    trace: &'a Trace,
    /// The objects met so far: like a streaming reader, a batch tells of no later ones.
    pub objects: usize,
}

impl<'a> Replay<'a> {
    pub fn new(name: &str, setup: &Setup, trace: &'a Trace) -> Self {
        let simulator = name.parse::<Recipe>().unwrap().build(setup).unwrap();
        Self { simulator, outcome: Outcome::default(), trace, objects: 0 }
    }

    pub fn batch(&mut self, range: Range<usize>) {
        let ids = &self.trace.ids[range.clone()];
        self.objects = ids.iter().map(|&id| id as usize + 1).fold(self.objects, usize::max);
        let requests = Requests {
            ids,
            sizes: &self.trace.sizes[range.clone()],
            next_uses: &self.trace.next_uses[range.clone()],
            objects: self.objects,
            ..Requests::default()
        };
        // A reused buffer holds old answers, so the policy must write both hits and misses.
        let mut hits: Vec<_> = range.map(|at| at % 2 == 0).collect();
        self.simulator.replay(requests, &mut hits);
        self.outcome.hits.append(&mut hits);

        let mut choices = Vec::new();
        self.simulator.take_choices(&mut choices);
        self.outcome.choices.append(&mut choices);
    }

    /// Replays the whole trace in batches of `batch` requests.
    pub fn finish(mut self, batch: usize) -> Outcome {
        for start in (0..self.trace.len()).step_by(batch) {
            self.batch(start..self.trace.len().min(start + batch));
        }
        self.outcome
    }
}

pub fn setup(trace: &Trace, capacity: Capacity, seed: u64) -> Setup {
    Setup { objects: trace.objects as u64, record_choices: true, ..Setup::new(capacity, seed) }
}

pub fn run(name: &str, trace: &Trace, capacity: Capacity, seed: u64) -> Outcome {
    Replay::new(name, &setup(trace, capacity, seed), trace).finish(4096)
}
