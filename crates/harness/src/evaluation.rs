//! A trace made ready for a sweep, on which any policy can then be tried at any capacity.

use missmark_policy::{Capacity, Recipe, Setup};
use missmark_trace::{Columns, Totals, Trace};

use crate::counts::Windows;
use crate::misses::MissWriter;
use crate::one_pass::OnePass;
use crate::scale::Scale;
use crate::{Budget, Error, Row, Session, Simulation, Size, Sweep, Task, Warmup};

/// What gives a row.
#[derive(Clone, Debug)]
pub enum Subject {
    /// A simulation.
    Policy(Recipe),
    /// LRU by objects, from stack distances.
    LruCurve,
    /// The misses that no policy can avoid.
    LowerBound,
}

impl Subject {
    /// What its rows call it.
    pub fn label(&self) -> &str {
        match self {
            Self::Policy(recipe) => recipe.label(),
            Self::LruCurve => "lru",
            Self::LowerBound => crate::LOWER_BOUND,
        }
    }
}

pub(crate) struct Evaluation<'a> {
    pub session: Session<'a>,
    pub scale: Scale,
    /// Goes to the first simulation, and comes back when that is done.
    pub miss_writer: Option<MissWriter>,
    sweep: &'a Sweep,
    /// In the whole trace, and in the requests that tasks see.
    warmup: (u64, u64),
}

/// Rows, and for each those of its windows.
type Rows = (Vec<Row>, Vec<Vec<Row>>);

impl<'a> Evaluation<'a> {
    /// With `again`, the trace will be tried more than once, or its totals asked for.
    pub fn open(
        sweep: &'a Sweep,
        trace: &'a Trace,
        budget: &'a Budget,
        again: bool,
    ) -> Result<Self, Error> {
        let plan = sweep.plan()?;
        let columns = sweep
            .write_misses
            .as_ref()
            .map_or(Columns::default(), |target| target.format.columns());
        let mut session = Session::for_sizes(trace, budget, columns, &sweep.sizes, plan.len())?;
        let start_writer =
            |target| MissWriter::new(target, &session.summary().description, trace.parts(), budget);
        let miss_writer = sweep.write_misses.as_ref().map(start_writer).transpose()?;
        let scale = Scale(trace.options.sample.map(|sample| sample.rate));
        let needs_totals = sweep.sizes.iter().any(|size| size.is_share())
            || matches!(sweep.warmup, Warmup::Share(_));
        if scale.0.is_some() || (again && !trace.is_repeatable()) {
            session.spool()?;
        } else if again || needs_totals {
            session.totals()?;
        }
        // The model of an offline policy always looks ahead.
        let looks_ahead = |(subject, size): &(Subject, Size)| matches!(subject, Subject::Policy(recipe) if recipe.needs_gaps(size.is_bytes() || sweep.verify));
        if plan.iter().any(looks_ahead) {
            session.find_next_uses()?;
        }
        let seen = session.known_totals().map(|totals| totals.requests);
        let all = if scale.0.is_some() { Some(session.summary().tally.requests) } else { seen };
        let warmup = sweep.warmup.resolve(all.unwrap_or(0));
        all.or(trace.options.limit)
            .map_or(Ok(()), |requests| session.check_warmup(warmup, requests))?;
        let share_seen = |(seen, all): (u64, u64)| {
            (u128::from(warmup) * u128::from(seen) / u128::from(all.max(1))) as u64
        };
        Ok(Self {
            session,
            scale,
            miss_writer,
            sweep,
            warmup: (warmup, seen.zip(all).map_or(warmup, share_seen)),
        })
    }

    /// The whole trace's totals, or zeros where they are not known yet.
    pub fn totals(&self) -> Totals {
        self.scale.totals(self.session.known_totals().unwrap_or_default())
    }

    /// The warm-up, in the requests that tasks see.
    pub fn warmup(&self) -> u64 {
        self.warmup.1
    }

    /// The requests that are counted, if the totals are known.
    pub fn counted(&self) -> u64 {
        self.totals().requests.saturating_sub(self.warmup.1)
    }

    /// Replays the trace once, for all of these and for `extra`.
    pub fn rows(
        &mut self,
        jobs: &[(Subject, Capacity)],
        every: Option<u64>,
        extra: Option<&mut dyn Task>,
    ) -> Result<Rows, Error> {
        let (scale, objects) =
            (self.scale, self.session.known_totals().map_or(0, |totals| totals.objects));
        let mut simulations = Vec::new();
        // By method and by unit.
        let mut shared: [Vec<Capacity>; 4] = Default::default();
        for (subject, capacity) in jobs {
            let capacity = scale.capacity(*capacity);
            let Subject::Policy(recipe) = subject else {
                let method = usize::from(matches!(subject, Subject::LowerBound));
                shared[2 * method + usize::from(capacity.is_bytes())].push(capacity);
                continue;
            };
            let setup = Setup {
                capacity,
                seed: self.sweep.seed,
                objects,
                record_choices: self.sweep.verify,
            };
            let mut simulation = Simulation::new(recipe.clone(), setup, self.warmup.1)?;
            simulation.windows = every.map(Windows::new);
            simulation.miss_writer = self.miss_writer.take();
            simulations.push(simulation);
        }
        let shared =
            shared.into_iter().enumerate().filter(|(_, capacities)| !capacities.is_empty());
        let mut shared: Vec<_> = shared
            .map(|(at, capacities)| OnePass::new(at >= 2, capacities, self.warmup.1))
            .collect();
        let mut tasks: Vec<&mut dyn Task> = simulations.iter_mut().map(|it| it as _).collect();
        tasks.extend(shared.iter_mut().map(|it| it as &mut dyn Task));
        tasks.extend(extra.map(|it| it as &mut dyn Task));
        self.session.replay(tasks)?;
        let (name, tally) = (&self.session.summary().name, self.session.summary().tally);
        self.session.check_warmup(self.warmup.0, tally.requests)?;

        self.miss_writer =
            simulations.first_mut().and_then(|simulation| simulation.miss_writer.take());
        let (mut simulations, mut rows, mut windows) = (simulations.iter(), Vec::new(), Vec::new());
        for (subject, capacity) in jobs {
            let simulation =
                matches!(subject, Subject::Policy(_)).then(|| simulations.next()).flatten();
            let is_bound = matches!(subject, Subject::LowerBound);
            let from_shared = || {
                shared.iter().find_map(|task| task.row(is_bound, name, scale.capacity(*capacity)))
            };
            let row = simulation
                .map(|it| it.row(name))
                .or_else(from_shared)
                .expect("each job has a task")?;
            rows.push(scale.row(row, *capacity, tally, self.warmup.0));
            windows.push(simulation.map_or(Ok(Vec::new()), |it| it.window_rows(name))?);
        }
        Ok((rows, windows))
    }
}
