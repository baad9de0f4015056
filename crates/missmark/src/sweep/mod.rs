//! Every policy at every size, on one trace.

pub(crate) mod blocks;
mod evaluation;
mod one_pass;
mod plan;
mod scale;
pub(crate) mod server;
mod work;
mod workload;

use std::path::PathBuf;

pub(crate) use evaluation::Evaluation;
use missmark_policy::Recipe;
use missmark_replay::{Budget, Windows};
pub(crate) use plan::{FLOW_BOUND, LOWER_BOUND, Method, Plan, is_bound};
pub use server::ServerCheck;
pub(crate) use work::{Work, idle};
pub(crate) use workload::{parse_tier, parse_ttl};

use crate::size::Size;
use crate::{
    Capacity, Error, Fields, Message, Output, Plugin, Policy, Resources, Row, Summary, Trace,
};

/// Policies and sizes to simulate together, in one pass over a trace.
///
/// Policies, sizes and the warm-up are written as on the command line, and a mistake in them is
/// reported by [`run`](Self::run). A [`CacheSize`](crate::CacheSize) and its kin are checked when
/// they are built. Work that does not support a setting refuses it, and a setting that can change
/// nothing is named in the [summary's warnings](Summary::warnings).
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Sweep {
    pub(crate) policies: Vec<Chosen>,
    pub(crate) sizes: Vec<String>,
    warmup: Option<String>,
    pub(crate) seed: u64,
    sample: Option<f64>,
    every: Option<u64>,
    write_misses: Option<Output>,
    verified: bool,
    pub(crate) top: Option<usize>,
    pub(crate) split: bool,
    pub(crate) workload: workload::WorkloadSettings,
    only: Option<Vec<usize>>,
    pub(crate) resources: Resources,
}

#[derive(Clone, Debug)]
pub(crate) enum Chosen {
    Named(String),
    /// One that the user did not ask for by name, so it is left out where it does not suit.
    Usual(String),
    Custom(Recipe),
    Plugin(Plugin),
}

/// All that a sweep found on one trace.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// What was read.
    pub summary: Summary,
    /// By policy, then by size.
    pub rows: Vec<Row>,
    /// For each row, those of its [windows](Sweep::every).
    pub windows: Vec<Vec<Row>>,
    /// The same as compact counts, until they are [made rows](Self::with_window_rows).
    pub(crate) packed_windows: Vec<Windows>,
    /// Why a sample is not to be trusted, or what the file of misses could not keep.
    pub warnings: Vec<Message>,
    /// For a recording of a server, its own hit ratio beside the replay's.
    pub server_check: Option<ServerCheck>,
    /// The requests that are not counted.
    pub(crate) warmup: u64,
    /// Each size as it was given, and the capacity that it came to.
    pub(crate) sizes: Vec<(Size, Capacity)>,
}

impl Outcome {
    /// The flat rows: those of the windows or the groups if there are any, and otherwise the totals.
    pub fn fields(&self) -> impl Iterator<Item = Fields> + Clone {
        let packed = self.rows.iter().zip(&self.packed_windows);
        let packed =
            packed.flat_map(|(row, windows)| windows.iter().map(|it| row.of_window(it).fields()));
        let totals = if self.has_windows() { &[][..] } else { &self.rows };
        totals.iter().chain(self.windows.iter().flatten()).flat_map(Row::flat_rows).chain(packed)
    }

    pub(crate) fn has_windows(&self) -> bool {
        self.windows.iter().any(|rows| !rows.is_empty())
            || self.packed_windows.iter().any(|it| it.count() > 0)
    }

    /// Fills in `windows`, if their rows fit the budget.
    pub(crate) fn with_window_rows(mut self, budget: &Budget) -> Result<Self, Error> {
        let (name, packed) = (&self.summary.name, std::mem::take(&mut self.packed_windows));
        let row_bytes = (size_of::<Row>() + name.len() + 128) as u64;
        let bytes = row_bytes * packed.iter().map(Windows::count).sum::<u64>();
        budget.require(bytes, name, || "a row for each window".to_owned(), Some(1.0))?;
        let rows =
            |(row, windows): (&Row, &Windows)| windows.iter().map(|it| row.of_window(it)).collect();
        Ok(Self { windows: self.rows.iter().zip(&packed).map(rows).collect(), ..self })
    }
}

