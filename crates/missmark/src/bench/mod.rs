//! Throughput and latency, with the counts verified, and the gate against regressions.

mod results;

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use missmark_replay::{Budget, refusal};
use missmark_timing::{
    Baseline, Contender, Gate, OtherBuild, TimedTrace, TimingPlan, is_other_build,
    serve_as_other_build, system_clock,
};
use missmark_trace::Columns;
use missmark_trace::write::OutputFile;
#[cfg(feature = "report")]
pub(crate) use results::slowdown;
pub use results::{Benchmark, Latencies, Timing};

use crate::size::Size;
use crate::sweep::Chosen;
use crate::{Cache, Capacity, Error, Sweep, Trace};

/// Times a [`Sweep`]'s policies one at a time, and real caches beside them.
///
/// ```
/// use std::collections::HashSet;
///
/// use missmark::{Bench, Cache, Sweep, Trace};
///
/// /// Keeps what comes first, and never evicts.
/// struct FirstCome(HashSet<u64>, u64);
///
/// impl Cache for FirstCome {
///     fn get(&mut self, key: u64) -> bool {
///         self.0.contains(&key)
///     }
///
///     fn insert(&mut self, key: u64, _size: u64) {
///         if (self.0.len() as u64) < self.1 {
///             self.0.insert(key);
///         }
///     }
/// }
///
/// let timings = Bench::new(Sweep::new().policies(["lru"]).sizes([2]))
///     .cache("first-come", |capacity| FirstCome(HashSet::new(), capacity.amount()))
///     .runs(1)
///     .run(&Trace::from_keys([1, 2, 3, 1, 2, 3]))?;
///
/// let counts: Vec<_> = timings.iter().map(|it| (it.row.misses, it.verified)).collect();
/// assert_eq!(counts, [(6, true), (4, false)]);
/// # Ok::<(), missmark::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Bench {
    sweep: Sweep,
    caches: Vec<Contender>,
    gate: Gate,
    verify_limit: u64,
    latency: bool,
    baseline: Option<PathBuf>,
    save: Option<PathBuf>,
    against: Option<(PathBuf, Vec<OsString>)>,
}

impl Bench {
    /// Takes the sweep's policies, sizes and other settings. With the `real-caches` feature, its
    /// policies may include `crate:lru`, `crate:quick_cache` and `crate:moka`.
    pub fn new(sweep: Sweep) -> Self {
        Self {
            sweep,
            caches: Vec::new(),
            gate: Gate { runs: 11, threshold: 0.1, patience: 30.0 },
            verify_limit: 10_000_000,
            latency: true,
            baseline: None,
            save: None,
            against: None,
        }
    }

