//! Throughput and latency, with the counts verified, and the gate against regressions.

mod results;
mod running;

use std::ffi::OsString;
use std::path::PathBuf;

use missmark_timing::{Gate, Program, RealCache};
#[cfg(any(feature = "harness", feature = "report"))]
pub(crate) use results::percentages;
pub use results::{Benchmark, Latencies, Timing};

use crate::{Cache, Capacity, Error, Measure, Percentile, SharedCache, Sweep, Trace};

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
    pub(crate) sweep: Sweep,
    caches: Vec<RealCache>,
    /// Policies that are not gated, and are there for the others' misses to be set beside.
    pub(crate) for_scale: Sweep,
    clients: Vec<usize>,
    gate: Gate,
    strict: bool,
    verify_limit: u64,
    latency: bool,
    baseline: Option<PathBuf>,
    save: Option<PathBuf>,
    against: Option<Program>,
}

fn program(
    path: impl Into<PathBuf>,
    arguments: impl IntoIterator<Item = impl Into<OsString>>,
) -> Program {
    let arguments = arguments.into_iter().map(Into::into).collect();
    Program { path: path.into(), arguments, trace: String::new() }
}

impl Bench {
    /// Takes the sweep's policies, sizes and other settings. With the `real-caches` feature, its
    /// policies may include `crate:lru`, `crate:quick_cache` and `crate:moka`.
    pub fn new(sweep: Sweep) -> Self {
        Self {
            sweep,
            caches: Vec::new(),
            for_scale: Sweep::new(),
            clients: Vec::new(),
            gate: Gate::default(),
            strict: false,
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
        self.caches.push(RealCache::new(name, make));
        self
    }

    /// Likewise, for a cache that [several clients](Self::clients) can use at once.
    pub fn shared_cache<C: SharedCache + 'static>(
        mut self,
        name: &str,
        make: impl Fn(Capacity) -> C + Send + Sync + 'static,
    ) -> Self {
        self.caches.push(RealCache::shared(name, make));
        self
    }

    /// Times each real cache with each of these numbers of threads, which share it and the trace. One
    /// that is not a [`SharedCache`] is put behind a mutex.
    pub fn clients(self, counts: impl IntoIterator<Item = usize>) -> Self {
        Self { clients: counts.into_iter().collect(), ..self }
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
        Self { against: Some(self::program(program, arguments)), ..self }
    }

    /// Says how to start this build again, so that it [serves](Self::serve) the same benchmark. Both
    /// sides of a comparison are then restarted, and not only the other. Callgrind needs it too.
    pub fn restart_as(
        self,
        program: impl Into<PathBuf>,
        arguments: impl IntoIterator<Item = impl Into<OsString>>,
    ) -> Self {
        Self { gate: Gate { own: Some(self::program(program, arguments)), ..self.gate }, ..self }
    }

    /// Likewise, for a process whose own command line is the benchmark's.
    #[cfg(feature = "harness")]
    pub(crate) fn restart_as_this_process(self) -> Self {
        let mut arguments = std::env::args_os();
        let (Ok(file), Some(name)) = (std::env::current_exe(), arguments.next()) else {
            return self;
        };
        // Python finds its environment by the link that started it, so that is kept.
        let folders = std::env::var_os("PATH").unwrap_or_default();
        let searched = std::env::split_paths(&folders).map(|folder| folder.join(&name));
        let link = std::iter::once(PathBuf::from(&name))
            .chain(searched)
            .find(|path| path.canonicalize().is_ok_and(|it| it == file));
        self.restart_as(link.unwrap_or(file), arguments)
    }

    /// What a slowdown is measured in, instead of time.
    pub fn measure_by(self, measure: Measure) -> Self {
        Self { gate: Gate { measure, ..self.gate }, ..self }
    }

    /// How far a hit ratio may fall, such as 0.01 for one point. Unless it is given, a policy that has a
    /// model must keep its very count, and the rest may lose half a point.
    pub fn hit_tolerance(self, tolerance: f64) -> Self {
        Self { gate: Gate { hit_tolerance: Some(tolerance), ..self.gate }, ..self }
    }

    /// Gates the latency at a [percentile](Self::percentile) too, and allows it this rise.
    pub fn tail_threshold(self, threshold: f64) -> Self {
        Self { gate: Gate { tail_threshold: Some(threshold), ..self.gate }, ..self }
    }

    /// The percentile that is gated, instead of the 99th.
    pub fn percentile(self, percentile: Percentile) -> Self {
        Self { gate: Gate { percentile, ..self.gate }, ..self }
    }

    /// Whether a result that stays unclear is a failure, and not a warning.
    pub fn strict(self, strict: bool) -> Self {
        Self { strict, ..self }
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
        self.serve_one_of(std::slice::from_ref(trace), false)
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
        Ok(self.measure_all(std::slice::from_ref(trace))?.remove(0))
    }
}
