//! A trace made ready for a sweep, on which any policy can then be tried at any capacity.

use std::sync::Arc;

use missmark_analysis::DepthCounts;
use missmark_message::advise;
use missmark_policy::{Recipe, Setup};
use missmark_replay::{
    Budget, ByGroup, MissWriter, Onlooker, Part, Parting, Session, Simulation, Task, Tier, Windows,
    Workload, mode, units,
};
use missmark_server::Facts;
use missmark_trace::{Columns, Groups, Location, Preload, Totals};

use super::one_pass::{OnePass, has_stack, stack_memory};
use super::scale::Scale;
use super::{Method, Outcome, Plan, ServerCheck, blocks, server};
use crate::curve::target::is_lru;
use crate::groups::{self, USUAL_TOP, split};
use crate::prefix::PromptSurvey;
use crate::size::Size;
use crate::{Capacity, Error, Message, Row, Trace};

pub struct Evaluation {
    pub session: Session,
    pub scale: Scale,
    /// The warm-up, in the requests that tasks see: under sampling, the sample's.
    pub warmup: u64,
    whole_warmup: u64,
    seed: u64,
    verify: bool,
    has_fronts: bool,
    looks_ahead: bool,
    groups: Option<Arc<Groups>>,
    has_costs: bool,
    /// In a prefix cache, the bytes of a block if they are known, and what the last replay found.
    pub block_bytes: Option<u64>,
    prompts: Option<PromptSurvey>,
    /// Whether the rows are to have the groups and the costs that there are. A search does without.
    pub attributes: bool,
    /// Goes to the first simulation, and comes back when that is done.
    miss_writer: Option<MissWriter>,
    /// In a search, the miss ratio that is sought. LRU's stack then keeps enough for the later rounds.
    pub sought: Option<f64>,
    /// The last replay's passes that have kept something.
    kept_passes: Vec<OnePass>,
    /// The recorded server, until a replay has been set against its hits.
    unchecked: Option<Facts>,
    server_check: Option<ServerCheck>,
}

/// The task that has a job's counts, by its place among those of its kind.
#[derive(Clone, Copy)]
enum Source {
    Simulation(usize, Capacity),
    OnePass(usize),
}

/// Rows, and the windows of each.
type Rows = (Vec<Row>, Vec<Windows>);

/// The totals of a prefix cache whose blocks have so many bytes.
fn of_blocks(totals: Totals, block: Option<u64>) -> Totals {
    let footprint = |block| totals.objects.saturating_mul(block).min(crate::size::LARGEST);
    Totals { footprint: block.map_or(totals.footprint, footprint), ..totals }
}

/// A capacity of such a cache in whole blocks.
fn in_blocks(capacity: Capacity, block: Option<u64>) -> Capacity {
    block
        .filter(|_| capacity.is_bytes())
        .map_or(capacity, |it| Capacity::Objects(capacity.amount() / it))
}

impl Trace {
    /// Opens the trace with these columns, and with the objects' sizes if a cache size needs them.
    pub(crate) fn session(
        &self,
        budget: &Budget,
        columns: Columns,
        sizes: &[Size],
        tasks: usize,
    ) -> Result<Session, Error> {
        self.session_under(Workload::default(), budget, columns, sizes, tasks)
    }

    /// As [`session`](Self::session), for the events of a workload.
    pub(crate) fn session_under(
        &self,
        workload: Workload,
        budget: &Budget,
        columns: Columns,
        sizes: &[Size],
        tasks: usize,
    ) -> Result<Session, Error> {
        let in_bytes = sizes.iter().find(|size| size.is_bytes() && workload.prefix.is_none());
        let columns = Columns { sizes: columns.sizes || in_bytes.is_some(), ..columns };
        let session = Session::open(self.0.clone(), workload, budget, columns, tasks)?;
        match in_bytes.filter(|_| !session.summary().description.columns.sizes) {
            Some(size) => Err(session.unsuited(advise!(
                "size {size} is in bytes, but this {} trace has no sizes; give a number of \
                 objects or a share such as 10%, or name a table's size column with {SIZE_COLUMN}",
                session.summary().format()
            ))),
            None => Ok(session),
        }
    }
}

