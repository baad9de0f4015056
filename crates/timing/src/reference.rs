//! What the reference model says that a timed run must count.

use missmark_message::advise;
use missmark_policy::{Recipe, Setup};
use missmark_replay::{Error, PlacedChunk, Simulation, Summary, Task, Verdict};

/// A policy against its model, on the chunks that start within a limit.
pub struct Reference {
    simulation: Simulation,
    limit: u64,
    cut: bool,
    /// How many requests were checked, and with what outcome.
    pub outcome: Option<(u64, Verdict)>,
}

impl Reference {
    pub fn new(
        recipe: &Recipe,
        setup: Setup,
        summary: &Summary,
        limit: u64,
    ) -> Result<Self, Error> {
        let simulation = Simulation::new(recipe.clone(), setup.capacity, setup.seed);
        let simulation = simulation
            .under(summary.workload)
            .timed(summary.description.time_decimals)
            .verified()?;
        Ok(Self { simulation, limit, cut: false, outcome: None })
    }
}

impl Task for Reference {
    fn describe(&self) -> String {
        advise!("verifying {} (lower {VERIFY_LIMIT} to need less)", self.simulation.describe())
    }

    fn memory(&self, objects: u64) -> u64 {
        self.simulation
            .memory(objects.min(self.limit.saturating_add(missmark_trace::Chunk::MOST as u64)))
    }

    fn feed(&mut self, placed: PlacedChunk<'_>) -> Result<(), Error> {
        self.cut = placed.start >= self.limit;
        if self.cut {
            Ok(())
        } else {
            self.simulation.feed(PlacedChunk { objects: placed.chunk.objects, warmup: 0, ..placed })
        }
    }

    fn finish(&mut self) -> Result<(), Error> {
        // In a prefix, next uses that lie beyond it are not faults.
        if !self.cut {
            self.simulation.finish()?;
        }
        self.outcome = self.simulation.verdict().map(|it| (self.simulation.counts().requests, it));
        self.simulation.abandon();
        Ok(())
    }

    fn abandon(&mut self) {
        self.simulation.abandon();
    }
}
