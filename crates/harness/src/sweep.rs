//! Every policy at every size, on one trace.

use missmark_policy::{Capacity, Recipe, Setup};
use missmark_trace::{Columns, Totals, Trace};

use crate::simulation::Simulation;
use crate::{Budget, Error, Row, Session, Size, Summary, Task, Warmup, units};

/// The simulations to run.
#[derive(Clone, Debug, Default)]
pub struct Sweep {
    /// In the order of the rows.
    pub policies: Vec<Recipe>,
    /// Likewise, within a policy.
    pub sizes: Vec<Size>,
    /// Requests that are not counted.
    pub warmup: Warmup,
    /// For randomized policies.
    pub seed: u64,
    /// Whether to check every answer against the reference model.
    pub verify: bool,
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
}

impl Sweep {
    /// Refuses what can be refused without a trace.
    pub fn check(&self) -> Result<(), Error> {
        if self.policies.is_empty() || self.sizes.is_empty() {
            return Err(Error::Usage("a sweep needs a policy and a size".to_owned()));
        }
        for size in &self.sizes {
            let capacity = size.resolve(Totals::default());
            self.policies.iter().try_for_each(|recipe| recipe.check(capacity))?;
        }
        Ok(())
    }

    /// Runs the sweep. Call it inside [`Resources::install`](crate::Resources::install).
    pub fn run(&self, trace: &Trace, budget: &Budget) -> Result<Outcome, Error> {
        self.check()?;
        let in_bytes = self.sizes.iter().find(|size| size.is_bytes());
        let columns = Columns { sizes: in_bytes.is_some(), ..Columns::default() };
        let mut session =
            Session::open(trace, budget, columns, self.policies.len() * self.sizes.len())?;
        if let Some(size) = in_bytes.filter(|_| !session.summary().description.columns.sizes) {
            return Err(session.refusal(format!(
                "size {size} is in bytes, but this {} trace has no sizes; give a number of \
                 objects or a share such as 10%, or name a table's size column with --size-col",
                session.summary().description.format
            )));
        }
        // The model of an offline policy always looks ahead.
        let looks_ahead = |recipe: &Recipe| recipe.needs_gaps(in_bytes.is_some() || self.verify);
        if self.policies.iter().any(looks_ahead) {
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
        known_length.map_or(Ok(()), |requests| check_warmup(&session, warmup, requests))?;

        let sizes: Vec<_> = self.sizes.iter().map(|&size| (size, size.resolve(totals))).collect();
        let mut simulations = Vec::new();
        for recipe in &self.policies {
            for &(_, capacity) in &sizes {
                let setup = Setup {
                    capacity,
                    seed: self.seed,
                    objects: totals.objects,
                    record_choices: self.verify,
                };
                simulations.push(Simulation::new(recipe.clone(), setup, warmup)?);
            }
        }
        session.replay(simulations.iter_mut().map(|it| it as &mut dyn Task).collect())?;
        let summary = session.summary().clone();
        check_warmup(&session, warmup, summary.tally.requests)?;
        let rows = simulations.into_iter().map(|simulation| simulation.into_row(&summary.name));
        Ok(Outcome { rows: rows.collect::<Result<_, _>>()?, summary, sizes })
    }
}

fn check_warmup(session: &Session<'_>, warmup: u64, requests: u64) -> Result<(), Error> {
    if warmup > 0 && warmup >= requests {
        return Err(session.refusal(format!(
            "a warm-up of {} leaves none of its {} to count; shorten --warmup",
            units::grouped(warmup),
            units::counted(requests, "request")
        )));
    }
    Ok(())
}