impl Evaluation {
    /// With `again`, the trace will be tried more than once, or its totals asked for.
    pub fn open(plan: &Plan, trace: &Trace, budget: &Budget, again: bool) -> Result<Self, Error> {
        Self::open_with(plan, trace, budget, again, None)
    }

    /// As [`open`](Self::open), with an onlooker at the first reading, which gets these further columns.
    pub fn open_with(
        plan: &Plan,
        trace: &Trace,
        budget: &Budget,
        again: bool,
        onlooker: Option<(Box<dyn Onlooker>, Columns)>,
    ) -> Result<Self, Error> {
        plan.check_server()?;
        let mut trace = trace.clone();
        let read_table = |path: &std::path::PathBuf| {
            Preload::read(Location::File(path.clone()), trace.0.options.time_unit.clone())
        };
        trace.0.options.preload =
            plan.scenario.preload.as_ref().map(read_table).transpose()?.map(Into::into);
        let whole = trace.clone();
        trace.0.options.sample = plan.sampling;
        let (fronts, workload) = (&plan.scenario.fronts, plan.scenario.workload);
        let mode = mode(workload);
        let columns =
            plan.write_misses.as_ref().map(|target| target.format.columns().and(Columns::REQUESTS));
        let sizes: Vec<_> =
            plan.sizes.iter().copied().chain(fronts.iter().map(|tier| tier.1)).collect();
        let columns = columns.unwrap_or_default().or(plan.columns()).or(plan.annotations(&trace)?);
        let read = columns.or(onlooker.as_ref().map_or(Columns::default(), |it| it.1));
        let mut session = trace.session_under(workload, budget, read, &sizes, plan.jobs.len())?;
        if let Some((onlooker, _)) = onlooker {
            session.show_to(onlooker, columns);
        }
        let block_bytes = workload.prefix.and_then(|it| {
            Some(it.token_bytes?.saturating_mul(it.block_tokens_in(&session.summary().description)))
        });
        let start_writer = |target| {
            MissWriter::new(target, &session.summary().description, trace.0.parts(), budget)
        };
        let miss_writer = plan.write_misses.as_ref().map(start_writer).transpose()?;
        let scale = Scale(plan.sampling.map(|sampling| sampling.rate));
        let needs_totals = plan.sizes.iter().any(|size| size.is_share());
        if scale.0.is_some() || (again && !trace.0.is_repeatable()) {
            session.spool()?;
        } else if again || needs_totals {
            session.totals()?;
        }
        let whole_warmup = match scale.0.is_some() && plan.warmup.needs_times() {
            false => plan.warmup.requests_in(&mut session)?,
            // The sample lacks the times of the other requests.
            true if trace.0.is_repeatable() => {
                let times = Columns { times: true, ..Columns::default() };
                plan.warmup.requests_in(&mut whole.session_under(
                    workload,
                    budget,
                    times,
                    &[],
                    1,
                )?)?
            }
            true => {
                return Err(session.unsuited(advise!(
                    "a {WARMUP} by time under {SAMPLE} reads the trace twice; give a file and not a pipe"
                )));
            }
        };
        let seen = session.known_totals().map(|totals| totals.requests);
        let seen = seen.map(|it| workload.prefix.map_or(it, |_| session.summary().tally.prompts));
        let all = if scale.0.is_some() { Some(session.summary().tally.requests) } else { seen };
        if let Some(requests) = all.or(trace.0.options.limit) {
            session.check_warmup(whole_warmup, requests)?;
        }
        let mut warmup = seen.zip(all).map_or(whole_warmup, |(seen, all)| {
            (u128::from(whole_warmup) * u128::from(seen) / u128::from(all.max(1))) as u64
        });
        session.set_warmup(warmup);
        let Plan { seed, verify, .. } = *plan;
        for (recipe, size) in fronts {
            let capacity = size.resolve(of_blocks(scale.totals(session.totals()?), block_bytes));
            let capacity = in_blocks(capacity, block_bytes);
            let capacity = scale.capacity(blocks::fit(recipe, capacity, &mut session)?);
            let setup = Setup { mode, ..Setup::new(capacity, seed) };
            let decimals = session.summary().description.time_decimals;
            warmup = session.put_in_front(Tier::new(
                recipe.clone(),
                setup,
                workload.exclusive,
                decimals,
                budget.scratch(),
            ))?;
        }
        // The model of an offline policy always looks ahead.
        let looks_ahead = |(method, size): &(Method, Size)| {
            method
                .recipe()
                .is_some_and(|recipe| recipe.needs_next_uses(size.is_bytes() || verify, mode))
        };
        let looks_ahead = plan.jobs.iter().any(looks_ahead);
        if looks_ahead {
            session.find_next_uses()?;
        }
        let has_fronts = !fronts.is_empty();
        let is_whole = !has_fronts
            && scale.0.is_none()
            && trace.0.options.limit.is_none()
            && trace.0.parts().len() == 1;
        let (sought, kept_passes) = Default::default();
        Ok(Self {
            session,
            scale,
            warmup,
            whole_warmup,
            seed,
            verify,
            has_fronts,
            looks_ahead,
            groups: trace.0.options.annotations.groups.clone().filter(|_| columns.groups),
            has_costs: columns.costs,
            block_bytes,
            prompts: None,
            attributes: true,
            miss_writer,
            sought,
            kept_passes,
            server_check: None,
            unchecked: plan.scenario.recorded.clone().filter(|_| is_whole),
        })
    }