impl Sweep {
    /// What the front ends compare when no policy is named.
    pub const USUAL_POLICIES: &[&str] =
        &["lru", "fifo", "clock", "sieve", "s3fifo", "arc", "belady"];

    pub(crate) const USUAL_SIZES: [&str; 3] = ["0.1%", "1%", "10%"];

    /// A sweep with no policy yet. Unless sizes are given, they are `0.1%`, `1%` and `10%`.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds built-in policies, such as `"lru"`, `"s3fifo:small=0.2"`, `"all"`, or the name of a
    /// [`Family`](crate::Family). A grid such as `"s3fifo:small=0.1/0.2"` stands for each value.
    pub fn policies(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.policies.extend(names.into_iter().map(|name| Chosen::Named(name.as_ref().to_owned())));
        self
    }

    /// Likewise, but leaves out those that do not suit a size or the workload, as `"all"` does.
    pub fn suitable_policies(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.policies.extend(names.into_iter().map(|name| Chosen::Usual(name.as_ref().to_owned())));
        self
    }

    /// Adds a policy of your own. `make` is called for an empty one whenever a simulation starts.
    pub fn custom_policy<P: Policy + 'static>(
        self,
        name: &str,
        make: impl Fn(Capacity) -> P + Send + Sync + 'static,
    ) -> Self {
        self.custom_policy_under_lock(name, make, |serve| serve())
    }

    /// Likewise, for a policy whose every call needs a lock, such as an interpreter's. `hold` is
    /// given a batch of calls to make, once, while it holds that.
    pub fn custom_policy_under_lock<P: Policy + 'static>(
        mut self,
        name: &str,
        make: impl Fn(Capacity) -> P + Send + Sync + 'static,
        hold: fn(&mut dyn FnMut()),
    ) -> Self {
        self.policies.push(Chosen::Custom(Recipe::custom(name, make, hold)));
        self
    }

    /// Adds a policy of your own that has parameters, or sees more than ids.
    pub fn plugin(mut self, plugin: Plugin) -> Self {
        self.policies.push(Chosen::Plugin(plugin));
        self
    }

    /// Adds sizes: `1000` objects, `"64MiB"`, `"10%"` of the objects or `"10%bytes"` of their bytes.
    /// A range such as `"1..5"` stands for each whole size.
    pub fn sizes(mut self, sizes: impl IntoIterator<Item = impl ToString>) -> Self {
        self.sizes.extend(sizes.into_iter().map(|size| size.to_string()));
        self
    }

    /// The first requests, as a count, a share such as `"10%"` or a time such as `"5d"`, fill the
    /// cache and are not counted.
    pub fn warmup(self, warmup: impl ToString) -> Self {
        Self { warmup: Some(warmup.to_string()), ..self }
    }

    /// Seeds the randomized policies. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Uses this many threads instead of one for each core.
    pub fn threads(self, threads: usize) -> Self {
        Self { resources: self.resources.threads(threads), ..self }
    }

    /// Holds at most this many bytes, instead of most of what is free. Simulations that do not fit
    /// together run in waves, with the same results.
    pub fn memory(self, bytes: u64) -> Self {
        Self { resources: self.resources.memory(bytes), ..self }
    }

    /// Puts temporary files in this folder instead of the system's.
    pub fn temp_dir(self, folder: impl Into<PathBuf>) -> Self {
        Self { resources: self.resources.temp_dir(folder), ..self }
    }

    /// Sets the threads, the memory and the rest at once.
    pub fn resources(self, resources: Resources) -> Self {
        Self { resources, ..self }
    }

    /// Estimates from this share of the objects, above 0 and up to 1, with each cache scaled to match.
    ///
    /// ```
    /// use missmark::{Generator, Pattern, Sweep};
    ///
    /// let trace = Generator::new(Pattern::Uniform).trace()?;
    /// let row = &Sweep::new().policies(["lru"]).sizes(["50%"]).sample(0.1).run(&trace)?[0];
    /// assert!(row.estimated && (0.45..0.55).contains(&row.miss_ratio()));
    /// # Ok::<(), missmark::Error>(())
    /// ```
    pub fn sample(self, rate: f64) -> Self {
        Self { sample: Some(rate), ..self }
    }

    /// Also counts each window of this many requests; see [`outcome`](Self::outcome).
    pub fn every(self, requests: u64) -> Self {
        Self { every: Some(requests), ..self }
    }

    /// Saves the misses of the sweep's one simulation as a trace.
    pub fn write_misses(self, output: Output) -> Self {
        Self { write_misses: Some(output), ..self }
    }

    /// Whether to check every hit and miss against the reference model, as [`verify`](Self::verify) does.
    pub fn verified(self, verified: bool) -> Self {
        Self { verified, ..self }
    }

    /// Keeps only these places of [`simulations`](Self::simulations), so that a sweep can be shared out.
    pub fn only(self, places: impl IntoIterator<Item = usize>) -> Self {
        Self { only: Some(places.into_iter().collect()), ..self }
    }

    /// The policy and the size of each row. It refuses all that can be refused without a trace.
    ///
    /// ```
    /// let sweep = missmark::Sweep::new().policies(["OPT"]).sizes(["1KiB"]);
    /// assert_eq!(sweep.simulations()?, [("belady".to_owned(), "1024B".to_owned())]);
    /// # Ok::<(), missmark::Error>(())
    /// ```
    pub fn simulations(&self) -> Result<Vec<(String, String)>, Error> {
        let name = |(method, size): &(Method, Size)| (method.label().to_owned(), size.to_string());
        Ok(self.plan(Work::Run)?.jobs.iter().map(name).collect())
    }

    /// The size of each of those, as it was given.
    pub fn given_sizes(&self) -> Result<Vec<String>, Error> {
        Ok(self.plan(Work::Run)?.given_sizes)
    }

    /// Replays the trace. The rows are in the order of the policies, then of the sizes.
    pub fn run(&self, trace: &Trace) -> Result<Vec<Row>, Error> {
        Ok(self.outcome(trace)?.rows)
    }

    /// As [`run`](Self::run), with every hit and miss checked against the reference model; see
    /// [`Row::verdict`]. A policy of your own is checked against the model that has its name.
    ///
    /// ```
    /// let rows = missmark::Sweep::new().policies(["arc"]).verify(&missmark::Trace::demo().limit(9000))?;
    /// assert!(rows.iter().all(|row| row.verdict.as_ref().unwrap().agree()));
    /// # Ok::<(), missmark::Error>(())
    /// ```
    pub fn verify(&self, trace: &Trace) -> Result<Vec<Row>, Error> {
        self.clone().verified(true).run(trace)
    }

    /// As [`run`](Self::run), with the windows, what was read, and the warnings.
    ///
    /// ```
    /// let trace = missmark::Trace::from_keys([1, 2, 1, 2]);
    /// let outcome = missmark::Sweep::new().policies(["lru"]).sizes([2]).every(2).outcome(&trace)?;
    /// assert_eq!(outcome.summary.tally.objects, 2);
    /// assert_eq!(outcome.windows[0].iter().map(|row| row.misses).collect::<Vec<_>>(), [2, 0]);
    /// # Ok::<(), missmark::Error>(())
    /// ```
    pub fn outcome(&self, trace: &Trace) -> Result<Outcome, Error> {
        self.outcome_then(trace, Outcome::with_window_rows)
    }

    /// Gives `complete` the outcome while its windows are still compact.
    pub(crate) fn outcome_then(
        &self,
        trace: &Trace,
        complete: fn(Outcome, &Budget) -> Result<Outcome, Error>,
    ) -> Result<Outcome, Error> {
        let sweep = self.on(trace)?;
        let opening = sweep.plan(Work::Run)?;
        Budget::with(&self.resources, |budget| {
            let mut evaluation = Evaluation::open(&opening, trace, budget, false)?;
            let has_blocks = Some(blocks::has_blocks(&evaluation.session));
            let plan = sweep.plan_at(Work::Run, sweep.listed_sizes()?, has_blocks)?;
            let mut outcome = evaluation.outcome(&plan, Vec::new())?;
            outcome.summary.warnings.extend_from_slice(&trace.1);
            if let Some(writer) = evaluation.into_miss_writer() {
                let notes = writer.finish(&outcome.summary.name, budget)?;
                outcome.warnings.extend(notes.into_iter().map(Message::from));
            }
            complete(outcome, budget)
        })
    }
}
