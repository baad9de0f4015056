//! Guarantees beside measured misses; phases; the working set.

use missmark_memory::{Array, footprint};
use missmark_online::{Phases, ShortestWindow};
use missmark_policy::{Predictor, Recipe};
use missmark_replay::{Budget, Task, fields, refusal};
use missmark_trace::Columns;

use super::fold::{Fold, tasks};
use super::{Check, Facts};
use crate::size::Size;
use crate::sweep::{Evaluation, Method, Work};
use crate::{Capacity, Error, Fields, Resources, Row, Summary, Sweep, Trace};

/// The most phases that are listed.
const MOST_LISTED: usize = 1_000_000;

/// One policy at one size, with what is proven of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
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
    /// For a policy with predictions, the sum of their distances from the truth. A page that never
    /// comes again is taken to come just after the trace.
    pub prediction_error: Option<f64>,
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

    /// As a flat row.
    pub fn fields(&self) -> Fields {
        let mut row = self.row.fields();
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
        row.extend(
            self.prediction_error
                .into_iter()
                .flat_map(|it| fields! { "prediction_error": crate::row::tidy(it) }),
        );
        row
    }
}

/// The guarantees on one trace.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Bounds {
    /// What was read.
    pub summary: Summary,
    /// By policy, then by size.
    pub rows: Vec<Bounded>,
}

/// A longest run of requests for as many distinct pages as the cache holds.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Phase {
    /// Its first request, counted from 1.
    pub start: u64,
    /// Its requests.
    pub length: u64,
    /// Its pages that the phase before did not have.
    pub new_pages: u64,
}

/// A point of the working-set function.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct WorkingSet {
    /// A number of distinct pages.
    pub pages: u64,
    /// The fewest consecutive requests that have so many.
    pub shortest_window: u64,
    /// Whether the function is concave here; `None` at its ends.
    pub concave: Option<bool>,
}

