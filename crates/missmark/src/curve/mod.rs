//! Miss-ratio curves, and the smallest cache that reaches a target.

pub(crate) mod configuration;
mod search;
pub(crate) mod target;

use missmark_replay::{Budget, fields, refusal};
use target::Quest;
pub use target::Smallest;

use crate::size::{GivenSize, Size};
use crate::sweep::{Evaluation, Plan, Work, blocks};
use crate::{Error, Fields, Outcome, Resources, Row, Sweep, Trace};

/// On a trace of up to so many requests, a search starts from the whole curve. That takes little time
/// there, and finds the first crossing of a curve that has several.
const SHORT_TRACE: u64 = 1 << 19;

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
    is_of_hits: bool,
    answers_only: bool,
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

impl Curves {
    /// The flat rows: the answers if there is a target, and otherwise the curves.
    pub fn fields(&self) -> impl Iterator<Item = Fields> + Clone {
        let answers = self.smallest.iter().flat_map(
            |Smallest { row, target, reached, saving, is_of_hits }| {
                row.flat_rows().map(|mut row| {
                    row.extend(
                        fields! { "target": *target, "reached": *reached, "saving": *saving },
                    );
                    if *is_of_hits {
                        row.extend(fields! { "target_hit": complement(*target) });
                    }
                    row
                })
            },
        );
        self.outcome.fields().filter(|_| self.smallest.is_empty()).chain(answers)
    }

    /// Under a [server](Sweep::server), the lines of its configuration for the smallest limit at which
    /// one of its own policies reaches the target and rejects no write.
    pub fn configuration(&self) -> Option<String> {
        configuration::lines(&self.outcome, &self.smallest)
    }

    /// Belady's anomaly: for each policy that shows it, the neighbouring sizes between which its misses
    /// rise most. Only sizes in objects count, and only misses that owe nothing to chance.
    ///
    /// ```
    /// use missmark::{Curve, Sweep, Trace};
    ///
    /// let trace = Trace::from_keys([1, 2, 3, 4, 1, 2, 5, 1, 2, 3, 4, 5]);
    /// let curves = Curve::new(Sweep::new().policies(["lru", "fifo"])).run(&trace)?;
    /// assert_eq!(curves.anomalies().iter().map(|pair| pair.map(|it| it.misses)).collect::<Vec<_>>(), [[9, 10]]);
    /// # Ok::<(), missmark::Error>(())
    /// ```
    pub fn anomalies(&self) -> Vec<[&Row; 2]> {
        let is_certain =
            |row: &&Row| !row.capacity.is_bytes() && !row.estimated && !row.is_randomized;
        let policies = self.outcome.rows.chunk_by(|a, b| a.policy == b.policy);
        let steepest = policies.filter_map(|rows| {
            let mut rows: Vec<_> = rows.iter().filter(is_certain).collect();
            rows.sort_by_key(|row| row.capacity.amount());
            let rises = rows
                .windows(2)
                .map(|it| [it[0], it[1]])
                .filter(|[small, large]| large.misses > small.misses);
            rises.max_by_key(|[small, large]| large.misses - small.misses)
        });
        steepest.collect()
    }
}

/// One less a share, without the error that would keep 90% of hits from being 10% of misses.
pub(crate) fn complement(share: f64) -> f64 {
    ((1.0 - share) * 1e14).round() / 1e14
}

impl Curve {
    /// What the front ends draw when no policy is named.
    pub const USUAL_POLICIES: &[&str] = &["lru"];

    /// Takes the sweep's policies, sizes and other settings.
    pub fn new(sweep: Sweep) -> Self {
        Self {
            sweep,
            in_bytes: false,
            target: None,
            is_of_hits: false,
            answers_only: false,
            points: 32,
        }
    }

    /// Whether the sizes that are spread over the trace are in bytes, and not in objects.
    pub fn in_bytes(self, in_bytes: bool) -> Self {
        Self { in_bytes, ..self }
    }

    /// Also finds each policy's smallest cache with at most this miss ratio.
    ///
    /// The answer reaches the target, and a cache of one byte or object less does not. It is the only
    /// such size for a policy whose misses never rise with the size, as LRU's and Belady's by objects.
    pub fn target(self, miss_ratio: f64) -> Self {
        Self { target: Some(miss_ratio), is_of_hits: false, ..self }
    }

    /// Likewise, with at least this hit ratio.
    pub fn target_hit(self, hit_ratio: f64) -> Self {
        Self { target: Some(complement(hit_ratio)), is_of_hits: true, ..self }
    }

    /// Whether only the answers to the target are wanted. They are the same, and come many times
    /// sooner on a long trace, but the outcome may then have no rows.
    pub fn answers_only(self, answers_only: bool) -> Self {
        Self { answers_only, ..self }
    }

    /// What the work may use, in place of the sweep's.
    pub fn resources(self, resources: Resources) -> Self {
        Self { sweep: self.sweep.resources(resources), ..self }
    }

    /// Refuses all that can be refused without a trace.
    pub fn check(&self) -> Result<(), Error> {
        self.plan(Work::Curve, None).map(drop)
    }

