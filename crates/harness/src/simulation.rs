//! One policy at one capacity: the policy decides, and this counts.

use missmark_policy::{Recipe, Requests, Setup, Simulator};

use crate::counts::{Counts, Windows};
use crate::misses::MissWriter;
use crate::verify::Checker;
use crate::{Error, PlacedChunk, Row, Task, Verdict, units};

/// Requests a turn: their answers stay in the first-level cache, and their bytes fit 64 bits.
pub const STRIDE: usize = 1 << 13;

/// One policy at one capacity, as a task.
pub struct Simulation {
    recipe: Recipe,
    setup: Setup,
    warmup: u64,
    simulator: Option<Box<dyn Simulator>>,
    counts: Counts,
    warmup_counts: Counts,
    checker: Option<Checker>,
    pub(crate) windows: Option<Windows>,
    pub(crate) miss_writer: Option<MissWriter>,
}

impl Simulation {
    /// With `setup.record_choices`, every answer is checked against the reference model.
    pub fn new(recipe: Recipe, setup: Setup, warmup: u64) -> Result<Self, Error> {
        let checker =
            setup.record_choices.then(|| Checker::new(&recipe, setup.capacity)).transpose()?;
        Ok(Self {
            recipe,
            setup,
            warmup,
            simulator: None,
            counts: Counts::default(),
            warmup_counts: Counts::default(),
            checker,
            windows: None,
            miss_writer: None,
        })
    }

    /// The row for the whole trace.
    pub fn row(&self, trace: &str) -> Result<Row, Error> {
        let verdict = self.checker.as_ref().map(Verdict::from);
        Ok(Row { verdict, ..self.row_of(trace, &self.counts)? })
    }

    pub(crate) fn warmup_misses(&self) -> u64 {
        self.warmup_counts.misses
    }

    /// A row for each window, if there are windows.
    pub(crate) fn window_rows(&self, trace: &str) -> Result<Vec<Row>, Error> {
        let windows = self.windows.iter().flat_map(|windows| windows.iter(self.warmup));
        windows
            .map(|(window, counts)| Ok(Row { window: Some(window), ..self.row_of(trace, counts)? }))
            .collect()
    }

    fn row_of(&self, trace: &str, counts: &Counts) -> Result<Row, Error> {
        counts.row(trace, self.recipe.label(), self.setup.capacity, self.recipe.is_offline())
    }
}

impl Task for Simulation {
    fn describe(&self) -> String {
        format!("{} at {}", self.recipe.label(), units::capacity(self.setup.capacity))
    }

    fn memory(&self, objects: u64) -> u64 {
        self.recipe.state_bytes(&Setup { objects, ..self.setup })
            + self.checker.as_ref().map_or(0, |checker| checker.memory(objects))
            + self.windows.as_ref().map_or(0, Windows::memory)
            + self.miss_writer.as_ref().map_or(0, |writer| writer.memory(objects))
    }

    fn feed(
        &mut self,
        PlacedChunk { chunk, start, objects }: PlacedChunk<'_>,
    ) -> Result<(), Error> {
        let simulator = match &mut self.simulator {
            Some(simulator) => simulator,
            none => none.insert(self.recipe.build(&self.setup)?),
        };
        let sizes = if self.setup.capacity.is_bytes() { &*chunk.sizes } else { &[] };
        let (mut hits, mut gaps) = ([false; STRIDE], Vec::new());
        let offline = self.recipe.is_offline();
        self.miss_writer.iter_mut().for_each(|writer| writer.learn_keys(chunk));
        for (turn, ids) in chunk.ids.chunks(STRIDE).enumerate() {
            let range = turn * STRIDE..turn * STRIDE + ids.len();
            let position = start + range.start as u64;
            let sizes = sizes.get(range.clone()).unwrap_or_default();
            let gaps = if offline { chunk.gaps.get(range, &mut gaps) } else { &[] };
            let requests = Requests { ids, sizes, gaps, objects };
            let hits = &mut hits[..ids.len()];
            self.recipe.take_turn(&mut || simulator.replay(requests, hits));
            if let Some(fault) = simulator.fault() {
                let policy = self.recipe.label().to_owned();
                return Err(Error::Misbehaved { policy, fault: fault.to_owned() });
            }
            let warming = self.warmup.saturating_sub(position).min(ids.len() as u64) as usize;
            let (counted, counted_sizes) =
                (&hits[warming..], sizes.get(warming..).unwrap_or_default());
            self.warmup_counts.add(&hits[..warming], &[]);
            self.counts.add(counted, counted_sizes);
            if let Some(windows) = &mut self.windows {
                windows.add(counted, counted_sizes)?;
            }
            if let Some(writer) = &mut self.miss_writer {
                writer.write(chunk, turn * STRIDE + warming, counted)?;
            }
            if let Some(checker) = &mut self.checker {
                checker.check(&mut **simulator, requests, hits, position, warming);
            }
        }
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
