//! All that the page shows of one trace.

use missmark_analysis::cumulative;
use missmark_replay::{Budget, Task};
use missmark_trace::Totals;

use super::optimum;
use super::survey::{Scatter, Survey};
use crate::curve::target::{self, Quest};
use crate::render::curve::at_each_size;
use crate::stats::Profiler;
use crate::sweep::{Chosen, Evaluation, FLOW_BOUND, LOWER_BOUND, Method, Plan};
use crate::theory::{Bounded, Measures};
use crate::{Capacity, Curve, Error, Outcome, Row, Smallest, Stats, Trace};

/// The miss ratio over time has up to this many points.
const WINDOWS: u64 = 60;
/// Shorter windows show mostly chance.
const SHORTEST_WINDOW: u64 = 1000;
/// These evict nothing while there is room, so with room for every object they miss what LRU does.
const EVICT_ONLY_WHEN_FULL: [&str; 4] = ["fifo", "sieve", "s3fifo", "arc"];
/// On a trace of up to so many requests, the flow bound takes about as long as the rest of a report.
const QUICK_FLOW: u64 = 5000;
/// The headline's two caches are found to within so many thousandths.
const SLACK: u64 = 10;

pub struct Study {
    pub outcome: Outcome,
    /// The size nearest a tenth of the trace.
    pub focus: Capacity,
    /// The requests in a window.
    pub window: u64,
    /// The answers to the target, if there is one.
    pub smallest: Vec<Smallest>,
    /// What the headline is about, if there is no target.
    pub lead: Option<Lead>,
    pub stats: Stats,
    /// The cumulative distribution of the reuse distances.
    pub reuse: Vec<(f64, f64)>,
    pub scatter: Scatter,
    pub survey: Survey,
    /// For each simulated policy, its windows at the focus.
    pub over_time: Vec<Vec<Row>>,
    /// The online policies' guarantees at the focus, if that is in objects.
    pub guarantees: Vec<Bounded>,
}

/// A policy that misses less than the baseline at one size: the best online one, or else the optimum.
pub struct Lead {
    pub baseline: Row,
    pub best: Row,
    /// The smallest cache in which each, in that order, reaches the baseline's miss ratio.
    pub smallest: [Smallest; 2],
}

/// Whether the misses of the online policies among the rows of one size differ by over a hundredth.
pub fn is_contested(rows: &[&Row]) -> bool {
    let misses = || rows.iter().filter(|row| !row.offline).map(|row| row.misses as f64);
    misses().fold(f64::MAX, f64::min) < 0.99 * misses().fold(0.0, f64::max)
}

fn nearest_a_tenth(capacities: impl Iterator<Item = Capacity>, totals: Totals) -> Option<Capacity> {
    let distance = |capacity: &Capacity| {
        let whole = if capacity.is_bytes() { totals.footprint } else { totals.objects };
        (10.0 * capacity.amount() as f64 / whole as f64).ln().abs()
    };
    capacities.min_by(|a, b| distance(a).total_cmp(&distance(b)))
}

impl Curve {
    /// Whether the user asked for this policy by name.
    fn names(&self, policy: &str) -> bool {
        self.sweep
            .policies
            .iter()
            .any(|it| matches!(it, Chosen::Named(name) if name.trim().eq_ignore_ascii_case(policy)))
    }
}

impl Study {
    pub fn of(curve: &Curve, trace: &Trace, budget: &Budget) -> Result<Self, Error> {
        let opening = curve.opening_plan()?;
        let mut evaluation = Survey::open(&opening, trace, budget)?;
        evaluation.session.work_in_shifts();
        let (mut plan, totals) = (curve.plan_on(&evaluation)?, evaluation.totals());
        plan.focus = nearest_a_tenth(plan.sizes.iter().map(|size| size.resolve(totals)), totals);
        if totals.requests <= QUICK_FLOW && plan.jobs.iter().all(|job| job.0.label() != FLOW_BOUND)
        {
            let bounds = plan
                .jobs
                .iter_mut()
                .filter(|job| matches!(job.0, Method::Bound(_)) && !curve.names(LOWER_BOUND));
            bounds.for_each(|job| job.0 = Method::Bound(FLOW_BOUND));
        }
        let counted = totals.requests.saturating_sub(evaluation.warmup);
        plan.every = Some(match evaluation.session.summary().tally.prompts {
            0 => counted.div_ceil(WINDOWS).max(SHORTEST_WINDOW),
            prompts => prompts.div_ceil(WINDOWS).max(SHORTEST_WINDOW / 10),
        });
        let proven_at = plan.focus.filter(|it| {
            !it.is_bytes() && plan.scenario.workload.is_plain() && plan.scenario.fronts.is_empty()
        });
        let mut measures = Measures::at(proven_at.into_iter(), evaluation.warmup);
        let (mut profiler, mut scatter) = (Profiler::default(), Scatter::new(totals.requests));
        let mut extra = measures.tasks();
        extra.extend([&mut profiler as _, &mut scatter as &mut dyn Task]);
        let mut outcome = outcome(&mut evaluation, &plan, extra)?.with_window_rows(budget)?;

        let mut over_time = std::mem::take(&mut outcome.windows);
        over_time.retain(|windows| !windows.is_empty());
        over_time.iter_mut().for_each(join_short_end);
        let proven = outcome.rows.iter().filter(|row| Some(row.capacity) == proven_at).cloned();
        let (mut optima, online): (Vec<_>, Vec<_>) = proven.partition(|row| row.offline);
        optima.retain(|row| row.policy == optimum(false));
        let smallest = curve.answers(&mut evaluation, &plan, Some(&outcome))?;
        evaluation.attributes = false;
        let lead =
            if smallest.is_empty() { Lead::find(&mut evaluation, &plan, &outcome)? } else { None };
        let survey = Survey::of(evaluation, &opening, trace)?;
        Ok(Self {
            focus: plan.focus.unwrap_or(outcome.rows[0].capacity),
            window: plan.every.unwrap_or(1),
            guarantees: measures.bound(&online, &optima, &outcome.summary),
            reuse: cumulative(&profiler.profile.reuse),
            stats: profiler.into_stats(outcome.summary.clone()),
            survey,
            smallest,
            lead,
            scatter,
            outcome,
            over_time,
        })
    }
}

