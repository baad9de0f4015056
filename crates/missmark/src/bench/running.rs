//! A benchmark's settings turned into runs, on each of its traces.

use missmark_replay::{Budget, refusal};
use missmark_timing::{
    Baseline, BaselineFile, Contender, Gate, Job, Program, RealCache, TimedTrace, TimingPlan,
    serve, system_clock, trace_to_serve,
};
use missmark_trace::write::OutputFile;
use missmark_trace::{Columns, Totals};

use super::{Bench, Benchmark};
use crate::size::{GivenSize, Size};
use crate::sweep::{Chosen, Work, blocks, idle};
use crate::{Error, Measure, Message, Trace, setting};

const MOST_CLIENTS: usize = 1024;

/// What two builds call a trace: its name, and how many before it have the same.
fn label(traces: &[Trace], at: usize) -> String {
    let name = traces[at].name();
    format!("{} {name}", traces[..at].iter().filter(|it| it.name() == name).count())
}

impl Bench {
    /// As [`serve`](Self::serve). With `by_label`, the other process says which trace it wants.
    pub(crate) fn serve_one_of(&self, traces: &[Trace], by_label: bool) -> Result<bool, Error> {
        let Some(wanted) = trace_to_serve() else { return Ok(false) };
        let Some(at) = (0..traces.len()).find(|&at| !by_label || label(traces, at) == wanted)
        else {
            return serve(None).map(|()| true);
        };
        let (mut jobs, _) = self.jobs()?;
        jobs.retain(|job| !job.is_for_scale);
        let work = |budget: &Budget| serve(Some(&mut self.read(&traces[at], jobs, budget)?));
        Budget::with(&self.sweep.resources, work).map(|()| true)
    }

    /// As [`measure`](Self::measure), on one trace after another. They share one baseline file.
    pub(crate) fn measure_all(&self, traces: &[Trace]) -> Result<Vec<Benchmark>, Error> {
        // Everything that can be refused is, before the first run.
        self.jobs()?;
        self.check(traces)?;
        let earlier = self.baseline.as_deref().map(BaselineFile::load).transpose()?;
        self.save.as_deref().map_or(Ok(()), BaselineFile::check_replaceable)?;
        let inputs: Vec<_> = traces.iter().flat_map(|trace| trace.0.parts()).cloned().collect();
        let save = self.save.as_deref().map(|it| OutputFile::create(it, &inputs)).transpose()?;
        let (mut benchmarks, mut baselines) = (Vec::new(), Vec::new());
        for at in 0..traces.len() {
            let work = |budget: &Budget| self.measure_one(traces, at, earlier.as_ref(), budget);
            let (benchmark, baseline) = Budget::with(&self.sweep.resources, work)?;
            benchmarks.push(benchmark);
            baselines.extend(baseline);
        }
        let timings = || benchmarks.iter().flat_map(|benchmark| &benchmark.timings);
        if (earlier.is_some() || self.against.is_some())
            && timings().all(|timing| timing.comparison.is_none_or(|it| it.misses.is_none()))
        {
            return Err(refusal!(Mismatch, "what this is compared with has none of its traces"));
        }
        if let Some(file) = save.filter(|_| !benchmarks.iter().any(Benchmark::failed)) {
            let first = baselines.remove(0);
            file.write_whole(BaselineFile { first, others: baselines }.to_json().as_bytes())?;
        }
        Ok(benchmarks)
    }

