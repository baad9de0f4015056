//! Miss-ratio curves, and the smallest cache that reaches a target.

use missmark_policy::Sharing;
use missmark_replay::{Budget, fields, refusal};

use crate::size::Size;
use crate::sweep::{Evaluation, Method, Plan};
use crate::{Error, Fields, Outcome, Row, Sweep, Trace};

/// Capacities that are tried at once while a target is narrowed down.
const PROBES: u128 = 7;

/// How a [`Sweep`]'s misses fall as the cache grows. If it names no sizes, they are spread on a
/// log scale up to the whole trace.
///
/// ```
/// use missmark::{Curve, Sweep, Trace};
///
/// let trace = Trace::from_keys([1, 2, 3].repeat(20));
/// let curves = Curve::new(Sweep::new().policies(["lru"])).target(0.1).run(&trace)?;
/// assert_eq!(curves.outcome.rows.iter().map(|row| row.misses).collect::<Vec<_>>(), [60, 60, 3]);
/// assert_eq!(curves.smallest[0].row.capacity.amount(), 3);
/// # Ok::<(), missmark::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Curve {
    pub(crate) sweep: Sweep,
    in_bytes: bool,
    target: Option<f64>,
    /// The most sizes that are spread over the trace.
    pub(crate) points: u32,
}

/// What a [`Curve`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Curves {
    /// A row for each policy and size.
    pub outcome: Outcome,
    /// With a target, the answer for each policy and unit.
    pub smallest: Vec<Smallest>,
}

/// The smallest cache at which a policy reaches a miss ratio.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Smallest {
    /// At that cache, or else at the largest that was tried.
    pub row: Row,
    /// The miss ratio that was asked for.
    pub target: f64,
    /// Whether any cache reached it.
    pub reached: bool,
}

impl Curves {
    /// The flat rows: the answers if there is a target, and otherwise the curves.
    pub fn fields(&self) -> impl Iterator<Item = Fields> {
        let answers = self.smallest.iter().map(|Smallest { row, target, reached }| {
            let mut row = row.fields();
            row.extend(fields! { "target": *target, "reached": *reached });
            row
        });
        self.outcome.fields().filter(|_| self.smallest.is_empty()).chain(answers)
    }
}

impl Curve {
    /// What the front ends draw when no policy is named.
    pub const USUAL_POLICIES: &[&str] = &["lru"];

    /// Takes the sweep's policies, sizes and other settings.
    pub fn new(sweep: Sweep) -> Self {
        Self { sweep, in_bytes: false, target: None, points: 32 }
    }

    /// Whether the sizes that are spread over the trace are in bytes, and not in objects.
    pub fn in_bytes(self, in_bytes: bool) -> Self {
        Self { in_bytes, ..self }
    }

    /// Also finds each policy's smallest cache with at most this miss ratio.
    ///
    /// That is looked for between the first size that reaches the target and the one before, which
    /// is exact for a policy whose misses never rise with the size, as LRU's and Belady's by objects.
    pub fn target(self, miss_ratio: f64) -> Self {
        Self { target: Some(miss_ratio), ..self }
    }

    /// Replays the trace.
    pub fn run(&self, trace: &Trace) -> Result<Curves, Error> {
        if self.target.is_some_and(|target| !(0.0..=1.0).contains(&target)) {
            return Err(refusal!(InvalidValue, "{TARGET} is a miss ratio, from 0 to 1"));
        }
        let opening = self.opening_plan()?;
        Budget::with(&self.sweep.resources, |budget| {
            let mut evaluation = Evaluation::open(&opening, trace, budget, self.target.is_some())?;
            let mut plan = self.plan_on(&evaluation)?;
            let counts_totals = plan.scenario.workload.is_plain()
                && !plan.verify
                && plan.every.is_none()
                && plan.write_misses.is_none();
            // By bytes, distances are wrong once an object changes size or exceeds the cache.
            for (method, size) in plan.jobs.iter_mut().filter(|_| counts_totals) {
                let is_lru = |it: &missmark_policy::Recipe| it.label() == "lru" && !it.is_custom();
                if method.recipe().is_some_and(is_lru) && !size.is_bytes() {
                    *method = Method::LruDistances;
                }
            }
            let outcome = evaluation.outcome(&plan, Vec::new())?;
            let series = self
                .target
                .iter()
                .flat_map(|&it| series(&plan, &outcome).map(move |series| (series, it)));
            let narrow = |((method, rows), target)| smallest(&mut evaluation, method, rows, target);
            Ok(Curves { smallest: series.map(narrow).collect::<Result<_, _>>()?, outcome })
        })
    }

