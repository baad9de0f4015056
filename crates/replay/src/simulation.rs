//! One policy at one capacity: the policy decides, and this counts.

use missmark_policy::{Capacity, Recipe, Setup, Simulator};
use missmark_trace::Chunk;

use crate::checker::Checker;
use crate::counts::Windows;
use crate::{
    Counts, Error, MissWriter, PlacedChunk, STRIDE, Stride, Task, Verdict, Window, refusal, units,
};

/// One policy at one capacity, as a task.
pub struct Simulation {
    pub(crate) recipe: Recipe,
    pub(crate) setup: Setup,
    pub(crate) warmup: u64,
    /// From the first request to the last.
    simulator: Option<Box<dyn Simulator>>,
    pub(crate) counts: Counts,
    pub(crate) warmup_counts: Counts,
    checker: Option<Checker>,
    windows: Option<Windows>,
    /// Where its misses go, if they are saved.
    pub miss_writer: Option<MissWriter>,
}

impl Simulation {
    /// The first `warmup` requests are not counted.
    pub fn new(recipe: Recipe, capacity: Capacity, seed: u64, warmup: u64) -> Self {
        Self {
            recipe,
            setup: Setup { capacity, seed, objects: 0, record_choices: false },
            warmup,
            simulator: None,
            counts: Counts::default(),
            warmup_counts: Counts::default(),
            checker: None,
            windows: None,
            miss_writer: None,
        }
    }

    /// Tells it the trace's distinct objects ahead of time, which changes no result.
    #[must_use]
    pub fn expecting(self, objects: u64) -> Self {
        Self { setup: Setup { objects, ..self.setup }, ..self }
    }

    /// Checks every answer against the reference model, which follows the policy's random choices.
    pub fn verified(self) -> Result<Self, Error> {
        let checker = Some(Checker::new(&self.recipe, self.setup.capacity)?);
        Ok(Self { checker, setup: Setup { record_choices: true, ..self.setup }, ..self })
    }

    /// Also counts each window of so many requests, if a length is given.
    #[must_use]
    pub fn in_windows(self, length: Option<u64>) -> Self {
        Self { windows: length.map(Windows::new), ..self }
    }

    /// After the warm-up.
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// The misses during the warm-up.
    pub fn warmup_misses(&self) -> u64 {
        self.warmup_counts.misses
    }

    /// How it compared with the model, if it was verified.
    pub fn verdict(&self) -> Option<Verdict> {
        self.checker.as_ref().map(Verdict::from)
    }

    /// Each window's counts, if there are windows.
    pub fn windows(&self) -> impl Iterator<Item = (Window, &Counts)> {
        self.windows.iter().flat_map(|windows| windows.iter(self.warmup))
    }

    /// Whether it does more with the answers than add them up.
    pub(crate) fn needs_each_answer(&self) -> bool {
        self.checker.is_some() || self.windows.is_some() || self.miss_writer.is_some()
    }

    /// What it holds beside the policy.
    pub(crate) fn memory_for_answers(&self, objects: u64) -> u64 {
        self.checker.as_ref().map_or(0, |checker| checker.memory(objects))
            + self.windows.as_ref().map_or(0, Windows::memory)
            + self.miss_writer.as_ref().map_or(0, |writer| writer.memory(objects))
    }

    pub(crate) fn take_answers(
        &mut self,
        chunk: &Chunk,
        stride: Stride<'_>,
        hits: &[bool],
        choices: Vec<u32>,
    ) -> Result<(), Error> {
        if let Some(checker) = &mut self.checker {
            checker.check(stride, hits, choices);
        }
        if !stride.is_counted {
            self.warmup_counts.add(hits, &[]);
            return Ok(());
        }
        self.counts.add(hits, stride.requests.sizes);
        self.windows.iter_mut().try_for_each(|windows| windows.add(hits, stride.requests.sizes))?;
        self.miss_writer.iter_mut().try_for_each(|it| it.write(chunk, stride.offset, hits))
    }
}

impl Task for Simulation {
    fn describe(&self) -> String {
        format!("{} at {}", self.recipe.label(), units::capacity(self.setup.capacity))
    }

    fn memory(&self, objects: u64) -> u64 {
        self.recipe.state_bytes(&Setup { objects, ..self.setup }) + self.memory_for_answers(objects)
    }

    fn feed(&mut self, placed: PlacedChunk<'_>) -> Result<(), Error> {
        let mut simulator =
            self.simulator.take().map_or_else(|| self.recipe.build(&self.setup), Ok)?;
        self.miss_writer.iter_mut().for_each(|writer| writer.learn_keys(placed.chunk));
        let (wanted, mut hits) =
            ((self.setup.capacity.is_bytes(), self.recipe.is_offline()), [false; STRIDE]);
        placed.for_each_stride(self.warmup, wanted, |stride| {
            let (hits, mut choices) = (&mut hits[..stride.requests.ids.len()], Vec::new());
            self.recipe.take_turn(&mut || simulator.replay(stride.requests, hits));
            if let Some(fault) = simulator.fault() {
                return Err(refusal!(PolicyFault, "policy {} {fault}", self.recipe.label()));
            }
            simulator.take_choices(&mut choices);
            self.take_answers(placed.chunk, stride, hits, choices)
        })?;
        self.simulator = Some(simulator);
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Error> {
        self.simulator = None;
        self.checker.iter_mut().for_each(Checker::finish);
        Ok(())
    }

    fn abandon(&mut self) {
        (self.simulator, self.counts, self.warmup_counts) = Default::default();
        self.checker.iter_mut().for_each(Checker::restart);
        self.windows.iter_mut().for_each(Windows::clear);
        self.miss_writer.iter_mut().for_each(MissWriter::abandon);
    }
}
