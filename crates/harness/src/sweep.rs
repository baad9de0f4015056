//! Every policy at every size, on one trace.

use std::str::FromStr;

use missmark_policy::{Capacity, POLICIES, Recipe, Setup};
use missmark_trace::write::Target;
use missmark_trace::{Totals, Trace};

use crate::counts::Windows;
use crate::misses::MissWriter;
use crate::simulation::Simulation;
use crate::{Budget, Error, Row, Session, Size, Summary, Task, Warmup};

/// An entry in a list of policies.
#[derive(Clone, Debug)]
pub enum Choice {
    /// One policy, which must suit every size.
    One(Recipe),
    /// Every built-in policy, at the sizes that it suits.
    All,
}

impl FromStr for Choice {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Ok(if text.trim().eq_ignore_ascii_case("all") {
            Self::All
        } else {
            Self::One(text.parse()?)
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
    /// What the file of misses could not keep as it was.
    pub notes: Vec<String>,
}

impl Sweep {
    /// Each simulation, in the order of the rows. Refuses what can be refused without a trace.
    pub fn plan(&self) -> Result<Vec<(Recipe, Size)>, Error> {
        let mut plan = Vec::new();
        for choice in &self.policies {
            let recipes = match choice {
                Choice::One(recipe) => vec![recipe.clone()],
                Choice::All => POLICIES.iter().map(Recipe::from).collect(),
            };
            for (recipe, &size) in
                recipes.iter().flat_map(|recipe| self.sizes.iter().map(move |size| (recipe, size)))
            {
                match (recipe.check(size.resolve(Totals::default())), choice) {
                    (Ok(()), _) => plan.push((recipe.clone(), size)),
                    (Err(_), Choice::All) => {}
                    (Err(error), Choice::One(_)) => return Err(error.into()),
                }
            }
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
        let plan = self.plan()?;
        let columns =
            self.write_misses.as_ref().map(|target| target.format.columns()).unwrap_or_default();
        let mut session = Session::for_sizes(trace, budget, columns, &self.sizes, plan.len())?;
        let start_writer = |target: &Target| {
            MissWriter::new(target, &session.summary().description, trace, budget)
        };
        let mut miss_writer = self.write_misses.as_ref().map(start_writer).transpose()?;
        // The model of an offline policy always looks ahead.
        if plan.iter().any(|(recipe, size)| recipe.needs_gaps(size.is_bytes() || self.verify)) {
            session.find_next_uses()?;
        }
        if self.sizes.iter().any(|size| size.is_share()) || matches!(self.warmup, Warmup::Share(_))
        {
            session.totals()?;
        }
        let totals = session.known_totals().unwrap_or_default();
        let warmup = self.warmup.resolve(totals.requests);
        let known_length =
            session.known_totals().map(|totals| totals.requests).or(trace.options.limit);
        known_length.map_or(Ok(()), |requests| session.check_warmup(warmup, requests))?;

        let sizes: Vec<_> = self.sizes.iter().map(|&size| (size, size.resolve(totals))).collect();
        let mut simulations = Vec::new();
        for (recipe, size) in plan {
            let (capacity, objects) = (size.resolve(totals), totals.objects);
            let setup = Setup { capacity, seed: self.seed, objects, record_choices: self.verify };
            let mut simulation = Simulation::new(recipe, setup, warmup)?;
            simulation.windows = self.every.map(Windows::new);
            simulation.miss_writer = miss_writer.take();
            simulations.push(simulation);
        }
        session.replay(simulations.iter_mut().map(|it| it as &mut dyn Task).collect())?;
        let summary = session.summary().clone();
        session.check_warmup(warmup, summary.tally.requests)?;
        drop(session);
        let rows = simulations.iter().map(|it| it.row(&summary.name)).collect::<Result<_, _>>()?;
        let windows =
            simulations.iter().map(|it| it.window_rows(&summary.name)).collect::<Result<_, _>>()?;
        let writer = simulations.pop().and_then(|simulation| simulation.miss_writer);
        let notes = writer
            .map(|writer| writer.finish(&summary.name, budget))
            .transpose()?
            .unwrap_or_default();
        Ok(Outcome { summary, sizes, rows, windows, notes })
    }
}