    /// The whole trace's totals, or zeros where they are not known yet.
    pub fn totals(&self) -> Totals {
        of_blocks(
            self.scale.totals(self.session.known_totals().unwrap_or_default()),
            self.block_bytes,
        )
    }

    /// Frees all else.
    pub fn into_miss_writer(self) -> Option<MissWriter> {
        self.miss_writer
    }

    /// Feeds the trace to these tasks.
    pub fn replay(&mut self, tasks: Vec<&mut dyn Task>) -> Result<(), Error> {
        self.session.replay(tasks)?;
        self.session.check_warmup(self.whole_warmup, self.session.summary().tally.length())
    }

    /// One replay for the whole plan, which feeds `extra` too.
    pub fn outcome(&mut self, plan: &Plan, extra: Vec<&mut dyn Task>) -> Result<Outcome, Error> {
        let totals = self.totals();
        let every = |size| plan.every.filter(|_| plan.focus.is_none_or(|focus| focus == size));
        let mut jobs = plan.resolved(totals);
        for in_bytes in [false, true].into_iter().filter(|_| plan.is_curve) {
            let is_wanted = |job: &&mut (Method, Capacity)| {
                is_lru(&job.0) && job.1.is_bytes() == in_bytes && every(job.1).is_none()
            };
            let lru: Vec<_> = jobs.iter_mut().filter(is_wanted).collect();
            if self.stack_serves(in_bytes, lru.len())? {
                lru.into_iter().for_each(|job| job.0 = Method::LruStack);
            }
        }
        let (mut rows, packed_windows) = self.attributed_rows(plan, &jobs, every, extra)?;
        self.replace_guesses(&mut rows)?;
        rows.iter_mut().zip(&plan.given_sizes).for_each(|(row, size)| row.size.clone_from(size));
        Ok(Outcome { packed_windows, ..self.outcome_with(plan, rows) })
    }

    /// As [`rows`](Self::rows), with the groups in order, and with their shares if the plan asks for
    /// a split. A report has one anyway: that of its baseline, at its focus.
    pub fn attributed_rows(
        &mut self,
        plan: &Plan,
        jobs: &[(Method, Capacity)],
        every: impl Fn(Capacity) -> Option<u64>,
        extra: Vec<&mut dyn Task>,
    ) -> Result<Rows, Error> {
        let is_report = plan.focus.is_some();
        let resizes = self.session.summary().workload.kv.is_some();
        let is_exclusive = self.session.summary().workload.exclusive;
        let mut parting = (self.groups.is_some() && !is_exclusive && (plan.split || is_report))
            .then(|| Parting::new(self.session.budget().scratch(), resizes));
        let mut extra: Vec<_> = extra.into_iter().map(|it| it as &mut dyn Task).collect();
        extra.extend(parting.iter_mut().map(|it| it as &mut dyn Task));
        let (mut rows, windows) = self.rows(jobs, every, extra)?;
        if let Some(parting) = parting {
            let baseline = Row::baseline(&rows).map(str::to_owned);
            let mut wanted: Vec<_> = jobs.iter().map(|job| &job.0).zip(&mut rows).collect();
            wanted.retain(|(_, row)| {
                !is_report
                    || (Some(row.capacity), Some(&row.policy)) == (plan.focus, baseline.as_ref())
            });
            split::deal(self, parting.into_parts()?, wanted)?;
        }
        rows.iter_mut()
            .for_each(|row| groups::rank(&mut row.groups, plan.top.unwrap_or(USUAL_TOP)));
        Ok((rows, windows))
    }

