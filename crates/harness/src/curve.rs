//! Miss-ratio curves, the smallest cache that reaches a target, and all that a report shows.

use missmark_policy::Capacity;
use missmark_trace::Trace;

use crate::evaluation::Evaluation;
use crate::stats::Profiler;
use crate::theory::{Bounded, Bounds};
use crate::{Budget, Error, Outcome, Row, Size, Stats, Subject, Sweep};

/// Capacities that are tried at once while a target is narrowed down.
const PROBES: u128 = 7;
/// A report's miss ratio over time has up to this many points.
const WINDOWS: u64 = 60;
/// Shorter windows show mostly chance.
const SHORTEST_WINDOW: u64 = 1000;

/// A sweep whose sizes may be spread over the trace.
#[derive(Clone, Debug)]
pub struct Curve {
    /// With `spread`, its one size only gives the unit.
    pub sweep: Sweep,
    /// Use up to this many sizes, on a log scale up to the whole trace.
    pub spread: Option<u32>,
}

/// The smallest cache at which a policy reaches a miss ratio.
#[derive(Clone, Debug)]
pub struct Smallest {
    /// At that cache, or else at the largest that was tried.
    pub row: Row,
    /// Whether any did.
    pub reached: bool,
}

/// All that a report shows of one trace.
pub struct Study {
    /// The curves.
    pub outcome: Outcome,
    /// The statistics.
    pub stats: Stats,
    /// For each simulated policy, its windows at one of the sizes.
    pub over_time: Vec<Vec<Row>>,
    /// The online policies' guarantees at that size, if it is in objects.
    pub guarantees: Vec<Bounded>,
}

impl Curve {
    fn sweep_on(&self, evaluation: &Evaluation<'_>) -> Sweep {
        let Some(count) = self.spread else { return self.sweep.clone() };
        let totals = evaluation.totals();
        let largest = self.sweep.sizes[0].resolve(totals);
        let least_objects = (totals.objects / 10_000).max(evaluation.scale.least_objects());
        let span = (totals.objects as f64 / least_objects as f64).max(1.0);
        let size = |step| {
            let amount =
                largest.amount() as f64 / span.powf(f64::from(step) / f64::from(count - 1));
            Size::Fixed(largest.with_amount((amount.round() as u64).max(1)))
        };
        let mut sizes: Vec<_> = (0..count).rev().map(size).collect();
        sizes.dedup();
        Sweep { sizes, ..self.sweep.clone() }
    }

    /// The curves and, for a `target` miss ratio, each policy's smallest cache that reaches it.
    ///
    /// That is found between the first size that reaches the target and the one before, which is
    /// exact for a policy whose misses never rise with the size, as LRU's and Belady's by objects.
    pub fn run(
        &self,
        trace: &Trace,
        budget: &Budget,
        target: Option<f64>,
    ) -> Result<(Outcome, Vec<Smallest>), Error> {
        let mut evaluation = Evaluation::open(&self.sweep, trace, budget, target.is_some())?;
        let sweep = self.sweep_on(&evaluation);
        let outcome = sweep.outcome(&mut evaluation, None)?;
        let Some(target) = target else { return Ok((outcome, Vec::new())) };
        let mut tried: Vec<_> =
            sweep.plan()?.into_iter().map(|(subject, _)| subject).zip(&outcome.rows).collect();
        // Sizes of the two units may have been given in any order.
        for rows in tried.chunk_by_mut(|a, b| a.1.policy == b.1.policy) {
            let first = rows[0].1.capacity.is_bytes();
            rows.sort_by_key(|(_, row)| row.capacity.is_bytes() != first);
        }
        let series = tried.chunk_by_mut(|a, b| {
            a.1.policy == b.1.policy && a.1.capacity.is_bytes() == b.1.capacity.is_bytes()
        });
        let narrow = |series: &mut [(Subject, &Row)]| {
            series.sort_by_key(|(_, row)| row.capacity.amount());
            smallest(
                &mut evaluation,
                &series[0].0,
                series.iter().map(|(_, row)| (*row).clone()).collect(),
                target,
            )
        };
        let smallest = series.map(narrow).collect::<Result<_, _>>()?;
        Ok((outcome, smallest))
    }

    /// The curves, the statistics, and the miss ratio over time at the size nearest a tenth of the trace.
    pub fn study(&self, trace: &Trace, budget: &Budget) -> Result<Study, Error> {
        let mut evaluation = Evaluation::open(&self.sweep, trace, budget, true)?;
        let (sweep, mut profiler) = (self.sweep_on(&evaluation), Profiler::default());
        let outcome = sweep.outcome(&mut evaluation, Some(&mut profiler))?;
        let totals = evaluation.totals();
        let from_a_tenth = |capacity: &Capacity| {
            let whole = if capacity.is_bytes() { totals.footprint } else { totals.objects };
            (10.0 * capacity.amount() as f64 / whole as f64).ln().abs()
        };
        let focus = outcome
            .sizes
            .iter()
            .map(|it| it.1)
            .min_by(|a, b| from_a_tenth(a).total_cmp(&from_a_tenth(b)));
        let mut jobs = sweep.jobs(totals)?;
        jobs.retain(|(_, capacity)| Some(*capacity) == focus);
        let (_, mut over_time) = evaluation.rows(
            &jobs,
            Some(evaluation.counted().div_ceil(WINDOWS).max(SHORTEST_WINDOW)),
            None,
        )?;
        over_time.retain(|windows| !windows.is_empty());
        jobs.retain(|job| matches!(job, (Subject::Policy(recipe), Capacity::Objects(_)) if !recipe.is_offline()));
        let guarantees = Bounds::rows(&mut evaluation, &jobs, sweep.seed)?;
        Ok(Study {
            guarantees,
            stats: profiler.into_stats(outcome.summary.clone()),
            outcome,
            over_time,
        })
    }
}

/// `rows` are in rising order of capacity.
fn smallest(
    evaluation: &mut Evaluation<'_>,
    subject: &Subject,
    mut rows: Vec<Row>,
    target: f64,
) -> Result<Smallest, Error> {
    let mut too_small = 0;
    loop {
        let Some(first) = rows.iter().position(|row| row.miss_ratio() <= target) else {
            return Ok(Smallest { row: rows.swap_remove(rows.len() - 1), reached: false });
        };
        too_small = first.checked_sub(1).map_or(too_small, |before| rows[before].capacity.amount());
        let row = rows.swap_remove(first);
        let gap = u128::from(row.capacity.amount() - too_small);
        // More sizes cost a one-pass method nothing.
        let probes = if matches!(subject, Subject::Policy(_)) { PROBES } else { 1000 }
            .min(gap.saturating_sub(1));
        if probes == 0 {
            return Ok(Smallest { row, reached: true });
        }
        let job = |probe| {
            (
                subject.clone(),
                row.capacity.with_amount(too_small + (gap * probe / (probes + 1)) as u64),
            )
        };
        rows = evaluation.rows(&(1..=probes).map(job).collect::<Vec<_>>(), None, None)?.0;
        rows.push(row);
    }
}