    fn measure_one(
        &self,
        traces: &[Trace],
        at: usize,
        earlier: Option<&BaselineFile>,
        budget: &Budget,
    ) -> Result<(Benchmark, Option<Baseline>), Error> {
        let on_this_trace = |it: &Program| Program { trace: label(traces, at), ..it.clone() };
        let gate = Gate { own: self.gate.own.as_ref().map(on_this_trace), ..self.gate.clone() };
        let (jobs, idle) = self.jobs()?;
        let mut timed = self.read(&traces[at], jobs, budget)?;
        timed.verify()?;
        let (mut baseline, mut comparisons, mut warnings) = (None, Vec::new(), Vec::new());
        // A lone trace that is not the baseline's is a mistake. Among several, it is a new one.
        let saved = earlier.and_then(|file| {
            file.all().find(|it| it.is_of(&timed)).or((traces.len() == 1).then_some(&file.first))
        });
        if let Some(other) = &self.against {
            comparisons = gate.with_other_build(&mut timed, &on_this_trace(other))?;
        } else if earlier.is_some() || self.save.is_some() {
            let ours;
            (ours, comparisons, warnings) = gate.with_baseline(&mut timed, saved)?;
            baseline = Some(ours);
            comparisons.retain(|_| earlier.is_some());
        } else if let Some(counter) = gate.counter(None) {
            gate.count_instructions(&mut timed, counter)?;
        }
        timed.time(gate.runs)?;
        if self.latency {
            timed.time_requests()?;
        }
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        if let Some(most) = self.clients.iter().max().filter(|&&most| most > cores) {
            warnings.push(format!("{most} clients take turns on this machine's {cores} threads"));
        }
        let mut benchmark = Benchmark::new(&timed, &comparisons, warnings, self.strict)?;
        benchmark.summary.warnings.extend(idle.into_iter().chain(self.idle_gate()));
        Ok((benchmark, baseline))
    }

    /// The gate's settings, where there is nothing to compare with.
    fn idle_gate(&self) -> impl Iterator<Item = Message> {
        let (gate, usual) = (&self.gate, Gate::default());
        let is_idle = self.against.is_none() && self.baseline.is_none() && self.save.is_none();
        let given = [
            (setting::THRESHOLD, gate.threshold != usual.threshold),
            (setting::HIT_TOLERANCE, gate.hit_tolerance.is_some()),
            (setting::TAIL_THRESHOLD, gate.tail_threshold.is_some()),
            (setting::PATIENCE, gate.patience != usual.patience),
            (setting::STRICT, self.strict),
        ];
        let unused = given.into_iter().filter(move |it| it.1 && is_idle);
        unused.map(|it| idle(it.0, "there is no baseline or other build to compare with"))
    }

    fn check(&self, traces: &[Trace]) -> Result<(), Error> {
        let counts_instructions = self.gate.measure != Measure::Time;
        let reads_again = self.against.is_some() || counts_instructions;
        Err(if self.against.is_some() && (self.baseline.is_some() || self.save.is_some()) {
            refusal!(Conflict, "{AGAINST} neither reads a baseline nor saves one")
        } else if reads_again && !traces.iter().all(|trace| trace.0.is_repeatable()) {
            refusal!(
                Conflict,
                "{AGAINST} and {MEASURE} need the trace in a file, as other processes read it"
            )
        } else if counts_instructions && !self.clients.is_empty() {
            refusal!(
                Conflict,
                "instructions are counted on one thread, so {MEASURE} does not go with {CLIENTS}"
            )
        } else if self.clients.iter().any(|count| !(1..=MOST_CLIENTS).contains(count)) {
            refusal!(InvalidValue, "{CLIENTS} must each be from 1 to {MOST_CLIENTS}")
        } else {
            return Ok(());
        })
    }

