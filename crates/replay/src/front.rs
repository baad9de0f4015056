//! Fixed caches in front of those under study, which see only what these pass on.

use missmark_action::Action;
use missmark_memory::{Array, footprint};
use missmark_policy::{Mode, Recipe, Requests, Setup, Simulator};
use missmark_trace::{Chunk, Scratch, SpoolWriter};

use crate::annotations::annotations;
use crate::handover::Handover;
use crate::simulation::{for_mode, microseconds};
use crate::{Error, PlacedChunk, Task, units};

/// One cache in front. It keeps back the requests that hit and the offers that it declines. Writes go
/// on even if they hit, when they are told from reads, and so do removals.
pub struct Tier {
    recipe: Recipe,
    setup: Setup,
    time_decimals: Option<u8>,
    scratch: Scratch,
    /// The tier's cache, which exists only from the first request to the last.
    simulator: Option<Box<dyn Simulator>>,
    /// In a key-value workload, each key's size as the next tier last saw it.
    passed_sizes: Array<u64>,
    handover: Handover,
    passed: Passed,
}

/// What reaches the cache behind a tier.
pub(crate) struct Passed {
    pub spool: SpoolWriter,
    pub warmup_events: u64,
    pub warmup_requests: u64,
}

impl Tier {
    /// A tier that runs a built-in online policy. An exclusive one hands its victims down.
    pub fn new(
        recipe: Recipe,
        setup: Setup,
        is_exclusive: bool,
        time_decimals: u8,
        scratch: Scratch,
    ) -> Self {
        let setup = Setup { names_victims: is_exclusive, ..setup };
        let time_decimals = recipe.tells_time().then_some(time_decimals);
        let passed = Passed::new(&scratch);
        Self {
            recipe,
            setup,
            time_decimals,
            scratch,
            simulator: None,
            passed_sizes: Array::new(),
            handover: Handover::new(is_exclusive),
            passed,
        }
    }

    pub(crate) fn into_passed(self) -> Passed {
        self.passed
    }

    fn mark_resized(&mut self, Chunk { ids, values, objects, .. }: &mut Chunk) {
        self.passed_sizes.grow(*objects * usize::from(!values.sizes.is_empty()));
        for ((action, &id), &size) in values.actions.iter_mut().zip(&*ids).zip(&values.sizes) {
            if matches!(action.kind(), Action::READ | Action::STORE) {
                *action = action
                    .resized(std::mem::replace(&mut self.passed_sizes[id as usize], size) != size);
            }
        }
    }
}

/// Returns the events that go on, and their places in `chunk`.
fn serve(cache: &mut dyn Simulator, chunk: &Chunk, requests: Requests<'_>) -> (Chunk, Vec<usize>) {
    let mut hits = vec![false; chunk.ids.len()];
    cache.replay(requests, &mut hits);
    let action = |at: usize| chunk.actions.get(at).map_or(Action::READ, |it| it.kind());
    let passes = |&at: &usize| !hits[at] || !matches!(action(at), Action::READ | Action::OFFER);
    let places: Vec<_> = (0..hits.len()).filter(passes).collect();
    let mut passed =
        Chunk { ids: places.iter().map(|&at| chunk.ids[at]).collect(), ..Chunk::default() };
    passed.gather(chunk, &places);
    (passed, places)
}

impl Passed {
    fn new(scratch: &Scratch) -> Self {
        Self { spool: SpoolWriter::new(scratch.clone()), warmup_events: 0, warmup_requests: 0 }
    }
}

impl Task for Tier {
    fn describe(&self) -> String {
        format!(
            "the front tier {} at {}",
            self.recipe.label(),
            units::capacity(self.setup.capacity)
        )
    }

    fn memory(&self, objects: u64) -> u64 {
        let sizes = if self.passed_sizes.is_empty() { 0 } else { footprint(8 * objects) };
        self.recipe.state_bytes(&Setup { objects, ..self.setup })
            + sizes
            + self.handover.memory(objects)
            + self.passed.spool.memory()
    }

    fn feed(
        &mut self,
        PlacedChunk { chunk, objects, warmup, .. }: PlacedChunk<'_>,
    ) -> Result<(), Error> {
        let mut simulator =
            self.simulator.take().map_or_else(|| self.recipe.build(&self.setup), Ok)?;
        let (ids, sizes, actions) = (&chunk.ids, &chunk.sizes, &chunk.actions);
        let times = &microseconds(&chunk.times, self.time_decimals);
        let annotations = &annotations(&self.recipe, chunk, 0..ids.len(), 0);
        let requests =
            Requests { times, ids, sizes, annotations, actions, objects, ..Requests::default() };
        let requests = for_mode(requests, self.setup.mode);
        let (mut passed, places) = match self.handover.is_exclusive() || !chunk.prompts.is_empty() {
            true => self.handover.serve(&mut *simulator, chunk, requests),
            false => serve(&mut *simulator, chunk, requests),
        };
        self.simulator = Some(simulator);

        let warming = places.partition_point(|&at| at < warmup);
        self.passed.warmup_events += warming as u64;
        self.passed.warmup_requests +=
            passed.actions.get(..warming).map_or(warming, Action::requests) as u64;
        (passed.new_keys, passed.objects) = (chunk.new_keys.clone(), chunk.objects);
        if self.setup.mode == Mode::Removals {
            self.mark_resized(&mut passed);
        }
        Ok(self.passed.spool.write(&[passed])?)
    }

    fn finish(&mut self) -> Result<(), Error> {
        (self.simulator, self.passed_sizes) = Default::default();
        self.handover = Handover::new(self.handover.is_exclusive());
        Ok(())
    }

    fn abandon(&mut self) {
        (self.simulator, self.passed_sizes) = Default::default();
        self.handover = Handover::new(self.handover.is_exclusive());
        self.passed = Passed::new(&self.scratch);
    }
}