    /// Adds a real cache, after the policies. `make` is called for an empty one before each pass.
    pub fn cache<C: Cache + 'static>(
        mut self,
        name: &str,
        make: impl Fn(Capacity) -> C + Send + Sync + 'static,
    ) -> Self {
        let make = Arc::new(move |capacity| Box::new(make(capacity)) as Box<dyn Cache>);
        self.caches.push(Contender::Cache { name: name.to_owned(), make, twin: None });
        self
    }

    /// Makes this many timed runs of each, at least 1, instead of 11.
    pub fn runs(self, runs: usize) -> Self {
        Self { gate: Gate { runs: runs.max(1), ..self.gate }, ..self }
    }

    /// Checks about this many requests against the reference model, instead of ten million.
    pub fn verify_limit(self, requests: u64) -> Self {
        Self { verify_limit: requests.max(1), ..self }
    }

    /// Whether to time single requests too, in a pass of their own. Without it they are all 0.
    pub fn latency(self, latency: bool) -> Self {
        Self { latency, ..self }
    }

    /// Saves the results as a baseline, unless a check fails.
    pub fn save(self, path: impl Into<PathBuf>) -> Self {
        Self { save: Some(path.into()), ..self }
    }

    /// Compares with a saved baseline.
    pub fn baseline(self, path: impl Into<PathBuf>) -> Self {
        Self { baseline: Some(path.into()), ..self }
    }

    /// Compares with another build, run in turns with this one. Started with these arguments, the
    /// program must [`serve`](Self::serve) the same benchmark.
    pub fn against(
        self,
        program: impl Into<PathBuf>,
        arguments: impl IntoIterator<Item = impl Into<OsString>>,
    ) -> Self {
        let arguments = arguments.into_iter().map(Into::into).collect();
        Self { against: Some((program.into(), arguments)), ..self }
    }

    /// The slowdown that the gate allows, instead of 0.1.
    pub fn threshold(self, threshold: f64) -> Self {
        Self { gate: Gate { threshold, ..self.gate }, ..self }
    }

    /// The seconds that may go to further runs when the noise is too high to tell, instead of 30.
    pub fn patience(self, seconds: f64) -> Self {
        Self { gate: Gate { patience: seconds, ..self.gate }, ..self }
    }

    /// Verifies and times each at each size.
    pub fn run(&self, trace: &Trace) -> Result<Vec<Timing>, Error> {
        Ok(self.measure(trace)?.timings)
    }

    /// If another build has started this process to compare itself [`against`](Self::against) it,
    /// makes the runs that it asks for and returns true. The process should then end.
    pub fn serve(&self, trace: &Trace) -> Result<bool, Error> {
        if !is_other_build() {
            return Ok(false);
        }
        let serve = |budget: &Budget| serve_as_other_build(&mut self.read(trace, budget)?);
        Budget::with(&self.sweep.resources, serve).map(|()| true)
    }

    /// As [`run`](Self::run), with what was read and what the gate says.
    ///
    /// ```
    /// use missmark::{Bench, Change, Sweep, Trace};
    ///
    /// # let folder = tempfile::tempdir().unwrap();
    /// let (trace, path) = (Trace::from_keys([1, 2, 1]), folder.path().join("baseline.json"));
    /// let bench = Bench::new(Sweep::new().policies(["lru"]).sizes([2]));
    /// bench.clone().save(&path).measure(&trace)?;
    /// let later = bench.baseline(&path).threshold(1000.0).measure(&trace)?;
    /// assert_eq!((later.timings[0].change, later.failed()), (Some(Change::Fine), false));
    /// # Ok::<(), missmark::Error>(())
    /// ```
    pub fn measure(&self, trace: &Trace) -> Result<Benchmark, Error> {
        // Everything that can be refused is, before the first run.
        self.contenders()?;
        let earlier = self.baseline.as_deref().map(Baseline::load).transpose()?;
        self.save.as_deref().map_or(Ok(()), Baseline::check_replaceable)?;
        let save =
            self.save.as_deref().map(|it| OutputFile::create(it, trace.0.parts())).transpose()?;
        let other = self.start_other_build(trace)?;
        let (benchmark, baseline) = Budget::with(&self.sweep.resources, |budget| {
            let mut timed = self.read(trace, budget)?;
            timed.verify()?;
            let (mut baseline, mut comparisons, mut warnings) = (None, Vec::new(), Vec::new());
            if let Some(mut other) = other {
                comparisons = self.gate.with_other_build(&mut timed, &mut other)?;
            } else if earlier.is_some() || save.is_some() {
                let ours;
                (ours, comparisons, warnings) =
                    self.gate.with_baseline(&mut timed, earlier.as_ref())?;
                baseline = Some(ours);
                comparisons.retain(|_| earlier.is_some());
            } else {
                timed.time(self.gate.runs)?;
            }
            if self.latency {
                timed.time_requests()?;
            }
            Ok((Benchmark::new(&timed, &comparisons, warnings, self.gate.threshold)?, baseline))
        })?;
        if let Some((file, baseline)) = save.zip(baseline).filter(|_| !benchmark.failed()) {
            file.write_whole(baseline.to_json().as_bytes())?;
        }
        Ok(benchmark)
    }

    fn start_other_build(&self, trace: &Trace) -> Result<Option<OtherBuild>, Error> {
        let Some((program, arguments)) = &self.against else { return Ok(None) };
        if self.baseline.is_some() || self.save.is_some() {
            return Err(refusal!(Conflict, "{AGAINST} neither reads a baseline nor saves one"));
        }
        if !trace.0.is_repeatable() {
            return Err(refusal!(
                Conflict,
                "{AGAINST} needs the trace in a file, as both builds read it"
            ));
        }
        OtherBuild::start(program, arguments).map(Some)
    }

    /// The policies, and then the caches, each at each size that it suits.
    fn contenders(&self) -> Result<Vec<(Contender, Size)>, Error> {
        self.sweep.require_plain("a benchmark")?;
        let (sizes, mut contenders) = (self.sweep.parsed_sizes()?, Vec::new());
        let at_each_size =
            |it: &Contender| sizes.iter().map(|&size| (it.clone(), size)).collect::<Vec<_>>();
        for chosen in &self.sweep.policies {
            if let Chosen::Named(name) = chosen
                && let Some(name) = name.trim().to_ascii_lowercase().strip_prefix("crate:")
            {
                contenders.extend(at_each_size(&Contender::of_crate(name)?));
                continue;
            }
            for (method, size) in chosen.jobs(&sizes, &Default::default())? {
                let untimed = || {
                    refusal!(Undefined, "{} is no policy, so it cannot be timed", method.label())
                };
                contenders
                    .push((Contender::Policy(method.recipe().ok_or_else(untimed)?.clone()), size));
            }
        }
        contenders.extend(self.caches.iter().flat_map(at_each_size));
        Ok(contenders)
    }

    fn read(&self, trace: &Trace, budget: &Budget) -> Result<TimedTrace, Error> {
        let (contenders, warmup) = (self.contenders()?, self.sweep.parsed_warmup()?);
        let keys = contenders.iter().any(|(it, _)| matches!(it, Contender::Cache { .. }));
        let columns = Columns { keys, ..Columns::default() };
        let session = trace.session(budget, columns, &self.sweep.parsed_sizes()?, 1)?;
        TimedTrace::read(session, system_clock(), |totals| TimingPlan {
            contenders: contenders
                .into_iter()
                .map(|(it, size)| (it, size.resolve(totals)))
                .collect(),
            warmup: warmup.resolve(totals.requests),
            seed: self.sweep.seed,
            verify_limit: self.verify_limit,
        })
    }
}
