//! One policy at one capacity: the policy decides, and this counts.

use std::ops::Range;

use missmark_model::{Marks, Model};
use missmark_policy::{Capacity, Mode, Recipe, Requests, Setup, Simulator};
use missmark_trace::{Chunk, Workload, Writes};

use crate::answers::{Answers, DirtyBits};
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
    pub(crate) workload: Workload,
    /// Those of the trace's times, if the policy is to be told them.
    time_decimals: Option<u8>,
    /// Under write-back.
    dirty: Option<DirtyBits>,
    checker: Option<Checker>,
    windows: Option<Windows>,
    /// Where its misses go, if they are saved.
    pub miss_writer: Option<MissWriter>,
}

/// What a cache must be ready for under a workload.
pub fn mode(workload: Workload) -> Mode {
    match workload {
        Workload { kv: Some(_), .. } => Mode::Removals,
        Workload { writes: Some(Writes::Around), .. } | Workload { read_ahead: Some(_), .. } => {
            Mode::Actions
        }
        _ => Mode::Plain,
    }
}

/// The events as a simulator takes them: a plain one needs no actions, and is faster without.
pub(crate) fn for_mode(requests: Requests<'_>, mode: Mode) -> Requests<'_> {
    if mode == Mode::Plain { Requests { actions: &[], ..requests } } else { requests }
}

/// The times, if their decimals are given. A unit that has no name is taken for the second.
pub fn microseconds(times: &[u64], decimals: Option<u8>) -> Vec<u64> {
    let Some(decimals) = decimals.map(u32::from) else { return Vec::new() };
    let times = times.iter();
    match decimals.checked_sub(6) {
        None | Some(0) => {
            let factor = 10_u64.pow(6 - decimals);
            times.map(|time| time.saturating_mul(factor)).collect()
        }
        Some(finer) => {
            let divisor = 10_u64.pow(finer);
            times.map(|time| time / divisor).collect()
        }
    }
}

/// Serves some events, and fails if a user's policy breaks its rules.
pub(crate) fn serve(
    recipe: &Recipe,
    simulator: &mut dyn Simulator,
    requests: Requests<'_>,
    hits: &mut [bool],
) -> Result<(), Error> {
    recipe.take_turn(&mut || simulator.replay(requests, hits));
    simulator
        .fault()
        .map_or(Ok(()), |fault| Err(refusal!(PolicyFault, "policy {} {fault}", recipe.label())))
}

impl Simulation {
    /// The first `warmup` requests are not counted.
    pub fn new(recipe: Recipe, capacity: Capacity, seed: u64, warmup: u64) -> Self {
        Self {
            recipe,
            setup: Setup::new(capacity, seed),
            warmup,
            simulator: None,
            counts: Counts::default(),
            warmup_counts: Counts::default(),
            workload: Workload::default(),
            dirty: None,
            time_decimals: None,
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

    /// For the events of this workload.
    #[must_use]
    pub fn under(self, workload: Workload) -> Self {
        let dirty = (workload.writes == Some(Writes::Back)).then(DirtyBits::default);
        Self { workload, dirty, setup: Setup { mode: mode(workload), ..self.setup }, ..self }
    }

    /// Says how the trace counts time, for a policy that tells it.
    #[must_use]
    pub fn timed(self, decimals: u8) -> Self {
        Self { time_decimals: self.recipe.tells_time().then_some(decimals), ..self }
    }

    /// Checks every answer against the reference model, which follows the policy's random choices.
    pub fn verified(self) -> Result<Self, Error> {
        let checker = Some(Checker::new(&self.recipe, self.setup.capacity, self.setup.mode)?);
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

    /// Whether an object is cached. An offline policy must be verified, as only its model knows.
    pub fn holds(&self, id: u32) -> bool {
        match self.checker.as_ref().and_then(Checker::model) {
            Some(model) => model.holds(id.into()),
            None => self.simulator.as_ref().is_some_and(|simulator| simulator.contains(id)),
        }
    }

    /// Its model's marks and hand, if it is verified.
    pub fn marks(&self) -> Marks {
        self.checker.as_ref().and_then(Checker::model).map(Model::marks).unwrap_or_default()
    }

    /// Serves the next events, which are this part of the chunk. Only a plain chunk can be parted.
    pub fn feed_part(&mut self, placed: PlacedChunk<'_>, part: Range<usize>) -> Result<(), Error> {
        let mut simulator =
            self.simulator.take().map_or_else(|| self.recipe.build(&self.setup), Ok)?;
        let (wanted, mut hits) =
            ((self.setup.capacity.is_bytes(), self.recipe.is_offline()), [false; STRIDE]);
        placed.for_each_stride_in(part, self.warmup, wanted, |stride| {
            let times = microseconds(stride.part_of(&placed.chunk.times), self.time_decimals);
            let stride =
                Stride { requests: Requests { times: &times, ..stride.requests }, ..stride };
            let (hits, mut choices) = (&mut hits[..stride.requests.ids.len()], Vec::new());
            serve(&self.recipe, &mut *simulator, for_mode(stride.requests, self.setup.mode), hits)?;
            simulator.take_choices(&mut choices);
            self.take_answers(placed.chunk, stride, hits, choices)
        })?;
        self.simulator = Some(simulator);
        Ok(())
    }

    /// Whether it does more with the answers than add them up.
    pub(crate) fn needs_each_answer(&self) -> bool {
        self.checker.is_some() || self.windows.is_some() || self.miss_writer.is_some()
    }

    /// What it holds beside the policy.
    pub(crate) fn memory_for_answers(&self, objects: u64) -> u64 {
        self.checker.as_ref().map_or(0, |checker| checker.memory(objects))
            + self.dirty.as_ref().map_or(0, |_| missmark_memory::footprint(objects))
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
        let Requests { ids, sizes, actions, objects, .. } = stride.requests;
        let (mut answers, mut dirtied) =
            (Answers { hits, sizes, actions, dirtied: &[] }, Vec::new());
        if let Some(dirty) = &mut self.dirty {
            dirtied.resize(ids.len(), false);
            dirty.mark(ids, objects, answers, &mut dirtied);
            answers.dirtied = &dirtied;
        }
        if !stride.is_counted {
            self.warmup_counts.add_answers(answers);
            return Ok(());
        }
        self.counts.add_answers(answers);
        self.windows.iter_mut().try_for_each(|windows| windows.add(answers))?;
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
        self.miss_writer.iter_mut().for_each(|writer| writer.learn_keys(placed.chunk));
        self.feed_part(placed, 0..placed.chunk.ids.len())
    }

    fn forgets(&self) -> bool {
        self.recipe.forgets() && self.checker.is_none() && self.miss_writer.is_none()
    }

    fn mark_remembered(&self, marks: &mut [bool]) {
        self.simulator.iter().for_each(|simulator| simulator.mark_remembered(marks));
    }

    fn finish(&mut self) -> Result<(), Error> {
        self.simulator = None;
        self.dirty.iter_mut().for_each(|dirty| *dirty = DirtyBits::default());
        self.checker.iter_mut().for_each(Checker::finish);
        Ok(())
    }

    fn abandon(&mut self) {
        (self.simulator, self.counts, self.warmup_counts) = Default::default();
        self.dirty.iter_mut().for_each(|dirty| *dirty = DirtyBits::default());
        self.checker.iter_mut().for_each(Checker::restart);
        self.windows.iter_mut().for_each(Windows::clear);
        self.miss_writer.iter_mut().for_each(MissWriter::abandon);
    }
}