    /// The rows of one replay, and of another for those where LRU's stack gives only a guess.
    pub fn exact_rows(&mut self, jobs: &[(Method, Capacity)]) -> Result<Vec<Row>, Error> {
        if jobs.is_empty() {
            return Ok(Vec::new());
        }
        if self.looks_ahead {
            self.session.find_next_uses()?;
        }
        let mut rows = self.rows(jobs, |_| None, Vec::new())?.0;
        self.replace_guesses(&mut rows).map(|()| rows)
    }

    fn replace_guesses(&mut self, rows: &mut [Row]) -> Result<(), Error> {
        let guesses: Vec<_> = rows.iter_mut().filter(|row| row.is_guess).collect();
        let again: Vec<_> =
            guesses.iter().map(|row| (Method::simulated_lru(), row.capacity)).collect();
        guesses.into_iter().zip(self.exact_rows(&again)?).for_each(|(row, exact)| *row = exact);
        Ok(())
    }

    /// Does some work on one group's events, as if they were the whole trace.
    pub fn within(
        &mut self,
        part: Part,
        work: impl FnOnce(&mut Self) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (whole, groups) = (self.session.enter(part), self.groups.take());
        let done = work(self);
        self.session.leave(whole);
        self.groups = groups;
        done
    }

    /// Whether rows need each request's answer, for their groups or their costs.
    pub fn is_attributing(&self) -> bool {
        self.attributes && (self.groups.is_some() || self.has_costs)
    }

    /// Whether LRU at so many sizes is best taken from its stack.
    pub fn stack_serves(&mut self, in_bytes: bool, sizes: usize) -> Result<bool, Error> {
        let workload = self.session.summary().workload;
        if self.is_attributing() || self.verify {
            return Ok(false);
        }
        if workload.is_plain() && !in_bytes {
            return Ok(true);
        }
        // The stack takes as long as a few simulations, and unlike them it remembers every object.
        // Asking for the totals also makes sure that a guess can be replayed.
        Ok(sizes >= 4 && has_stack(workload) && self.stack_fits(in_bytes)?)
    }

    /// Whether LRU's stack leaves enough of the memory budget for reading.
    pub fn stack_fits(&mut self, in_bytes: bool) -> Result<bool, Error> {
        let objects = self.session.totals()?.objects;
        Ok(stack_memory(in_bytes, objects) < self.session.budget().room() / 2)
    }

    /// The most misses that a search's answer can have, if the memory budget can spare a record of each.
    pub fn most_misses(&self) -> Option<u64> {
        self.session.summary().workload.prefix.is_none().then_some(())?;
        let requests = self.session.known_totals()?.requests.saturating_sub(self.warmup);
        let misses = (self.sought? * requests as f64).ceil() as u64;
        let spare = (self.session.budget().room() / 16).min(256 << 20);
        (DepthCounts::memory_to_keep(misses) <= spare).then_some(misses)
    }

