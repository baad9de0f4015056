//! Guarantees beside measured misses; phases; the working set.

use missmark_online::{Check, Facts, Phase, Phases, ShortestWindow};
use missmark_policy::{Capacity, Recipe, Setup};
use missmark_trace::{Columns, Trace};

use super::{Fold, tasks};
use crate::evaluation::Evaluation;
use crate::{
    Budget, Error, Fields, Row, Session, Simulation, Size, Subject, Summary, Sweep, fields,
};

/// The most phases that are listed.
const MOST_LISTED: usize = 1_000_000;

/// One policy at one size, with what is proven of it.
#[derive(Clone, Debug)]
pub struct Bounded {
    /// Its counts after the warm-up.
    pub row: Row,
    /// Belady's misses there.
    pub optimal: u64,
    /// Randomized marking's expected misses there.
    pub marking_expected: f64,
    /// Of the whole trace, as the proofs start from an empty cache.
    pub facts: Facts,
    /// The policy's guarantees, likewise.
    pub ceilings: Vec<Check>,
}

impl Bounded {
    /// Whether every proven statement holds.
    pub fn holds(&self) -> bool {
        self.facts.floors().iter().chain(&self.ceilings).all(Check::holds)
    }

    /// Its misses over the optimum's, unless that has none.
    pub fn ratio(&self) -> Option<f64> {
        (self.optimal > 0).then(|| self.row.misses as f64 / self.optimal as f64)
    }

    /// Its fields under their fixed names.
    pub fn fields(&self) -> Fields {
        let mut row = fields(&self.row);
        row.extend(fields! {
            "optimal": self.optimal,
            "ratio": self.ratio(),
            "phases": self.facts.phases,
            "new_pages": self.facts.new_pages,
            "marking_expected": self.marking_expected,
            "shortest_window": self.facts.shortest_window,
            "alpha": self.facts.alpha(),
            "guaranteed": !self.ceilings.is_empty(),
            "holds": self.holds(),
        });
        row
    }
}

/// The guarantees on one trace.
pub struct Bounds {
    /// What was read.
    pub summary: Summary,
    /// By policy, then by size.
    pub rows: Vec<Bounded>,
}

fn phase_task(capacity: u64, warmup: u64, listed: bool) -> Fold<'static, Phases, Phases> {
    Fold::new(
        "finding the phases",
        |_, objects| Phases::memory(objects),
        move || Phases::new(capacity, warmup, listed),
        |phases, placed| {
            phases.add(&placed.chunk.ids, placed.objects);
            if phases.list.as_ref().is_some_and(|list| list.len() > MOST_LISTED) {
                return Err(Error::Usage(format!(
                    "there are more than {MOST_LISTED} phases to list; use --limit or a larger size"
                )));
            }
            Ok(())
        },
        |mut phases| {
            phases.finish();
            phases
        },
    )
}

fn window_task(capacity: u64) -> Fold<'static, ShortestWindow, Option<u64>> {
    Fold::new(
        "finding the shortest window",
        |_, objects| ShortestWindow::memory(objects),
        move || ShortestWindow::new(capacity),
        |window, placed| {
            window.add(&placed.chunk.ids, placed.objects);
            Ok(())
        },
        |window| window.length,
    )
}

fn check_equal_sizes(sizes: &[Size]) -> Result<(), Error> {
    match sizes.iter().find(|size| size.is_bytes()) {
        Some(size) => Err(Error::Usage(format!(
            "size {size} is in bytes, but the guarantees are for equal sizes; give objects"
        ))),
        None => Ok(()),
    }
}

impl Bounds {
    /// Replays the trace once. Call it inside [`Resources::install`](crate::Resources::install).
    pub fn of(sweep: &Sweep, trace: &Trace, budget: &Budget) -> Result<Self, Error> {
        check_equal_sizes(&sweep.sizes)?;
        if sweep.plan()?.iter().any(|(subject, _)| matches!(subject, Subject::LowerBound)) {
            return Err(Error::Usage(
                "lower-bound is no policy, so it has no guarantees".to_owned(),
            ));
        }
        let mut evaluation = Evaluation::open(sweep, trace, budget, false)?;
        let jobs = sweep.jobs(evaluation.totals())?;
        let rows = Self::rows(&mut evaluation, &jobs, sweep.seed)?;
        Ok(Self { summary: evaluation.session.summary().clone(), rows })
    }

