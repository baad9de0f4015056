//! Every policy at every size, on one trace.

use std::str::FromStr;

use missmark_policy::{Capacity, POLICIES, Recipe};
use missmark_trace::write::Target;
use missmark_trace::{Totals, Trace};

use crate::evaluation::Evaluation;
use crate::{Budget, Error, LOWER_BOUND, Row, Size, Subject, Summary, Task, Warmup};

/// An entry in a list of policies.
#[derive(Clone, Debug)]
pub enum Choice {
    /// One policy, which must suit every size.
    One(Recipe),
    /// Every built-in policy, at the sizes that it suits.
    All,
    /// The misses that no policy can avoid.
    LowerBound,
}

impl FromStr for Choice {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Ok(match &*text.trim().to_ascii_lowercase() {
            "all" => Self::All,
            LOWER_BOUND => Self::LowerBound,
            _ => Self::One(text.parse()?),
        })
    }
}

/// The simulations to run.
#[derive(Clone, Debug, Default)]
pub struct Sweep {
    /// In the order of the rows.
    pub policies: Vec<Choice>,
    /// Likewise, within a policy.
    pub sizes: Vec<Size>,
    /// Requests that are not counted.
    pub warmup: Warmup,
    /// For randomized policies.
    pub seed: u64,
    /// Whether to check every answer against the reference model.
    pub verify: bool,
    /// Also count each window of this many requests.
    pub every: Option<u64>,
    /// Where the one simulation's misses go.
    pub write_misses: Option<Target>,
    /// Take plain `lru` by objects from stack distances instead of simulating it at each size. By
    /// bytes, distances are wrong once an object changes size or exceeds the cache.
    pub lru_by_distances: bool,
    /// Simulate only these places of the plan, in this order.
    pub only: Option<Vec<usize>>,
}

/// A sweep's results on one trace.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// What was read.
    pub summary: Summary,
    /// Each size as it was given, and the capacity that it came to.
    pub sizes: Vec<(Size, Capacity)>,
    /// By policy, then by size.
    pub rows: Vec<Row>,
    /// For each row, those of its windows.
    pub windows: Vec<Vec<Row>>,
    /// What the file of misses could not keep as it was, or why a sample is not to be trusted.
    pub notes: Vec<String>,
}

impl Sweep {
    /// Each simulation, in the order of the rows. Refuses what can be refused without a trace.
    pub fn plan(&self) -> Result<Vec<(Subject, Size)>, Error> {
        let mut plan = Vec::new();
        for choice in &self.policies {
            let recipes = match choice {
                Choice::One(recipe) => vec![recipe.clone()],
                Choice::LowerBound
                    if self.verify || self.every.is_some() || self.write_misses.is_some() =>
                {
                    return Err(Error::Usage(format!(
                        "{LOWER_BOUND} is a total, with no hit or miss at each request; use it with plain run, mrc or report"
                    )));
                }
                Choice::LowerBound => {
                    plan.extend(self.sizes.iter().map(|&size| (Subject::LowerBound, size)));
                    continue;
                }
                Choice::All => POLICIES.iter().map(Recipe::from).collect(),
            };
            for (recipe, &size) in
                recipes.iter().flat_map(|recipe| self.sizes.iter().map(move |size| (recipe, size)))
            {
                match (recipe.check(size.resolve(Totals::default())), choice) {
                    (Ok(()), _)
                        if self.lru_by_distances && recipe.label() == "lru" && !size.is_bytes() =>
                    {
                        plan.push((Subject::LruCurve, size))
                    }
                    (Ok(()), _) => plan.push((Subject::Policy(recipe.clone()), size)),
                    (Err(_), Choice::All) => {}
                    (Err(error), _) => return Err(error.into()),
                }
            }
        }
        if let Some(only) = &self.only {
            plan = only.iter().filter_map(|&at| plan.get(at).cloned()).collect();
        }
        match plan.len() {
            0 => Err(Error::Usage("a sweep needs a policy and a size".to_owned())),
            2.. if self.write_misses.is_some() => Err(Error::Usage(
                "--write-misses saves one simulation; give one policy with -p and one size with -s"
                    .to_owned(),
            )),
            _ => Ok(plan),
        }
    }

    /// Runs the sweep. Call it inside [`Resources::install`](crate::Resources::install).
    pub fn run(&self, trace: &Trace, budget: &Budget) -> Result<Outcome, Error> {
        let mut evaluation = Evaluation::open(self, trace, budget, false)?;
        let mut outcome = self.outcome(&mut evaluation, None)?;
        let writer = evaluation.miss_writer.take();
        drop(evaluation);
        if let Some(writer) = writer {
            outcome.notes.extend(writer.finish(&outcome.summary.name, budget)?);
        }
        Ok(outcome)
    }

    /// The plan with its sizes resolved.
    pub(crate) fn jobs(&self, totals: Totals) -> Result<Vec<(Subject, Capacity)>, Error> {
        Ok(self
            .plan()?
            .into_iter()
            .map(|(subject, size)| (subject, size.resolve(totals)))
            .collect())
    }

    /// One replay, which feeds `extra` too.
    pub(crate) fn outcome(
        &self,
        evaluation: &mut Evaluation<'_>,
        extra: Option<&mut dyn Task>,
    ) -> Result<Outcome, Error> {
        let totals = evaluation.totals();
        let sizes: Vec<_> = self.sizes.iter().map(|&size| (size, size.resolve(totals))).collect();
        let (rows, windows) = evaluation.rows(&self.jobs(totals)?, self.every, extra)?;
        let summary = evaluation.session.summary().clone();
        let notes = evaluation.scale.warnings(sizes.iter().map(|size| size.1), summary.tally);
        Ok(Outcome { summary, sizes, rows, windows, notes })
    }
}
