//! A policy's cache after each request.

mod walk;

use missmark_replay::{Budget, Simulation, fields, refusal, units};
use missmark_trace::Columns;
use walk::{Notes, Walk};

use crate::sweep::{Work, blocks};
use crate::{Capacity, Error, Fields, Summary, Sweep, Trace};

/// The most requests that are explained at once.
const MOST_STEPS: u64 = 100_000;

/// One request, and what a policy did about it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// Its number in the trace, from 1.
    pub request: u64,
    /// Its key.
    pub key: String,
    /// Whether it hit.
    pub hit: bool,
    /// The keys that left.
    pub evicted: Vec<String>,
    /// Its phase, from 1: a longest run of requests for no more distinct keys than the cache holds.
    /// A capacity in bytes has none.
    pub phase: Option<u64>,
    /// The cache afterwards, unless it holds more than 64 objects. A newcomer takes the first slot
    /// that is free.
    pub slots: Option<Vec<Option<Slot>>>,
}

/// A cached object.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Slot {
    /// Its key.
    pub key: String,
    /// Its mark, reference bit or small count, in a policy that has such.
    pub marks: u64,
    /// Whether the policy's hand looks at it next.
    pub has_hand: bool,
}

/// As a textbook has it: `>a*` has the hand and a mark, and `a*3` a count of 3.
impl std::fmt::Display for Slot {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{}", if self.has_hand { ">" } else { "" }, self.key)?;
        match self.marks {
            0 => Ok(()),
            1 => write!(f, "*"),
            count => write!(f, "*{count}"),
        }
    }
}

/// What [`Sweep::explain`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// What was read, which may end just after the last step.
    pub summary: Summary,
    /// The size of the caches.
    pub capacity: Capacity,
    /// Each policy's name, and its steps.
    pub policies: Vec<(String, Vec<Step>)>,
}

impl Explanation {
    /// The flat rows, by policy and then by request.
    pub fn fields(&self) -> impl Iterator<Item = Fields> + Clone {
        self.policies.iter().flat_map(|(policy, steps)| steps.iter().map(|it| it.fields(policy)))
    }
}

impl Step {
    fn fields(&self, policy: &str) -> Fields {
        let words = |slots: &Vec<Option<Slot>>| {
            slots.iter().flatten().map(Slot::to_string).collect::<Vec<_>>().join(" ")
        };
        fields! {
            "policy": policy,
            "request": self.request,
            "key": &*self.key,
            "hit": self.hit,
            "evicted": (!self.evicted.is_empty()).then(|| self.evicted.join(" ")),
            "phase": self.phase,
            "cache": self.slots.as_ref().map(words),
        }
    }
}

impl Sweep {
    /// Follows each policy, at the sweep's one size, through up to `count` requests. The first is
    /// number `from`, counted from 1, and the caches have served all before it.
    ///
    /// ```
    /// let sweep = missmark::Sweep::new().policies(["lru"]).sizes([2]);
    /// let explanation = sweep.explain(&missmark::Trace::from_keys([1, 2, 1, 3]), 4, 10)?;
    /// assert_eq!(explanation.policies[0].1[0].evicted, ["2"]);
    /// # Ok::<(), missmark::Error>(())
    /// ```
    pub fn explain(&self, trace: &Trace, from: u64, count: u64) -> Result<Explanation, Error> {
        Ok(self.follow(trace, from, count)?.explanation(|_| true))
    }

    /// Does the work of [`explain`](Self::explain), and keeps the steps compact.
    pub(crate) fn follow(&self, trace: &Trace, from: u64, count: u64) -> Result<Notes, Error> {
        let plan = self.plan(Work::Explain)?;
        let recipes: Option<Vec<_>> = plan.jobs.iter().map(|(method, _)| method.recipe()).collect();
        let (Some(recipes), &[size]) = (recipes, &plan.sizes[..]) else {
            return Err(refusal!(
                Conflict,
                "an explanation is of policies at one size; give one with {SIZES}"
            ));
        };
        if from == 0 || !(1..=MOST_STEPS).contains(&count) {
            return Err(refusal!(
                InvalidValue,
                "{FROM} counts from 1, and from 1 to {MOST_STEPS} requests can be explained at once"
            ));
        }
        let (window, mut trace) = (from - 1..(from - 1).saturating_add(count), trace.clone());
        let looks_ahead = recipes.iter().any(|recipe| recipe.is_offline());
        if !looks_ahead && !size.is_share() {
            // One more, so that it is known whether the trace goes on.
            let enough = window.end.saturating_add(1);
            trace.0.options.limit = Some(trace.0.options.limit.map_or(enough, |it| it.min(enough)));
        }
        Budget::with(&self.resources, |budget| {
            let columns =
                Columns { times: recipes.iter().any(|it| it.tells_time()), ..Columns::KEYS };
            let mut session = trace.session(budget, columns, &[size], 1)?;
            let capacity =
                size.resolve(if size.is_share() { session.totals()? } else { Default::default() });
            if looks_ahead {
                session.find_next_uses()?;
            }
            let decimals = session.summary().description.time_decimals;
            let simulation = |recipe: &&missmark_policy::Recipe| {
                let capacity = blocks::fit(recipe, capacity, &mut session)?;
                let simulation =
                    Simulation::new((*recipe).clone(), capacity, plan.seed).timed(decimals);
                if recipe.is_custom() { Ok(simulation) } else { simulation.verified() }
            };
            let mut walk = Walk::new(
                recipes.iter().map(simulation).collect::<Result<_, _>>()?,
                capacity,
                window,
            );
            session.replay(vec![&mut walk])?;
            let mut summary = session.summary().clone();
            summary.warnings.extend_from_slice(&plan.warnings);
            if summary.tally.requests < from {
                let requests = units::counted(summary.tally.requests, "request");
                return Err(session.unsuited(missmark_message::advise!(
                    "it has {requests}, so {FROM}={from} is past its end"
                )));
            }
            let names = recipes.iter().map(|recipe| recipe.label().to_owned());
            Ok(walk.into_notes(names, summary))
        })
    }
}