fn phase_task(capacity: u64, warmup: u64, listed: bool) -> Fold<'static, Phases, Phases> {
    Fold::new(
        "finding the phases",
        |_, objects| Phases::memory(objects),
        move || Phases::new(capacity, warmup, listed),
        |phases, placed| {
            phases.add(&placed.chunk.ids, placed.objects);
            if phases.list.as_ref().is_some_and(|list| list.len() > MOST_LISTED) {
                return Err(refusal!(
                    TooLarge,
                    "there are more than {MOST_LISTED} phases to list; use {LIMIT} or a larger size"
                ));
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

/// Finds whether each page keeps one cost.
fn cost_task() -> Fold<'static, (Array<u64>, bool), bool> {
    Fold::new(
        "checking the costs",
        |state: Option<&(Array<u64>, bool)>, objects| {
            state.filter(|it| !it.0.is_empty()).map_or(0, |_| footprint(8 * objects))
        },
        || (Array::new(), true),
        |(latest, are_steady), placed| {
            latest.grow(if placed.chunk.costs.is_empty() { 0 } else { placed.objects });
            for (&id, cost) in placed.chunk.ids.iter().zip(&placed.chunk.costs) {
                let (bits, latest) = (cost.to_bits() + 1, &mut latest[id as usize]);
                *are_steady &= [0, bits].contains(&std::mem::replace(latest, bits));
            }
            Ok(())
        },
        |(_, are_steady)| are_steady,
    )
}

/// Sums the errors of a policy's predictor on a trace of so many requests.
fn error_task(recipe: Recipe, seed: u64, requests: u64) -> Fold<'static, (Predictor, f64), f64> {
    let never = requests as f64 + 1.0;
    Fold::new(
        "measuring the predictions",
        |_, objects| footprint(8 * objects),
        move || (recipe.predictor(seed).expect("the policy has a predictor"), 0.0),
        move |(predictor, sum): &mut (Predictor, f64), placed| {
            predictor.reserve(placed.objects);
            placed.for_each_stride((false, true), |stride| {
                let given = stride.part_of(&placed.chunk.predictions);
                for (at, (&id, &next_use)) in
                    stride.requests.ids.iter().zip(stride.requests.next_uses).enumerate()
                {
                    let guess =
                        predictor.predict(id, next_use, given.get(at).copied().unwrap_or(0.0)).0;
                    let truth = if next_use == 0 {
                        never
                    } else {
                        (stride.start + at as u64 + 1 + next_use) as f64
                    };
                    *sum += (guess.clamp(-never, never) - truth).abs();
                }
                Ok(())
            })
        },
        |(_, sum)| sum,
    )
}

fn check_equal_sizes(sizes: &[Size]) -> Result<(), Error> {
    match sizes.iter().find(|size| size.is_bytes()) {
        Some(size) => Err(refusal!(
            Undefined,
            "size {size} is in bytes, but the guarantees are for equal sizes; give objects"
        )),
        None => Ok(()),
    }
}

impl Sweep {
    /// Sets each policy's misses, at sizes in objects, beside the optimum and its guarantees.
    ///
    /// ```
    /// let trace = missmark::Trace::from_keys([1, 2, 3].repeat(10));
    /// let bounds = missmark::Sweep::new().policies(["lru"]).sizes([2]).bounds(&trace)?;
    /// let lru = &bounds.rows[0];
    /// assert_eq!((lru.row.misses, lru.optimal, lru.holds()), (30, 16, true));
    /// # Ok::<(), missmark::Error>(())
    /// ```
    pub fn bounds(&self, trace: &Trace) -> Result<Bounds, Error> {
        let plan = self.plan(Work::Bounds)?;
        check_equal_sizes(&plan.sizes)?;
        if plan.jobs.iter().any(|(method, _)| method.recipe().is_none()) {
            return Err(refusal!(Undefined, "a bound is no policy, so it has no guarantees"));
        }
        Budget::with(&self.resources, |budget| {
            let mut evaluation = Evaluation::open(&plan, trace, budget, false)?;
            let (totals, belady) = (evaluation.totals(), Method::Simulate("belady".parse()?));
            let (mut jobs, asked) = (plan.resolved(totals), plan.jobs.len());
            let mut measures = Measures::at(jobs.iter().map(|job| job.1), evaluation.warmup);
            jobs.extend(
                measures.sizes.iter().map(|&size| (belady.clone(), Capacity::Objects(size))),
            );
            let recipes = plan.jobs.iter().filter_map(|job| job.0.recipe()).enumerate();
            let predicting: Vec<_> =
                recipes.filter(|it| it.1.predictor(0).is_some() && !it.1.is_filtered()).collect();
            if !predicting.is_empty() {
                evaluation.session.totals()?;
                evaluation.session.find_next_uses()?;
            }
            let requests = evaluation.totals().requests;
            let mut errors: Vec<_> =
                predicting.iter().map(|it| error_task(it.1.clone(), plan.seed, requests)).collect();
            let extra =
                measures.tasks().into_iter().map(|it| it as _).chain(tasks(&mut errors)).collect();
            let (mut rows, _) = evaluation.rows(&jobs, |_| None, extra)?;
            for (row, size) in rows.iter_mut().zip(&plan.given_sizes) {
                (row.size, row.groups) = (size.clone(), Vec::new());
            }
            let mut summary = evaluation.session.summary().clone();
            summary.warnings.extend_from_slice(&plan.warnings);
            let mut rows = measures.bound(&rows[..asked], &rows[asked..], &summary);
            for ((at, recipe), error) in
                predicting.into_iter().zip(errors.into_iter().map(Fold::into_result))
            {
                let Bounded { row, facts, ceilings, prediction_error, .. } = &mut rows[at];
                *ceilings = facts.prediction_ceilings(
                    recipe.name(),
                    row.warmup_misses + row.misses,
                    error == 0.0,
                );
                *prediction_error = Some(error);
            }
            Ok(Bounds { rows, summary })
        })
    }

    /// Lists the phases at the sweep's one size.
    ///
    /// ```
    /// let trace = missmark::Trace::from_keys([1, 2, 1, 3]);
    /// let (_, phases) = missmark::Sweep::new().sizes([2]).phases(&trace)?;
    /// assert_eq!(phases.iter().map(|phase| phase.length).collect::<Vec<_>>(), [3, 1]);
    /// # Ok::<(), missmark::Error>(())
    /// ```
    pub fn phases(&self, trace: &Trace) -> Result<(Summary, Vec<Phase>), Error> {
        let warnings = self.admit(Work::Locality)?;
        let [size] = self.parsed_sizes()?[..] else {
            return Err(refusal!(Conflict, "{PHASES} takes one size"));
        };
        check_equal_sizes(&[size])?;
        Budget::with(&self.resources, |budget| {
            let mut session = trace.session(budget, Columns::default(), &[], 1)?;
            let totals = if size.is_share() { session.totals()? } else { Default::default() };
            let mut task = phase_task(size.resolve(totals).amount(), 0, true);
            session.replay(vec![&mut task])?;
            let (mut summary, list) =
                (session.summary().clone(), task.into_result().list.unwrap_or_default());
            summary.warnings.extend_from_slice(&warnings);
            let ends =
                list.iter().skip(1).map(|next| next.start).chain([summary.tally.requests + 1]);
            let phases = list.iter().zip(ends).map(|(it, end)| Phase {
                start: it.start,
                length: end - it.start,
                new_pages: it.new_pages,
            });
            let phases = phases.collect();
            Ok((summary, phases))
        })
    }
}

impl Bounds {
    /// What the front ends check when no policy is named.
    pub const USUAL_POLICIES: &[&str] = &["lru", "fifo", "marking", "random-marking", "clock"];
    /// And when no size is.
    pub const USUAL_SIZES: &[&str] = &["1%"];
}

/// What the guarantees need to know of a trace at some capacities in objects.
pub(crate) struct Measures {
    /// In rising order.
    sizes: Vec<u64>,
    phases: Vec<Fold<'static, Phases, Phases>>,
    windows: Vec<Fold<'static, ShortestWindow, Option<u64>>>,
    costs: Vec<Fold<'static, (Array<u64>, bool), bool>>,
}

impl Measures {
    pub fn at(capacities: impl Iterator<Item = Capacity>, warmup: u64) -> Self {
        let mut sizes: Vec<_> = capacities.map(Capacity::amount).collect();
        sizes.sort_unstable();
        sizes.dedup();
        let phases = sizes.iter().map(|&size| phase_task(size, warmup, false)).collect();
        let costs = sizes.iter().take(1).map(|_| cost_task()).collect();
        Self {
            phases,
            costs,
            windows: sizes.iter().map(|&size| window_task(size)).collect(),
            sizes,
        }
    }

    pub fn tasks(&mut self) -> Vec<&mut dyn Task> {
        tasks(&mut self.phases)
            .chain(tasks(&mut self.windows))
            .chain(tasks(&mut self.costs))
            .collect()
    }

    /// Once the tasks have run. `optima` are Belady's rows at the sizes, in order.
    pub fn bound(
        self,
        rows: &[Row],
        optima: &[Row],
        Summary { tally, .. }: &Summary,
    ) -> Vec<Bounded> {
        let phases: Vec<_> = self.phases.into_iter().map(Fold::into_result).collect();
        let windows: Vec<_> = self.windows.into_iter().map(Fold::into_result).collect();
        let all_misses = |row: &Row| row.warmup_misses + row.misses;
        let all_cost = |row: &Row| row.warmup_missed_cost + row.loss();
        let are_steady = self.costs.into_iter().all(Fold::into_result);
        let bound = |row: &Row| {
            let at = self.sizes.partition_point(|&size| size < row.capacity.amount());
            let [warming, marking_expected] = phases[at].marking_expected;
            let mut facts = Facts::default();
            (facts.capacity, facts.requests, facts.pages) =
                (self.sizes[at], tally.requests, tally.objects);
            (facts.phases, facts.new_pages) = (phases[at].count, phases[at].new_pages);
            (facts.optimal, facts.shortest_window) = (all_misses(&optima[at]), windows[at]);
            facts.marking_expected = warming + marking_expected;
            let ceilings = match row.policy == "landlord" && row.costs.is_some() {
                true => Vec::from_iter(
                    are_steady.then(|| facts.cost_ceiling(all_cost(row), all_cost(&optima[at]))),
                ),
                false => facts.ceilings(&row.policy, all_misses(row)),
            };
            Bounded {
                row: row.clone(),
                optimal: optima[at].misses,
                marking_expected,
                facts,
                ceilings,
                prediction_error: None,
            }
        };
        rows.iter().map(bound).collect()
    }
}

impl Trace {
    /// For 1, 2, 4, … pages and for all of them, the shortest window that has so many.
    ///
    /// ```
    /// let (_, points) = missmark::Trace::from_keys([1, 2, 2, 3]).working_set(&Default::default())?;
    /// assert_eq!(points.iter().map(|it| it.shortest_window).collect::<Vec<_>>(), [1, 2, 4]);
    /// # Ok::<(), missmark::Error>(())
    /// ```
    pub fn working_set(&self, resources: &Resources) -> Result<(Summary, Vec<WorkingSet>), Error> {
        Budget::with(resources, |budget| {
            let mut session = self.session(budget, Columns::default(), &[], 16)?;
            let objects = session.totals()?.objects;
            let double = |&pages: &u64| (pages < objects).then(|| objects.min(2 * pages));
            let pages: Vec<_> = std::iter::successors(Some(1), double).collect();
            // The first task only makes sure that a trace of one page is read too.
            let mut windows: Vec<_> =
                pages.iter().map(|&it| window_task((it - 1).max(1))).collect();
            session.replay(tasks(&mut windows).collect())?;
            let length = |(pages, task): (u64, Fold<'_, _, Option<u64>>)| {
                Some((pages, if pages == 1 { 1 } else { task.into_result()? }))
            };
            let lengths: Vec<_> = pages.into_iter().zip(windows).filter_map(length).collect();
            let point = |(at, &(pages, shortest_window)): (usize, _)| {
                let around = at.checked_sub(1).and_then(|before| lengths.get(before..at + 2));
                WorkingSet { pages, shortest_window, concave: around.map(is_concave) }
            };
            Ok((session.summary().clone(), lengths.iter().enumerate().map(point).collect()))
        })
    }
}

/// The working-set function is concave where its inverse gets no flatter.
fn is_concave(three: &[(u64, u64)]) -> bool {
    let rise = |from: usize| u128::from(three[from + 1].1 - three[from].1);
    let run = |from: usize| u128::from(three[from + 1].0 - three[from].0);
    rise(1) * run(0) >= rise(0) * run(1)
}