    /// The plan before the trace's totals are known, in which one size stands for a spread.
    pub(crate) fn opening_plan(&self) -> Result<Plan, Error> {
        match (self.sweep.sizes.is_empty(), self.in_bytes) {
            (true, false) => self.sweep.plan_at(vec!["100%".parse()?]),
            (true, true) => self.sweep.plan_at(vec!["100%bytes".parse()?]),
            (false, false) => self.sweep.plan(),
            (false, true) => {
                Err(refusal!(Conflict, "{IN_BYTES} spreads the sizes, so it takes no {SIZES}"))
            }
        }
    }

    pub(crate) fn plan_on(&self, evaluation: &Evaluation) -> Result<Plan, Error> {
        let (plan, totals, count) = (self.opening_plan()?, evaluation.totals(), self.points);
        if !self.sweep.sizes.is_empty() {
            return Ok(plan);
        }
        let largest = plan.sizes[0].resolve(totals);
        let least_objects = (totals.objects / 10_000).max(evaluation.scale.least_objects());
        let span = (totals.objects as f64 / least_objects as f64).max(1.0);
        let size = |step| {
            let amount =
                largest.amount() as f64 / span.powf(f64::from(step) / f64::from(count - 1));
            Size::Fixed(largest.with_amount((amount.round() as u64).max(1)))
        };
        let mut sizes: Vec<_> = (0..count).rev().map(size).collect();
        sizes.dedup();
        self.sweep.plan_at(sizes)
    }
}

/// The rows of each policy in each unit, in rising order of capacity.
fn series<'a>(
    plan: &'a Plan,
    outcome: &Outcome,
) -> impl Iterator<Item = (&'a Method, Vec<Row>)> + use<'a> {
    let mut all: Vec<(&Method, Vec<Row>)> = Vec::new();
    let mut first_of_policy = 0;
    for ((method, _), row) in plan.jobs.iter().zip(&outcome.rows) {
        if all.last().is_some_and(|(last, _)| last.label() != method.label()) {
            first_of_policy = all.len();
        }
        let has_unit =
            |(_, rows): &&mut (_, Vec<Row>)| rows[0].capacity.is_bytes() == row.capacity.is_bytes();
        match all[first_of_policy..].iter_mut().find(has_unit) {
            Some((_, rows)) => rows.push(row.clone()),
            None => all.push((method, vec![row.clone()])),
        }
    }
    all.iter_mut().for_each(|(_, rows)| rows.sort_by_key(|row| row.capacity.amount()));
    all.into_iter()
}

/// `rows` are in rising order of capacity.
fn smallest(
    evaluation: &mut Evaluation,
    method: &Method,
    mut rows: Vec<Row>,
    target: f64,
) -> Result<Smallest, Error> {
    let (mut too_small, is_plain) = (0, evaluation.session.summary().workload.is_plain());
    loop {
        let Some(first) = rows.iter().position(|row| row.miss_ratio() <= target) else {
            return Ok(Smallest { row: rows.swap_remove(rows.len() - 1), target, reached: false });
        };
        too_small = first.checked_sub(1).map_or(too_small, |before| rows[before].capacity.amount());
        let row = rows.swap_remove(first);
        let gap = u128::from(row.capacity.amount() - too_small);
        let probes = match method.recipe().map(|recipe| recipe.grouping(row.capacity)) {
            // More sizes cost a one-pass method nothing, and nested ones little.
            None => 1000,
            Some(Some(grouping)) if grouping.sharing == Sharing::Nested && is_plain => 255,
            Some(_) => PROBES,
        };
        let probes = probes.min(gap.saturating_sub(1));
        if probes == 0 {
            return Ok(Smallest { row, target, reached: true });
        }
        let job = |probe| {
            (
                method.clone(),
                row.capacity.with_amount(too_small + (gap * probe / (probes + 1)) as u64),
            )
        };
        rows = evaluation.rows(&(1..=probes).map(job).collect::<Vec<_>>(), |_| None, Vec::new())?.0;
        rows.push(row);
    }
}