    /// The policies, and then the caches, each at each size that it suits; and the warnings.
    fn jobs(&self) -> Result<(Vec<Job<Size>>, Vec<Message>), Error> {
        let mut warnings = self.sweep.admit(Work::Bench)?;
        let (scenario, sizes) = (self.sweep.workload.parse()?, self.sweep.listed_sizes()?);
        let clients: Vec<_> = match &self.clients[..] {
            [] => vec![None],
            counts => counts.iter().copied().map(Some).collect(),
        };
        let of_cache = |cache: &RealCache| {
            let contender = Contender::Cache(cache.clone());
            if scenario.workload.kv.is_some()
                && !cache.can_remove(sizes[0].size.resolve(Totals::default()))
            {
                let name = contender.label();
                return Err(refusal!(
                    Undefined,
                    "cache {name} has no method to remove a key, which {KV}=true needs"
                ));
            }
            let pairs = sizes
                .iter()
                .flat_map(|given| clients.iter().map(move |&clients| (given.clone(), clients)));
            let job = |(GivenSize { size, text }, clients)| Job {
                contender: contender.clone(),
                size,
                given_size: text,
                clients,
                is_for_scale: false,
            };
            Ok(pairs.map(job).collect::<Vec<_>>())
        };
        let mut of_chosen = |chosen: &Chosen, is_for_scale| {
            if let Chosen::Named(name) = chosen
                && let Some(name) = name.trim().to_ascii_lowercase().strip_prefix("crate:")
            {
                return Ok(of_cache(&RealCache::of_crate(name)?)?
                    .into_iter()
                    .map(|job| Job { is_for_scale, ..job })
                    .collect());
            }
            let job = |(method, GivenSize { size, text }): (crate::sweep::Method, _)| {
                let untimed = || {
                    refusal!(Undefined, "{} is no policy, so it cannot be timed", method.label())
                };
                let contender = Contender::Policy(method.recipe().ok_or_else(untimed)?.clone());
                Ok(Job { contender, size, given_size: text, clients: None, is_for_scale })
            };
            chosen
                .jobs(&sizes, &scenario, None, &mut warnings)?
                .into_iter()
                .map(job)
                .collect::<Result<Vec<_>, Error>>()
        };
        let mut jobs = Vec::new();
        for chosen in &self.sweep.policies {
            jobs.extend(of_chosen(chosen, false)?);
        }
        for cache in &self.caches {
            jobs.extend(of_cache(cache)?);
        }
        for chosen in &self.for_scale.policies {
            jobs.extend(of_chosen(chosen, true)?);
        }
        if !self.clients.is_empty() && jobs.iter().all(|job| job.clients.is_none()) {
            return Err(refusal!(
                Conflict,
                "{CLIENTS} is for real caches, such as crate:moka; a simulated policy runs on one thread"
            ));
        }
        let recipes = jobs.iter().filter_map(|job| job.contender.recipe());
        warnings.extend(scenario.idle(self.sweep.seed, recipes, &self.sweep.parsed_sizes()?));
        Ok((jobs, warnings))
    }

    fn read(
        &self,
        trace: &Trace,
        jobs: Vec<Job<Size>>,
        budget: &Budget,
    ) -> Result<TimedTrace, Error> {
        let (scenario, warmup) = (self.sweep.workload.parse()?, self.sweep.parsed_warmup()?);
        let recipes = || jobs.iter().map(|job| job.contender.recipe());
        let keys = recipes().any(|recipe| recipe.is_none());
        let times = warmup.needs_times() || recipes().flatten().any(|recipe| recipe.tells_time());
        let columns = Columns { keys, times, ..Columns::default() };
        let session = trace.session_under(
            scenario.workload,
            budget,
            columns,
            &self.sweep.parsed_sizes()?,
            1,
        )?;
        TimedTrace::read(session, system_clock(), |session| {
            let totals = session.totals()?;
            let resolved = |Job::<Size> { contender, size, given_size, clients, is_for_scale }| {
                let size = size.resolve(totals);
                let size =
                    contender.recipe().map_or(Ok(size), |it| blocks::fit(it, size, session))?;
                Ok(Job { contender, size, given_size, clients, is_for_scale })
            };
            Ok(TimingPlan {
                jobs: jobs.into_iter().map(resolved).collect::<Result<_, Error>>()?,
                warmup: warmup.requests_in(session)?,
                seed: self.sweep.seed,
                verify_limit: self.verify_limit,
            })
        })
    }
}
