//! What a trace's requests look like, whatever the cache.

use std::borrow::Cow;

use missmark_analysis::{Distribution, Timeline};
use missmark_policy::Action;
use missmark_replay::{Budget, Onlooker, PlacedChunk, Task};
use missmark_trace::{Chunk, Columns, Ops, UNKNOWN_TIME};

use crate::sweep::{Evaluation, Plan};
use crate::{Error, Trace};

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
    /// Opens the trace for a report's plan, with a survey looking on.
    pub fn open(plan: &Plan, trace: &Trace, budget: &Budget) -> Result<Evaluation, Error> {
        let (mut trace, shown) = (trace.clone(), Self::shown_columns(plan, trace));
        trace.0.options.lenient |= shown != plan.columns();
        // A key-value cache reads the TTLs anyway. A file's come from its second reading.
        let ttls = plan.scenario.workload.kv.is_some() && !trace.0.is_repeatable();
        let shown = Columns { ttls, ..shown };
        Evaluation::open_with(plan, &trace, budget, true, Some((Box::<Self>::default(), shown)))
    }

    /// What the first reading can give. A column that no simulation needs must not fail a report,
    /// so it is read leniently. But that would hide faults in the other columns too, so it is done
    /// only if the counts depend on the keys alone.
    fn shown_columns(plan: &Plan, trace: &Trace) -> Columns {
        let (needed, options) = (plan.columns(), &trace.0.options);
        let needs_ops = options.ops != Ops::All || options.op_names.is_some();
        match needed.sizes || needed.times || needs_ops || !plan.scenario.workload.is_plain() {
            true => needed,
            false => Columns { sizes: true, times: true, ..needed },
        }
    }

    /// Ends the evaluation for its survey. A file is read again if that lacks something.
    pub fn of(mut evaluation: Evaluation, plan: &Plan, trace: &Trace) -> Result<Self, Error> {
        let (summary, budget) = (evaluation.session.summary(), evaluation.session.budget().clone());
        let (Columns { sizes, times, ttls, .. }, is_kv) =
            (summary.description.columns, summary.workload.kv.is_some());
        let wanted = Columns { sizes, times, ttls: ttls && is_kv, ..Columns::default() };
        // A key-value cache's events have sizes and times of their own.
        let is_whole = (!sizes && !times)
            || (!is_kv && wanted.and(Self::shown_columns(plan, trace)) == wanted);
        if is_whole || !trace.0.is_repeatable() {
            return Ok(evaluation.session.take_onlooker().unwrap_or_default());
        }
        drop(evaluation);
        let (mut survey, mut trace) = (Self::default(), trace.clone());
        trace.0.options.lenient = true;
        let mut session = trace.session(&budget, wanted, &[], 1)?;
        session.name_replays("surveying".to_owned());
        session.replay(vec![&mut survey])?;
        Ok(survey)
    }
}

impl Onlooker for Survey {
    fn restart(&mut self) {
        *self = Self::default();
    }

    fn see(&mut self, chunk: &Chunk) {
        let [times, sizes] = [&chunk.times, &chunk.sizes].map(|it| recorded(it, &chunk.actions));
        times.split(|&time| time == UNKNOWN_TIME).for_each(|times| self.timeline.add(times));
        self.sizes.extend(sizes.iter().copied());
        let ttls = recorded(&chunk.ttls, &chunk.actions);
        self.ttls.extend(
            ttls.iter().filter(|ttl| ttl.length().is_some()).map(|it| it.saturating_micros()),
        );
    }
}

/// A column's values for the trace's own reads and writes, without the events that a workload adds.
fn recorded<'c, T: Copy>(column: &'c [T], actions: &[Action]) -> Cow<'c, [T]> {
    if actions.is_empty() {
        return column.into();
    }
    let is_recorded = |action: Action| action.is_request() || action.kind() == Action::STORE;
    column.iter().zip(actions).filter(|it| is_recorded(*it.1)).map(|it| *it.0).collect()
}

impl Task for Survey {
    fn describe(&self) -> String {
        "surveying the requests".to_owned()
    }

    fn memory(&self, _objects: u64) -> u64 {
        2 << 20
    }

    fn feed(&mut self, PlacedChunk { chunk, .. }: PlacedChunk<'_>) -> Result<(), Error> {
        self.see(chunk);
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
        self.restart();
    }
}
