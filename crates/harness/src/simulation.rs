//! One policy at one capacity: the policy decides, and this counts.

use missmark_policy::{Recipe, Requests, Setup, Simulator};

use crate::verify::Checker;
use crate::{Error, Piece, Row, Task, Verdict, units};

/// Requests a turn: their answers stay in the first-level cache, and their bytes fit 64 bits.
const STRIDE: usize = 1 << 13;

/// Totals over the requests after the warm-up.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Counts {
    pub requests: u64,
    pub misses: u64,
    pub bytes: u128,
    pub missed_bytes: u128,
}

impl Counts {
    /// `sizes` is empty when they do not count.
    pub fn add(&mut self, hits: &[bool], sizes: &[u64]) {
        // Summing bytes in short runs lets the compiler add sixteen at a time.
        let sum = |run: &[bool]| {
            u64::from(run.iter().fold(0_u8, |sum, &hit| sum.wrapping_add(hit.into())))
        };
        self.requests += hits.len() as u64;
        self.misses += hits.len() as u64 - hits.chunks(224).map(sum).sum::<u64>();
        let (mut bytes, mut missed) = (0, 0);
        for (&size, &hit) in sizes.iter().zip(hits) {
            bytes += size.max(1);
            missed += size.max(1) & u64::from(hit).wrapping_sub(1);
        }
        self.bytes += u128::from(bytes);
        self.missed_bytes += u128::from(missed);
    }
}

pub(crate) struct Simulation {
    recipe: Recipe,
    setup: Setup,
    warmup: u64,
    simulator: Option<Box<dyn Simulator>>,
    counts: Counts,
    checker: Option<Checker>,
}

impl Simulation {
    /// With `setup.record_choices`, every answer is checked against the reference model.
    pub fn new(recipe: Recipe, setup: Setup, warmup: u64) -> Result<Self, Error> {
        let checker =
            setup.record_choices.then(|| Checker::new(&recipe, setup.capacity)).transpose()?;
        Ok(Self { recipe, setup, warmup, simulator: None, counts: Counts::default(), checker })
    }

    pub fn into_row(self, trace: &str) -> Result<Row, Error> {
        let capacity = self.setup.capacity;
        let bytes = |total: u128| {
            let too_many =
                |_| Error::Usage(format!("{trace}: the requests add up to over 2^64 bytes"));
            capacity.is_bytes().then(|| u64::try_from(total).map_err(too_many)).transpose()
        };
        Ok(Row {
            trace: trace.to_owned(),
            policy: self.recipe.label().to_owned(),
            capacity,
            requests: self.counts.requests,
            misses: self.counts.misses,
            bytes: bytes(self.counts.bytes)?,
            missed_bytes: bytes(self.counts.missed_bytes)?,
            offline: self.recipe.is_offline(),
            verdict: self.checker.map(Verdict::from),
        })
    }
}

impl Task for Simulation {
    fn describe(&self) -> String {
        format!("{} at {}", self.recipe.label(), units::capacity(self.setup.capacity))
    }

    fn memory(&self, objects: u64) -> u64 {
        self.recipe.state_bytes(&Setup { objects, ..self.setup })
            + self.checker.as_ref().map_or(0, |checker| checker.memory(objects))
    }

    fn feed(&mut self, Piece { chunk, start, objects }: Piece<'_>) -> Result<(), Error> {
        let simulator = match &mut self.simulator {
            Some(simulator) => simulator,
            none => none.insert(self.recipe.build(&self.setup)?),
        };
        let sizes = if self.setup.capacity.is_bytes() { &*chunk.sizes } else { &[] };
        let (mut hits, mut gaps) = ([false; STRIDE], Vec::new());
        let offline = self.recipe.is_offline();
        for (turn, ids) in chunk.ids.chunks(STRIDE).enumerate() {
            let range = turn * STRIDE..turn * STRIDE + ids.len();
            let position = start + range.start as u64;
            let sizes = sizes.get(range.clone()).unwrap_or_default();
            let gaps = if offline { chunk.gaps.get(range, &mut gaps) } else { &[] };
            let requests = Requests { ids, sizes, gaps, objects };
            let hits = &mut hits[..ids.len()];
            simulator.replay(requests, hits);
            if let Some(fault) = simulator.fault() {
                let policy = self.recipe.label().to_owned();
                return Err(Error::Misbehaved { policy, fault: fault.to_owned() });
            }
            let warming = self.warmup.saturating_sub(position).min(ids.len() as u64) as usize;
            self.counts.add(&hits[warming..], sizes.get(warming..).unwrap_or_default());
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
        (self.simulator, self.counts) = (None, Counts::default());
        self.checker.iter_mut().for_each(Checker::restart);
    }
}
