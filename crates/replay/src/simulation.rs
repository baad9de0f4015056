//! One policy at one capacity: the policy decides, and this counts.

use std::any::Any;
use std::ops::Range;

use missmark_model::{Marks, Model};
use missmark_policy::{Capacity, Mode, Recipe, Requests, Setup, Simulator};
use missmark_workload::{Workload, Writes};

use crate::annotations::annotations;
use crate::observers::{Checker, WriteBack};
use crate::{
    Answers, ByGroup, Counts, Error, Observer, PlacedChunk, Stride, Task, Verdict, refusal, units,
};

/// One policy at one capacity, as a task.
pub struct Simulation {
    pub(crate) recipe: Recipe,
    pub(crate) setup: Setup,
    /// The cache, which exists only from the first request to the last.
    simulator: Option<Box<dyn Simulator>>,
    pub(crate) counts: Counts,
    pub(crate) warmup_counts: Counts,
    rejections: u64,
    pub(crate) workload: Workload,
    /// The decimals of the trace's times.
    time_decimals: u8,
    pub(crate) observers: Vec<Box<dyn Observer>>,
}

/// What a cache must be ready for under a workload.
pub fn mode(workload: Workload) -> Mode {
    match workload {
        Workload { kv: Some(_), .. } | Workload { exclusive: true, .. } => Mode::Removals,
        Workload { prefix: Some(_), .. } => Mode::Prompts,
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

/// The times in microseconds, if their decimals are given. A unit that has no name is taken for the
/// second.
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

impl Simulation {
    /// A simulation of plain requests.
    pub fn new(recipe: Recipe, capacity: Capacity, seed: u64) -> Self {
        let (simulator, counts, warmup_counts, rejections, workload, time_decimals, observers) =
            Default::default();
        let setup = Setup::new(capacity, seed);
        Self {
            recipe,
            setup,
            simulator,
            counts,
            warmup_counts,
            rejections,
            workload,
            time_decimals,
            observers,
        }
    }

    /// Gives the trace's distinct objects ahead of time, which changes no result.
    #[must_use]
    pub fn expecting(self, objects: u64) -> Self {
        Self { setup: Setup { objects, ..self.setup }, ..self }
    }

    /// Makes the simulation ready for the events of this workload.
    #[must_use]
    pub fn under(mut self, workload: Workload) -> Self {
        if workload.writes == Some(Writes::Back) {
            self.observers.insert(0, Box::<WriteBack>::default());
        }
        Self { workload, setup: Setup { mode: mode(workload), ..self.setup }, ..self }
    }

    /// Says how the trace counts time, for a policy that tells it.
    #[must_use]
    pub fn timed(self, decimals: u8) -> Self {
        Self { time_decimals: decimals, ..self }
    }

    /// Checks every answer against the reference model, which follows the policy's random choices.
    pub fn verified(self) -> Result<Self, Error> {
        let checker = Checker::new(&self.recipe, self.setup.capacity, self.setup.mode)?;
        Ok(Self { setup: Setup { record_choices: true, ..self.setup }, ..self }
            .observed_by(Some(checker)))
    }

    /// Shows every answer to an observer, if one is given.
    #[must_use]
    pub fn observed_by(mut self, observer: Option<impl Observer>) -> Self {
        self.observers.extend(observer.map(|it| Box::new(it) as _));
        self
    }

    /// Gives back its observer of this type.
    pub fn take_observer<T: Observer>(&mut self) -> Option<T> {
        let at = self.observers.iter().position(|it| (&**it as &dyn Any).is::<T>())?;
        (self.observers.remove(at) as Box<dyn Any>).downcast().ok().map(|it| *it)
    }

    fn checker(&self) -> Option<&Checker> {
        self.observers.iter().find_map(|it| (&**it as &dyn Any).downcast_ref())
    }

    /// The observer of the groups, if there is one, and the cache if that can tell its residents.
    pub(crate) fn by_group(&mut self) -> Option<(&mut ByGroup, Option<&dyn Simulator>)> {
        let cache = self.simulator.as_deref().filter(|_| !self.recipe.is_offline());
        let mut observers = self.observers.iter_mut();
        Some((observers.find_map(|it| (&mut **it as &mut dyn Any).downcast_mut())?, cache))
    }

    /// The counts after the warm-up.
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// The counts during the warm-up.
    pub fn warmup_counts(&self) -> Counts {
        self.warmup_counts
    }

    /// Under a server's policy, the writes and refills after the warm-up for which there was no room.
    pub fn rejections(&self) -> Option<u64> {
        self.recipe.is_of_a_server().then_some(self.rejections)
    }

    /// How the policy compared with its model, if it was verified.
    pub fn verdict(&self) -> Option<Verdict> {
        self.checker().map(Verdict::from)
    }

    /// Whether an object is cached. An offline policy must be verified, as only its model knows.
    pub fn holds(&self, id: u32) -> bool {
        match self.checker().and_then(Checker::model) {
            Some(model) => model.holds(id.into()),
            None => self.simulator.as_ref().is_some_and(|simulator| simulator.contains(id)),
        }
    }

    /// The model's marks and hand, if the policy is verified.
    pub fn marks(&self) -> Marks {
        self.checker().and_then(Checker::model).map(Model::marks).unwrap_or_default()
    }

    /// Serves the next events, which are this part of the chunk.
    pub fn feed_part(&mut self, placed: PlacedChunk<'_>, part: Range<usize>) -> Result<(), Error> {
        let mut simulator =
            self.simulator.take().map_or_else(|| self.recipe.build(&self.setup), Ok)?;
        let (wanted, mut hits) =
            ((self.setup.capacity.is_bytes(), self.recipe.is_offline()), Vec::new());
        placed.for_each_stride_in(part, wanted, |stride| {
            let decimals = self.recipe.tells_time().then_some(self.time_decimals);
            let times = microseconds(stride.part_of(&placed.chunk.times), decimals);
            let ends = bytemuck::cast_slice(stride.part_of(&placed.chunk.ttls));
            let events = stride.offset..stride.offset + stride.requests.ids.len();
            let annotations = &annotations(&self.recipe, placed.chunk, events, self.time_decimals);
            let stride = Stride {
                requests: Requests { times: &times, ends, annotations, ..stride.requests },
                ..stride
            };
            hits.resize(stride.requests.ids.len(), false);
            let (hits, mut choices) = (&mut hits[..], Vec::new());
            let requests = for_mode(stride.requests, self.setup.mode);
            self.recipe.take_turn(&mut || match stride.part_of(&placed.chunk.prompts) {
                [] => simulator.replay(requests, hits),
                marks => crate::prompts::serve(&mut *simulator, requests, marks, hits),
            });
            if let Some(fault) = simulator.fault() {
                return Err(refusal!(PolicyFault, "policy {} {fault}", self.recipe.label()));
            }
            simulator.take_choices(&mut choices);
            self.rejections += simulator.take_rejections() * u64::from(stride.is_counted);
            self.take_answers(Answers {
                chunk: placed.chunk,
                stride,
                hits,
                choices,
                dirtied: Vec::new(),
            })
        })?;
        self.simulator = Some(simulator);
        Ok(())
    }

    pub(crate) fn observers_memory(&self, objects: u64) -> u64 {
        self.observers.iter().map(|observer| observer.memory(objects)).sum()
    }

    pub(crate) fn take_answers(&mut self, mut answers: Answers<'_>) -> Result<(), Error> {
        self.observers.iter_mut().try_for_each(|observer| observer.observe(&mut answers))?;
        let counts =
            if answers.stride.is_counted { &mut self.counts } else { &mut self.warmup_counts };
        counts.add_answers(&answers, 0..answers.hits.len());
        Ok(())
    }
}

impl Task for Simulation {
    fn describe(&self) -> String {
        format!("{} at {}", self.recipe.label(), units::capacity(self.setup.capacity))
    }

    fn memory(&self, objects: u64) -> u64 {
        self.recipe.state_bytes(&Setup { objects, ..self.setup }) + self.observers_memory(objects)
    }

    fn result_bytes(&self) -> u64 {
        self.observers_memory(0)
    }

    fn feed(&mut self, placed: PlacedChunk<'_>) -> Result<(), Error> {
        let (mut start, len) = (0, placed.chunk.ids.len());
        while let Some((groups, cache)) = self.by_group().filter(|_| start < len) {
            if groups.events_until_look() == 0 {
                groups.look(cache);
            }
            let end = start + groups.events_until_look().min((len - start) as u64) as usize;
            self.feed_part(placed, std::mem::replace(&mut start, end)..end)?;
        }
        self.feed_part(placed, start..len)
    }

    fn forgets(&self) -> bool {
        self.recipe.forgets() && self.observers.iter().all(|observer| observer.forgets())
    }

    fn mark_remembered(&self, marks: &mut [bool]) {
        self.simulator.iter().for_each(|simulator| simulator.mark_remembered(marks));
    }

    fn finish(&mut self) -> Result<(), Error> {
        self.by_group().into_iter().for_each(|(groups, cache)| groups.look(cache));
        self.simulator = None;
        self.observers.iter_mut().for_each(|observer| observer.finish());
        Ok(())
    }

    fn abandon(&mut self) {
        (self.simulator, self.counts, self.warmup_counts, self.rejections) = Default::default();
        self.observers.iter_mut().for_each(|observer| observer.restart());
    }
}