    /// What has been read, and the warnings, around these rows.
    pub fn outcome_with(&self, plan: &Plan, rows: Vec<Row>) -> Outcome {
        let sizes: Vec<_> =
            plan.sizes.iter().map(|&size| (size, size.resolve(self.totals()))).collect();
        let mut summary = self.session.summary().clone();
        let warnings = self.scale.warnings(sizes.iter().map(|size| size.1), summary.tally);
        let warnings = warnings.into_iter().map(Message::from).collect();
        summary.warnings.extend(summary.left_out.take());
        summary.warnings.extend(plan.warnings_on(&rows));
        if matches!(rows.first().map(|row| &row.groups[..]), Some([only]) if only.name == Groups::NONE)
        {
            summary.warnings.push(advise!("{BY} finds no group's name in any request").into());
        }
        if let Some(prefix) = summary.workload.prefix {
            let tokens = prefix.block_tokens_in(&summary.description);
            summary
                .description
                .details
                .push(format!("blocks of {}", units::counted(tokens, "token")));
            summary.description.details.extend(plan.scenario.token_note.clone());
        }
        let smallest = sizes.iter().map(|it| it.1).min_by_key(|&it| self.for_objects(it).amount());
        if let Some((prompts, size)) = self
            .prompts
            .as_ref()
            .zip(smallest)
            .filter(|_| !plan.sizes_are_spread && !self.has_fronts)
            && let count @ 1.. = prompts.longer_than(self.for_objects(size).amount())
        {
            let (count, size) = (units::counted(count, "prompt"), units::capacity(size));
            summary.warnings.push(format!("a cache of {size} is smaller than {count}, which an engine could not serve; they are replayed all the same").into());
        }
        let server_check = self.server_check.clone();
        if let Some(check) = server_check.as_ref().filter(|it| !it.agrees()) {
            summary.warnings.insert(
                0,
                format!("this answer is not to be trusted: {}", check.sentence()).into(),
            );
        }
        if summary.description.server.is_some() && summary.workload.kv.is_none() {
            summary.warnings.push(
                advise!("this is a recording of a server; to replay it as one, give {SERVER}")
                    .into(),
            );
        }
        let (warmup, windows, packed_windows) = (self.whole_warmup, Vec::new(), Vec::new());
        Outcome { warmup, summary, sizes, rows, windows, packed_windows, warnings, server_check }
    }

    /// What the objects get of a cache: a sample's share, of what a server does not take for itself.
    fn for_objects(&self, capacity: Capacity) -> Capacity {
        let overhead = self.session.summary().workload.server().map_or(0, |server| server.overhead);
        let capacity = capacity.with_amount(capacity.amount().saturating_sub(overhead).max(1));
        in_blocks(self.scale.capacity(capacity), self.block_bytes)
    }

    fn simulation(&self, recipe: Recipe, capacity: Capacity) -> Simulation {
        let summary = self.session.summary();
        Simulation::new(recipe, self.for_objects(capacity), self.seed)
            .under(summary.workload)
            .timed(summary.description.time_decimals)
            .expecting(self.session.known_totals().map_or(0, |totals| totals.objects))
    }

