//! Fixed caches in front of those under study, which see only what these pass on.

use missmark_action::Action;
use missmark_memory::{Array, footprint};
use missmark_policy::{Mode, Recipe, Requests, Setup, Simulator};
use missmark_trace::{Batch, Chunk, Source, Status, TraceError};

use crate::Error;
use crate::simulation::{for_mode, microseconds};

/// One cache in front. It keeps back the requests that hit and the offers that it declines. Writes go
/// on even if they hit, when they are told from reads, and so do removals.
pub struct Tier {
    recipe: Recipe,
    setup: Setup,
    simulator: Box<dyn Simulator>,
    time_decimals: Option<u8>,
    hits: Vec<bool>,
    /// The requests of the warm-up that are still to come.
    warming: u64,
    /// Those that it has passed on.
    passed_warmup: u64,
    /// In a key-value workload, each key's size as the next tier last saw it.
    passed_sizes: Array<u64>,
    objects: u64,
}

impl Tier {
    /// For a built-in online policy.
    pub fn new(recipe: Recipe, setup: Setup, time_decimals: u8) -> Result<Self, Error> {
        let time_decimals = recipe.tells_time().then_some(time_decimals);
        let (simulator, (hits, passed_sizes)) = (recipe.build(&setup)?, Default::default());
        Ok(Self {
            recipe,
            setup,
            simulator,
            time_decimals,
            hits,
            warming: 0,
            passed_warmup: 0,
            passed_sizes,
            objects: 0,
        })
    }

    fn filter(&mut self, chunk: &mut Chunk) {
        let Chunk { ids, values: missmark_trace::Values { sizes, actions, .. }, objects, .. } =
            &*chunk;
        self.objects = *objects as u64;
        self.hits.resize(ids.len(), false);
        let times = &microseconds(&chunk.times, self.time_decimals);
        let requests =
            Requests { times, ids, sizes, actions, objects: *objects, ..Requests::default() };
        self.simulator.replay(for_mode(requests, self.setup.mode), &mut self.hits);
        let action = |at: usize| actions.get(at).map_or(Action::READ, |it| it.kind());
        let mut places = Vec::new();
        for (at, &hit) in self.hits.iter().enumerate() {
            let passes = !hit || !matches!(action(at), Action::READ | Action::OFFER);
            places.extend(passes.then_some(at));
            if self.warming > 0 && action(at).is_request() {
                self.warming -= 1;
                self.passed_warmup += u64::from(passes);
            }
        }
        chunk.ids = places.iter().map(|&at| chunk.ids[at]).collect();
        chunk.pick(&places);
        if self.setup.mode == Mode::Removals && !chunk.sizes.is_empty() {
            self.mark_resized(chunk);
        }
    }

    fn mark_resized(&mut self, chunk: &mut Chunk) {
        self.passed_sizes.grow(chunk.objects);
        for ((action, &id), &size) in
            chunk.values.actions.iter_mut().zip(&chunk.ids).zip(&chunk.values.sizes)
        {
            if matches!(action.kind(), Action::READ | Action::STORE) {
                *action = action
                    .resized(std::mem::replace(&mut self.passed_sizes[id as usize], size) != size);
            }
        }
    }

    fn memory(&self) -> u64 {
        let objects = self.objects + Chunk::MOST as u64;
        let sizes = if self.passed_sizes.is_empty() { 0 } else { footprint(8 * objects) };
        self.recipe.state_bytes(&Setup { objects, ..self.setup }) + sizes
    }
}

/// What reaches the cache behind a tier.
pub(crate) struct Behind<'a> {
    source: &'a mut dyn Source,
    tier: &'a mut Tier,
}

impl<'a> Behind<'a> {
    /// The first `warmup` requests of the source are the warm-up.
    pub fn new(source: &'a mut dyn Source, tier: &'a mut Tier, warmup: u64) -> Self {
        tier.warming = warmup;
        Self { source, tier }
    }

    /// How many of those have been passed on.
    pub fn warmup(&self) -> u64 {
        self.tier.passed_warmup
    }
}

impl Source for Behind<'_> {
    fn fill(&mut self, batch: &mut Batch) -> Result<bool, TraceError> {
        let more = self.source.fill(batch)?;
        batch.chunks_mut().iter_mut().for_each(|chunk| self.tier.filter(chunk));
        Ok(more)
    }

    fn status(&self) -> Status {
        let status = self.source.status();
        Status { memory: status.memory + self.tier.memory(), ..status }
    }
}
