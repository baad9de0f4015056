use std::path::PathBuf;

use missmark_harness::theory::duels;
use missmark_harness::{Choice, Error as Inner, Resources, Size, Warmup};
use missmark_policy::Recipe;
use missmark_timing::{Contender, TimingPlan};

use crate::{Adversary, Capacity, Duel, Error, Policy, Row, Trace};

/// Policies and sizes to simulate together, in one pass over a trace.
///
/// Policies, sizes and the warm-up are written as on the command line. A mistake in them is
/// reported by [`run`](Self::run).
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Sweep {
    policies: Vec<Chosen>,
    sizes: Vec<String>,
    warmup: Option<String>,
    seed: u64,
    threads: Option<usize>,
    memory: Option<u64>,
    temp_dir: Option<PathBuf>,
}

#[derive(Clone, Debug)]
enum Chosen {
    Named(String),
    Custom(Recipe),
}

impl Sweep {
    /// A sweep with no policy yet. Unless sizes are given, they are `0.1%`, `1%` and `10%`.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds built-in policies, such as `"lru"`, `"s3fifo:small=0.2"` or `"all"`.
    pub fn policies(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.policies.extend(names.into_iter().map(|name| Chosen::Named(name.as_ref().to_owned())));
        self
    }

    /// Adds a policy of your own. `make` is called for an empty one whenever a simulation starts.
    pub fn custom_policy<P: Policy + 'static>(
        mut self,
        name: &str,
        make: impl Fn(Capacity) -> P + Send + Sync + 'static,
    ) -> Self {
        self.policies.push(Chosen::Custom(Recipe::custom(name, move |size| Box::new(make(size)))));
        self
    }

    /// Adds sizes: `1000` objects, `"64MiB"`, `"10%"` of the objects or `"10%bytes"` of their bytes.
    pub fn sizes(mut self, sizes: impl IntoIterator<Item = impl ToString>) -> Self {
        self.sizes.extend(sizes.into_iter().map(|size| size.to_string()));
        self
    }

    /// The first requests, as a count or as a share such as `"10%"`, fill the cache and are not
    /// counted.
    pub fn warmup(self, warmup: impl ToString) -> Self {
        Self { warmup: Some(warmup.to_string()), ..self }
    }

    /// Seeds the randomized policies. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Uses this many threads instead of one for each core.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Holds at most this many bytes, instead of most of what is free. Simulations that do not fit
    /// together run in waves, with the same results.
    pub fn memory(self, bytes: u64) -> Self {
        Self { memory: Some(bytes), ..self }
    }

    /// Puts temporary files in this folder instead of the system's.
    pub fn temp_dir(self, folder: impl Into<PathBuf>) -> Self {
        Self { temp_dir: Some(folder.into()), ..self }
    }

    /// Replays the trace. The rows are in the order of the policies, then of the sizes.
    pub fn run(&self, trace: &Trace) -> Result<Vec<Row>, Error> {
        self.replay(trace, false).map_err(Error)
    }

    /// As [`run`](Self::run), with every hit and miss checked against the reference model; see
    /// [`Row::verdict`]. A policy of your own is checked against the model that has its name.
    pub fn verify(&self, trace: &Trace) -> Result<Vec<Row>, Error> {
        self.replay(trace, true).map_err(Error)
    }

    /// Plays each policy at each size, which must be in objects, against an adversary that builds
    /// a worst input for it. There is no warm-up.
    pub fn play(&self, adversary: &Adversary) -> Result<Vec<Duel>, Error> {
        self.resources()
            .install(|budget| duels(&self.parsed(false)?, adversary, None, &budget))
            .map_err(Error)
    }

    fn replay(&self, trace: &Trace, verify: bool) -> Result<Vec<Row>, Inner> {
        self.resources().install(|budget| Ok(self.parsed(verify)?.run(&trace.0, &budget)?.rows))
    }

    fn parsed(&self, verify: bool) -> Result<missmark_harness::Sweep, Inner> {
        let choose = |chosen: &Chosen| match chosen {
            Chosen::Named(name) => name.parse(),
            Chosen::Custom(recipe) => Ok(Choice::One(recipe.clone())),
        };
        Ok(missmark_harness::Sweep {
            policies: self.policies.iter().map(choose).collect::<Result<_, _>>()?,
            sizes: self.parsed_sizes()?,
            warmup: self.parsed_warmup()?,
            seed: self.seed,
            verify,
            ..Default::default()
        })
    }

    /// The policies, and then `caches`, as a benchmark.
    pub(crate) fn bench(&self, caches: &[Contender]) -> Result<TimingPlan, Inner> {
        let (sizes, mut contenders) = (self.parsed_sizes()?, Vec::new());
        for chosen in &self.policies {
            contenders.extend(match chosen {
                Chosen::Named(name) => Contender::named(name, &sizes)?,
                Chosen::Custom(recipe) => Contender::Policy(recipe.clone()).at(&sizes),
            });
        }
        contenders.extend(caches.iter().flat_map(|cache| cache.at(&sizes)));
        Ok(TimingPlan {
            contenders,
            warmup: self.parsed_warmup()?,
            seed: self.seed,
            verify_limit: TimingPlan::VERIFY_LIMIT,
        })
    }

    fn parsed_sizes(&self) -> Result<Vec<Size>, Inner> {
        if self.sizes.is_empty() {
            return Ok(Size::DEFAULTS.into());
        }
        self.sizes.iter().map(|size| size.parse()).collect()
    }

    fn parsed_warmup(&self) -> Result<Warmup, Inner> {
        self.warmup.as_deref().map_or(Ok(Warmup::default()), str::parse)
    }

    pub(crate) fn resources(&self) -> Resources {
        let (threads, memory, temp_dir) = (self.threads, self.memory, self.temp_dir.clone());
        Resources { threads, memory, temp_dir, watcher: None }
    }
}