    /// For the simulated policies among `jobs`, whose capacities are in objects.
    pub(crate) fn rows(
        evaluation: &mut Evaluation<'_>,
        jobs: &[(Subject, Capacity)],
        seed: u64,
    ) -> Result<Vec<Bounded>, Error> {
        let (warmup, objects) = (evaluation.warmup(), evaluation.totals().objects);
        let mut sizes: Vec<_> = jobs.iter().map(|(_, capacity)| capacity.amount()).collect();
        sizes.sort_unstable();
        sizes.dedup();
        let belady: Recipe = "belady".parse()?;
        let policies = jobs.iter().filter_map(|job| {
            if let (Subject::Policy(recipe), size) = job {
                Some((recipe, size.amount()))
            } else {
                None
            }
        });
        let simulate = |(recipe, size): (&Recipe, u64)| {
            let setup =
                Setup { capacity: Capacity::Objects(size), seed, objects, record_choices: false };
            Simulation::new(recipe.clone(), setup, warmup)
        };
        let mut optima =
            sizes.iter().map(|&size| simulate((&belady, size))).collect::<Result<Vec<_>, _>>()?;
        let mut simulations = policies.map(simulate).collect::<Result<Vec<_>, _>>()?;
        let mut phases: Vec<_> =
            sizes.iter().map(|&size| phase_task(size, warmup, false)).collect();
        let mut windows: Vec<_> = sizes.iter().map(|&size| window_task(size)).collect();
        let all = tasks(&mut optima)
            .chain(tasks(&mut simulations))
            .chain(tasks(&mut phases))
            .chain(tasks(&mut windows));
        evaluation.session.replay(all.collect())?;
        let Summary { name, tally, .. } = evaluation.session.summary();
        evaluation.session.check_warmup(warmup, tally.requests)?;

        let phases: Vec<_> = phases.into_iter().map(Fold::into_result).collect();
        let windows: Vec<_> = windows.into_iter().map(Fold::into_result).collect();
        let bound = |simulation: &Simulation| {
            let row = simulation.row(name)?;
            let at = sizes.partition_point(|&size| size < row.capacity.amount());
            let (optimal, [warming, marking_expected]) =
                (optima[at].row(name)?.misses, phases[at].marking_expected);
            let facts = Facts {
                capacity: sizes[at],
                requests: tally.requests,
                pages: tally.objects,
                optimal: optimal + optima[at].warmup_misses(),
                phases: phases[at].count,
                new_pages: phases[at].new_pages,
                marking_expected: warming + marking_expected,
                shortest_window: windows[at],
            };
            let ceilings = facts.ceilings(&row.policy, row.misses + simulation.warmup_misses());
            Ok(Bounded { row, optimal, marking_expected, facts, ceilings })
        };
        simulations.iter().map(bound).collect()
    }
}

/// The phases at one size.
pub fn phases(size: Size, trace: &Trace, budget: &Budget) -> Result<(Summary, Vec<Phase>), Error> {
    check_equal_sizes(&[size])?;
    let mut session = Session::open(trace, budget, Columns::default(), 1)?;
    let totals = if size.is_share() { session.totals()? } else { Default::default() };
    let mut task = phase_task(size.resolve(totals).amount(), 0, true);
    session.replay(vec![&mut task])?;
    Ok((session.summary().clone(), task.into_result().list.unwrap_or_default()))
}

/// For 1, 2, 4, … pages and for all of them, the shortest window that has so many.
pub fn working_set(trace: &Trace, budget: &Budget) -> Result<(Summary, Vec<(u64, u64)>), Error> {
    let mut session = Session::open(trace, budget, Columns::default(), 16)?;
    let objects = session.totals()?.objects;
    let pages: Vec<_> =
        std::iter::successors(Some(1), |&pages| (pages < objects).then(|| objects.min(2 * pages)))
            .collect();
    // The first task only makes sure that a trace of one page is read too.
    let mut windows: Vec<_> = pages.iter().map(|&pages| window_task((pages - 1).max(1))).collect();
    session.replay(tasks(&mut windows).collect())?;
    let lengths = pages.into_iter().zip(windows).filter_map(|(pages, task)| {
        Some((pages, if pages == 1 { 1 } else { task.into_result()? }))
    });
    Ok((session.summary().clone(), lengths.collect()))
}
