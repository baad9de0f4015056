//! The smallest cache that reaches a miss ratio.

use missmark_policy::{Recipe, Sharing};

use crate::size::Size;
use crate::sweep::{Evaluation, Method, Plan};
use crate::{Capacity, Error, Outcome, Row};

/// Capacities that are tried at once while a target is narrowed down.
const PROBES: u128 = 7;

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
    /// The share of `lru`'s smallest cache that it saves, if both reach the target. It is below 0 if
    /// this policy needs more.
    pub saving: Option<f64>,
    /// Whether the target was given as a hit ratio.
    pub(crate) is_of_hits: bool,
}

/// How to count LRU's misses at this capacity, where no more than their total is wanted.
pub fn quickest_lru(plan: &Plan, in_bytes: bool) -> Result<Method, Error> {
    // By bytes, distances are wrong once an object changes size or exceeds the cache.
    let has_distances = plan.scenario.workload.is_plain() && !in_bytes;
    Ok(if has_distances { Method::LruDistances } else { Method::Simulate("lru".parse()?) })
}

pub fn is_lru(method: &Method) -> bool {
    method.label() == "lru" && !method.recipe().is_some_and(Recipe::is_custom)
}

/// The answer for each policy and unit of the plan, given its rows.
pub fn answers(
    evaluation: &mut Evaluation,
    plan: &Plan,
    outcome: &Outcome,
    target: f64,
) -> Result<Vec<Smallest>, Error> {
    let (mut answers, mut lru) = (Vec::new(), [None, None]);
    for (method, rows) in series(plan, outcome) {
        let answer = smallest(evaluation, method, rows, target, 0)?;
        if is_lru(method) {
            lru[usize::from(answer.row.capacity.is_bytes())] = Some(answer.clone());
        }
        answers.push(answer);
    }
    for answer in answers.iter_mut().filter(|answer| answer.reached) {
        let in_bytes = answer.row.capacity.is_bytes();
        let lru = match &mut lru[usize::from(in_bytes)] {
            Some(known) => known,
            unknown => {
                let method = quickest_lru(plan, in_bytes)?;
                let capacities =
                    outcome.sizes.iter().map(|size| size.1).filter(|it| it.is_bytes() == in_bytes);
                let mut rows = rows_at(evaluation, &method, capacities)?;
                rows.sort_by_key(|row| row.capacity.amount());
                unknown.insert(smallest(evaluation, &method, rows, target, 0)?)
            }
        };
        answer.saving = answer.saving_on(lru);
    }
    Ok(answers)
}

impl Smallest {
    pub(crate) fn saving_on(&self, other: &Self) -> Option<f64> {
        let [ours, theirs] = [self, other].map(|it| it.row.capacity.amount() as f64);
        (self.reached && other.reached).then_some((theirs - ours) / theirs)
    }
}

fn rows_at(
    evaluation: &mut Evaluation,
    method: &Method,
    capacities: impl Iterator<Item = Capacity>,
) -> Result<Vec<Row>, Error> {
    let jobs: Vec<_> = capacities.map(|capacity| (method.clone(), capacity)).collect();
    Ok(evaluation.rows(&jobs, |_| None, Vec::new())?.0)
}

/// The rows of each policy in each unit, in rising order of capacity.
pub fn series<'a>(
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

/// `rows` are in rising order of capacity. The answer may be up to `slack` thousandths too large.
pub fn smallest(
    evaluation: &mut Evaluation,
    method: &Method,
    mut rows: Vec<Row>,
    target: f64,
    slack: u128,
) -> Result<Smallest, Error> {
    let answer = |row: Row, reached| {
        let row = Row { size: Size::Fixed(row.capacity).to_string(), ..row };
        Ok(Smallest { row, target, reached, saving: None, is_of_hits: false })
    };
    let (mut too_small, is_plain) = (0, evaluation.session.summary().workload.is_plain());
    loop {
        let Some(first) = rows.iter().position(|row| row.miss_ratio() <= target) else {
            return answer(rows.swap_remove(rows.len() - 1), false);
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
        if probes == 0 || 1000 * gap <= slack * u128::from(row.capacity.amount()) {
            return answer(row, true);
        }
        let capacity =
            |probe| row.capacity.with_amount(too_small + (gap * probe / (probes + 1)) as u64);
        rows = rows_at(evaluation, method, (1..=probes).map(capacity))?;
        rows.push(row);
    }
}