    /// Replays the trace once, for all of these and for `extra`. `every` gives the length of the
    /// windows at each capacity.
    pub fn rows(
        &mut self,
        jobs: &[(Method, Capacity)],
        every: impl Fn(Capacity) -> Option<u64>,
        extra: Vec<&mut dyn Task>,
    ) -> Result<Rows, Error> {
        let workload = self.session.summary().workload;
        let block = if workload.prefix.is_some() {
            None
        } else {
            blocks::block_for(jobs, &mut self.session)?
        };
        let (mut simulations, mut passes, mut sources) = (Vec::new(), Vec::new(), Vec::new());
        for job @ (method, capacity) in jobs {
            let (every, scaled) = (every(*capacity), |capacity| self.for_objects(capacity));
            let (recipe, capacity) =
                match (method.recipe(), block.filter(|_| blocks::is_in_blocks(job))) {
                    (Some(recipe), Some(block)) => blocks::in_objects(recipe, *capacity, block)?,
                    // Less than a block holds nothing.
                    (Some(_), None) if scaled(*capacity).amount() == 0 => {
                        ("fifo:admit=random:chance=0".parse()?, Capacity::Objects(1))
                    }
                    (Some(recipe), None) => (recipe.clone(), *capacity),
                    (None, _) => {
                        sources.push(Source::OnePass(OnePass::join(
                            &mut passes,
                            method,
                            scaled(*capacity),
                            workload,
                        )));
                        continue;
                    }
                };
            let simulation = self
                .simulation(recipe, capacity)
                .observed_by(every.map(Windows::new))
                .observed_by(self.is_attributing().then(|| ByGroup::new(every)))
                .observed_by(self.miss_writer.take());
            sources.push(Source::Simulation(simulations.len(), self.for_objects(capacity)));
            simulations.push(if self.verify { simulation.verified()? } else { simulation });
        }
        let (mut groups, alone) = missmark_replay::group(&mut simulations);
        let mut tasks: Vec<&mut dyn Task> = groups.iter_mut().map(|it| it as _).collect();
        tasks.extend(alone.into_iter().map(|it| it as &mut dyn Task));
        let (mut earlier, most_misses) =
            (std::mem::take(&mut self.kept_passes), self.most_misses());
        for pass in &mut passes {
            if !earlier.iter_mut().any(|earlier| pass.recount_from(earlier)) {
                pass.most_misses = most_misses;
                tasks.push(pass);
            }
        }
        drop(earlier);
        tasks.extend(extra.into_iter().map(|it| it as &mut dyn Task));
        let facts = self.unchecked.take();
        let mut own = facts
            .as_ref()
            .and_then(server::own_simulation)
            .map(|(recipe, capacity)| self.simulation(recipe, capacity));
        tasks.extend(own.iter_mut().map(|it| it as &mut dyn Task));
        let mut prompts = workload.prefix.map(|_| PromptSurvey::default());
        tasks.extend(prompts.iter_mut().map(|it| it as &mut dyn Task));
        self.replay(tasks)?;
        self.prompts = prompts;
        self.server_check = facts
            .zip(own)
            .map(|(facts, own)| ServerCheck::of(facts, &own))
            .or(self.server_check.take());
        self.miss_writer = simulations.first_mut().and_then(Simulation::take_observer);

        let (summary, mut rows, mut windows) = (self.session.summary(), Vec::new(), Vec::new());
        let names = self.groups.as_ref().map(|groups| groups.names()).unwrap_or_default();
        for (job @ (method, capacity), source) in jobs.iter().zip(sources) {
            let mut row = Row::new(summary, method.label(), method.recipe(), *capacity);
            (row.offline, row.block) =
                (method.is_offline(), block.filter(|_| blocks::is_in_blocks(job)));
            row.block = row.block.or(self.block_bytes);
            let (counts, parts) = match source {
                Source::OnePass(at) => {
                    let capacity = self.for_objects(*capacity);
                    row.upper_misses = passes[at].upper_misses(capacity);
                    row.is_guess = passes[at].is_guess(capacity);
                    (passes[at].counts(capacity), None)
                }
                Source::Simulation(at, _) => {
                    let simulation = &mut simulations[at];
                    (row.verdict, row.warmup_misses) =
                        (simulation.verdict(), simulation.warmup_counts().misses);
                    row.rejected_writes = simulation.rejections();
                    (simulation.counts(), simulation.take_observer())
                }
            };
            let mut total = row.counting(counts)?;
            if let Source::Simulation(at, room) = source
                && let Some(found) = simulations[at].take_observer()
            {
                groups::attribute(&mut total, &found, &names, self.has_costs, room.amount());
            }
            if self.has_fronts && total.requests == 0 {
                return Err(self.session.unsuited(advise!(
                    "after the warm-up, no request gets past the {FRONT} tier"
                )));
            }
            let mut total =
                self.scale.row(total, summary.tally, self.whole_warmup, self.has_fronts);
            let all = (summary.tally.requests - self.whole_warmup) as f64;
            let has_overall = self.has_fronts && workload.prefix.is_none();
            total.overall_miss_ratio = has_overall.then_some(total.misses as f64 / all);
            if let Some((counts, survey)) = total.prompts.as_mut().zip(self.prompts.as_ref()) {
                let is_known = !summary.tally.objects_are_estimated;
                counts.ceiling_tokens = is_known.then(|| counts.tokens - survey.new_tokens);
            }
            rows.push(total);
            windows.push(parts.unwrap_or_default());
        }
        self.kept_passes = passes.into_iter().filter(OnePass::has_kept).collect();
        Ok((rows, windows))
    }
}