/// The plan's outcome, without the simulations that LRU's curve answers for.
fn outcome(
    evaluation: &mut Evaluation,
    plan: &Plan,
    extra: Vec<&mut dyn Task>,
) -> Result<Outcome, Error> {
    let (totals, mut shorter) = (evaluation.totals(), plan.clone());
    let has_curve = plan.jobs.iter().any(|job| target::is_lru(&job.0))
        && plan.scenario.workload.is_plain()
        && !plan.verify
        && !evaluation.is_attributing();
    for (method, size) in shorter.jobs.iter_mut().filter(|_| has_curve) {
        let capacity = size.resolve(totals);
        let holds_all = !capacity.is_bytes() && capacity.amount() >= totals.objects;
        let is_built_in = method.recipe().is_some_and(|recipe| !recipe.is_custom());
        if holds_all
            && is_built_in
            && EVICT_ONLY_WHEN_FULL.contains(&method.label())
            && plan.focus != Some(capacity)
        {
            *method = Method::LruStack;
        }
    }
    let mut outcome = evaluation.outcome(&shorter, extra)?;
    for (row, (method, _)) in outcome.rows.iter_mut().zip(&plan.jobs) {
        method.label().clone_into(&mut row.policy);
    }
    Ok(outcome)
}

/// A few requests at the end would draw a spike of mere chance, so they go to the window before.
fn join_short_end(windows: &mut Vec<Row>) {
    if let [.., before, last] = &mut windows[..]
        && last.requests < before.requests / 2
    {
        (before.requests, before.misses) =
            (before.requests + last.requests, before.misses + last.misses);
        if let Some((before, last)) = before.prompts.as_mut().zip(last.prompts) {
            before.prompts += last.prompts;
            before.tokens += last.tokens;
            before.hit_tokens += last.hit_tokens;
        }
        windows.pop();
    }
}

impl Lead {
    /// The size is the one nearest a tenth of the trace at which the online policies differ by a
    /// hundredth, so that it is not picked for its result.
    fn find(
        evaluation: &mut Evaluation,
        plan: &Plan,
        outcome: &Outcome,
    ) -> Result<Option<Self>, Error> {
        let at = |capacity| outcome.rows.iter().filter(move |row| row.capacity == capacity);
        let online = |capacity| at(capacity).filter(|row| !row.offline);
        let capacities = at_each_size(outcome).filter(|it| is_contested(&it.2)).map(|it| it.1);
        let Some(capacity) = nearest_a_tenth(capacities, evaluation.totals()).or(plan.focus) else {
            return Ok(None);
        };
        let name = Row::baseline(&outcome.rows);
        let Some(baseline) = online(capacity).find(|row| Some(&row.policy[..]) == name) else {
            return Ok(None);
        };
        let ideal = at(capacity).find(|row| row.policy == optimum(false) && !row.is_heuristic());
        let mut candidates = online(capacity).min_by_key(|row| row.misses).into_iter().chain(ideal);
        let Some(best) = candidates.find(|row| row.misses < baseline.misses) else {
            return Ok(None);
        };
        let mut quests = Quest::for_each_policy(evaluation, plan, baseline.leading_ratio(), SLACK);
        let mut quest_of = |row: &Row| {
            let at = quests.iter().position(|quest| quest.label() == row.policy)?;
            Some(quests.swap_remove(at).starting_from(outcome))
        };
        let quests = [baseline, best].into_iter().filter_map(&mut quest_of).collect();
        let smallest = target::pursue(evaluation, quests)?;
        Ok(smallest.try_into().ok().map(|smallest| Self {
            baseline: baseline.clone(),
            best: best.clone(),
            smallest,
        }))
    }
}