    /// Replays the trace.
    pub fn run(&self, trace: &Trace) -> Result<Curves, Error> {
        self.on(trace)?.replay(trace)
    }

    /// The curve as it applies to a trace; see [`Sweep::on`].
    pub(crate) fn on(&self, trace: &Trace) -> Result<Self, Error> {
        Ok(Self { sweep: self.sweep.on(trace)?, ..self.clone() })
    }

    fn replay(&self, trace: &Trace) -> Result<Curves, Error> {
        let opening = self.plan(Work::Curve, None)?;
        Budget::with(&self.sweep.resources, |budget| {
            let mut evaluation = Evaluation::open(&opening, trace, budget, self.target.is_some())?;
            let plan = self.plan_on(&evaluation)?;
            if self.answers_only && self.target.is_some() && !self.searches_from_curve(&evaluation)
            {
                let smallest = self.answers(&mut evaluation, &plan, None)?;
                return Ok(Curves {
                    smallest,
                    outcome: evaluation.outcome_with(&plan, Vec::new()),
                });
            }
            let outcome = evaluation.outcome(&plan, Vec::new())?.with_window_rows(budget)?;
            Ok(Curves { smallest: self.answers(&mut evaluation, &plan, Some(&outcome))?, outcome })
        })
    }

    fn searches_from_curve(&self, evaluation: &Evaluation) -> bool {
        !self.sweep.sizes.is_empty() || evaluation.totals().requests <= SHORT_TRACE
    }

    /// The answers to the target, if there is one.
    pub(crate) fn answers(
        &self,
        evaluation: &mut Evaluation,
        plan: &Plan,
        curve: Option<&Outcome>,
    ) -> Result<Vec<Smallest>, Error> {
        let Some(target) = self.target else { return Ok(Vec::new()) };
        let mut quests = Quest::for_each_policy(evaluation, plan, target, 0);
        if let Some(curve) = curve.filter(|_| self.searches_from_curve(evaluation)) {
            quests = quests.into_iter().map(|quest| quest.starting_from(curve)).collect();
        }
        evaluation.attributes = false;
        let mut answers = target::answers(evaluation, quests)?;
        evaluation.attributes = true;
        if evaluation.is_attributing() && plan.focus.is_none() {
            let job = |it: &Smallest| {
                let method = plan.jobs.iter().find(|job| job.0.label() == it.row.policy)?;
                Some((method.0.clone(), it.row.capacity))
            };
            let jobs: Vec<_> = answers.iter().filter_map(job).collect();
            let rows = evaluation.attributed_rows(plan, &jobs, |_| None, Vec::new())?.0;
            answers.iter_mut().zip(rows).for_each(|(answer, row)| answer.row = row);
        }
        Ok(answers.into_iter().map(|it| Smallest { is_of_hits: self.is_of_hits, ..it }).collect())
    }

    /// A report's plan before the trace is open.
    pub(crate) fn opening_plan(&self) -> Result<Plan, Error> {
        self.plan(Work::Report, None)
    }

    /// The plan in which one size stands for a spread.
    fn plan(&self, work: Work, has_blocks: Option<bool>) -> Result<Plan, Error> {
        if self.target.is_some_and(|target| !(0.0..=1.0).contains(&target)) {
            return Err(refusal!(InvalidValue, "{TARGET} is a ratio, from 0 to 1"));
        }
        let sizes = match (self.sweep.sizes.is_empty(), self.in_bytes) {
            (true, false) => GivenSize::list("100%"),
            (true, true) => GivenSize::list("100%bytes"),
            (false, false) => self.sweep.listed_sizes(),
            (false, true) => {
                Err(refusal!(Conflict, "{IN_BYTES} spreads the sizes, so it takes no {SIZES}"))
            }
        };
        self.sweep.plan_at(work, sizes?, has_blocks)
    }

    pub(crate) fn plan_on(&self, evaluation: &Evaluation) -> Result<Plan, Error> {
        let has_blocks = Some(blocks::has_blocks(&evaluation.session));
        let (plan, totals, count) =
            (self.plan(Work::Curve, has_blocks)?, evaluation.totals(), self.points);
        if !self.sweep.sizes.is_empty() {
            return Ok(plan);
        }
        let largest = plan.sizes[0].resolve(totals);
        let least_objects = (totals.objects / 10_000).max(evaluation.scale.least_objects());
        let span = (totals.objects as f64 / least_objects as f64).max(1.0);
        // A server's smallest useful limit is a little over what it takes when it is empty.
        let floor =
            plan.scenario.workload.server().map(|it| (it.overhead + it.overhead / 8).max(1 << 20));
        let span = floor.map_or(span, |it| (largest.amount() as f64 / it as f64).clamp(1.0, 100.0));
        let count = floor.map_or(count, |_| count.min(12));
        let size = |step| {
            let amount =
                largest.amount() as f64 / span.powf(f64::from(step) / f64::from(count - 1));
            Size::Fixed(largest.with_amount((amount.round() as u64).max(1)))
        };
        let mut sizes: Vec<_> = (0..count).rev().map(size).collect();
        sizes.dedup();
        self.sweep.plan_at(
            Work::Curve,
            sizes.into_iter().map(GivenSize::from).collect(),
            has_blocks,
        )
    }
}
