//! What a trace's requests look like, whatever the cache.

use missmark_analysis::{Distribution, Timeline};
use missmark_replay::{Budget, PlacedChunk, Task};
use missmark_trace::{Columns, UNKNOWN_TIME};

use crate::{Error, Summary, Trace};

const DOTS: u64 = 4000;

/// Some of the requests: the place of each in the trace, and its object's in order of first appearance.
pub struct Scatter {
    step: u64,
    pub points: Vec<(f64, f64)>,
}

impl Scatter {
    pub fn new(requests: u64) -> Self {
        Self { step: requests.div_ceil(DOTS).max(1), points: Vec::new() }
    }
}

impl Task for Scatter {
    fn describe(&self) -> String {
        "sampling the requests".to_owned()
    }

    fn memory(&self, _objects: u64) -> u64 {
        32 * DOTS
    }

    fn feed(&mut self, PlacedChunk { chunk, start, .. }: PlacedChunk<'_>) -> Result<(), Error> {
        let is_request = |at: &usize| chunk.actions.get(*at).is_none_or(|it| it.is_request());
        let (mut requests, mut place) = ((0..chunk.ids.len()).filter(is_request), start);
        loop {
            // One from each step, at a varying offset, as even steps could keep meeting one part of a loop.
            let nth = self.points.len() as u64;
            let wanted =
                nth * self.step + (nth.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 20) % self.step;
            let Some(at) = requests.nth((wanted - place) as usize) else { return Ok(()) };
            self.points.push((wanted as f64 + 1.0, f64::from(chunk.ids[at]) + 1.0));
            place = wanted + 1;
        }
    }

    fn finish(&mut self) -> Result<(), Error> {
        Ok(())
    }

    fn abandon(&mut self) {
        self.points.clear();
    }
}

/// The times, sizes and TTLs of a trace's requests. What it lacks is empty.
#[derive(Default)]
pub struct Survey {
    pub timeline: Timeline,
    pub sizes: Distribution,
    /// In millionths of the trace's unit of time.
    pub ttls: Distribution,
}

impl Survey {
    /// Reads the trace again, and leniently: a column that no simulation needs must not fail a report.
    /// So a pipe has no survey.
    pub fn of(trace: &Trace, summary: &Summary, budget: &Budget) -> Result<Self, Error> {
        let Columns { sizes, times, ttls, .. } = summary.description.columns;
        let columns = Columns {
            sizes,
            times,
            ttls: ttls && summary.workload.kv.is_some(),
            ..Columns::default()
        };
        let (mut survey, mut trace) = (Self::default(), trace.clone());
        if trace.0.is_repeatable() && (sizes || times) {
            trace.0.options.lenient = true;
            trace.session(budget, columns, &[], 1)?.replay(vec![&mut survey])?;
        }
        Ok(survey)
    }
}

impl Task for Survey {
    fn describe(&self) -> String {
        "surveying the requests".to_owned()
    }

    fn memory(&self, _objects: u64) -> u64 {
        2 << 20
    }

    fn feed(&mut self, PlacedChunk { chunk, .. }: PlacedChunk<'_>) -> Result<(), Error> {
        chunk.times.split(|&time| time == UNKNOWN_TIME).for_each(|times| self.timeline.add(times));
        self.sizes.extend(chunk.sizes.iter().copied());
        self.ttls.extend(
            chunk.ttls.iter().filter(|ttl| ttl.length().is_some()).map(|it| it.saturating_micros()),
        );
        Ok(())
    }

    fn forgets(&self) -> bool {
        true
    }

    fn mark_remembered(&self, _marks: &mut [bool]) {}

    fn finish(&mut self) -> Result<(), Error> {
        Ok(())
    }

    fn abandon(&mut self) {
        *self = Self::default();
    }
}
