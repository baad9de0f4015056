//! All that a trace has to say, as one HTML page.

mod finding;
mod page;

use std::path::Path;

use missmark_replay::{Budget, refusal};
use missmark_trace::write::OutputFile;

use crate::stats::Profiler;
use crate::sweep::{Evaluation, LOWER_BOUND};
use crate::theory::{Bounded, Measures};
use crate::{Capacity, Curve, Error, Outcome, Row, Stats, Summary, Trace};

/// The miss ratio over time has up to this many points.
const WINDOWS: u64 = 60;
/// Shorter windows show mostly chance.
const SHORTEST_WINDOW: u64 = 1000;

/// A page that says which policy is best at which size. The optimum is always added: `belady` by
/// objects, and `lower-bound` by bytes.
///
/// ```
/// use missmark::{Curve, Report, Sweep, Trace};
///
/// let report = Report::new(Curve::new(Sweep::new().policies(["lru", "mru"])));
/// let page = report.page(&[Trace::from_keys([1, 2, 3, 4].repeat(50))])?;
/// assert!(page.html.contains("mru"));
/// # Ok::<(), missmark::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Report {
    curve: Curve,
    origin: Option<String>,
}

/// A finished report.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Page {
    /// The whole file. It needs no network.
    pub html: String,
    /// What was read of each trace.
    pub summaries: Vec<Summary>,
}

/// All that the page shows of one trace.
struct Study {
    outcome: Outcome,
    stats: Stats,
    /// For each simulated policy, its windows at one of the sizes.
    over_time: Vec<Vec<Row>>,
    /// The online policies' guarantees at that size, if it is in objects.
    guarantees: Vec<Bounded>,
}

/// What stands for the optimum in each unit.
fn optimum(in_bytes: bool) -> &'static str {
    if in_bytes { LOWER_BOUND } else { "belady" }
}

impl Report {
    /// What the front ends compare when no policy is named.
    pub const USUAL_POLICIES: &[&str] = &["lru", "fifo", "sieve", "s3fifo", "arc"];

    /// Takes the curve's policies, sizes and other settings.
    pub fn new(mut curve: Curve) -> Self {
        curve.points = 17;
        Self { curve, origin: None }
    }

    /// The command or code that the page gives as the way to make it again.
    pub fn origin(self, origin: &str) -> Self {
        Self { origin: Some(origin.to_owned()), ..self }
    }

    /// Replays the traces, and gives each a section.
    pub fn page(&self, traces: &[Trace]) -> Result<Page, Error> {
        let curve = self.with_optimum()?;
        let studies = Trace::for_each(traces, &curve.sweep.resources, |trace, share| {
            Budget::with(share, |budget| study(&curve, trace, budget))
        })?;
        let html = page::page(&studies, self.origin.as_deref())?;
        Ok(Page { html, summaries: studies.into_iter().map(|it| it.outcome.summary).collect() })
    }

    /// Likewise, and writes the page to a file, which must not be one of the traces.
    pub fn write(&self, traces: &[Trace], path: impl AsRef<Path>) -> Result<Page, Error> {
        let inputs: Vec<_> = traces.iter().flat_map(|trace| trace.0.parts()).cloned().collect();
        let file = OutputFile::create(path.as_ref(), &inputs)?;
        let page = self.page(traces)?;
        file.write_whole(page.html.as_bytes())?;
        Ok(page)
    }

    fn with_optimum(&self) -> Result<Curve, Error> {
        let (plan, mut curve) = (self.curve.opening_plan()?, self.curve.clone());
        let in_bytes = plan.sizes[0].is_bytes();
        if plan.sizes.iter().any(|size| size.is_bytes() != in_bytes) {
            return Err(refusal!(
                Conflict,
                "a report has one unit; give sizes in objects or in bytes, not both"
            ));
        }
        if plan.sampling.is_some() {
            return Err(refusal!(
                Conflict,
                "a report is of a whole trace, so it takes no {SAMPLE}"
            ));
        }
        // There is no lower bound under a workload, so Belady stands in where it can.
        let reference = optimum(in_bytes && plan.scenario.workload.is_plain());
        if !plan.jobs.iter().any(|(method, _)| method.label() == reference) {
            curve.sweep = curve.sweep.suitable_policies([reference]);
        }
        Ok(curve)
    }
}

/// The curves, the statistics, and the miss ratio over time at the size nearest a tenth of the trace.
fn study(curve: &Curve, trace: &Trace, budget: &Budget) -> Result<Study, Error> {
    let mut evaluation = Evaluation::open(&curve.opening_plan()?, trace, budget, true)?;
    let (mut plan, totals) = (curve.plan_on(&evaluation)?, evaluation.totals());
    let from_a_tenth = |capacity: &Capacity| {
        let whole = if capacity.is_bytes() { totals.footprint } else { totals.objects };
        (10.0 * capacity.amount() as f64 / whole as f64).ln().abs()
    };
    let capacities = plan.sizes.iter().map(|size| size.resolve(totals));
    plan.focus = capacities.min_by(|a, b| from_a_tenth(a).total_cmp(&from_a_tenth(b)));
    let counted = totals.requests.saturating_sub(evaluation.warmup);
    plan.every = Some(counted.div_ceil(WINDOWS).max(SHORTEST_WINDOW));
    let proven_at =
        plan.focus.filter(|it| !it.is_bytes() && plan.scenario.require_plain("").is_ok());
    let (mut measures, mut profiler) =
        (Measures::at(proven_at.into_iter(), evaluation.warmup), Profiler::default());
    let mut extra = measures.tasks();
    extra.push(&mut profiler);
    let mut outcome = evaluation.outcome(&plan, extra)?;

    let mut over_time = std::mem::take(&mut outcome.windows);
    over_time.retain(|windows| !windows.is_empty());
    let proven = outcome.rows.iter().filter(|row| Some(row.capacity) == proven_at).cloned();
    let (mut optima, online): (Vec<_>, Vec<_>) = proven.partition(|row| row.offline);
    optima.retain(|row| row.policy == optimum(false));
    let guarantees = measures.bound(&online, &optima, &outcome.summary);
    Ok(Study {
        guarantees,
        stats: profiler.into_stats(outcome.summary.clone()),
        outcome,
        over_time,
    })
}
