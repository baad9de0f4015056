//! Memory accesses through a hierarchy of set-associative caches.

mod callgrind;
mod groups;
mod parse;
mod program;
mod replay;
#[cfg(test)]
mod replay_tests;
mod row;
mod verify;

use std::path::PathBuf;

pub use groups::{CodeUnit, Group};
pub use missmark_cpu::{Classes, Counting, Counts, Geometry, LevelName, Prefetcher};
use missmark_cpu::{Layout, SET_POLICIES, Settings};
use missmark_replay::{Budget, refusal};
use missmark_trace::write::OutputFile;
pub(crate) use parse::geometry as parse_geometry;
pub use row::LevelRow;
pub use verify::Agreement;

pub use crate::typed::{CacheGeometry, TlbGeometry};
use crate::warmup::Warmup;
use crate::{Error, Fields, Recorded, Resources, Setting, Summary, Trace, setting};

/// Caches, and the policies to compare at the last of them. The levels above it are LRU.
///
/// ```
/// use missmark::cpu::{Hierarchy, LevelName};
///
/// let trace = missmark::Trace::from_bytes("t", *b"s 0x1000\nl 0x1008\nl 0x1040\n");
/// let outcome = Hierarchy::new().level(LevelName::L1d, "1KiB,2,64").run(&trace)?;
/// assert_eq!((outcome.rows[0].counts.accesses, outcome.rows[0].counts.misses), (3, 2));
/// # Ok::<(), missmark::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Hierarchy {
    levels: Vec<(LevelName, String)>,
    host: bool,
    policies: Vec<String>,
    prefetchers: Vec<(LevelName, Prefetcher)>,
    inclusive: bool,
    counting: Option<Counting>,
    warmup: Option<String>,
    seed: u64,
    classify: bool,
    verified: bool,
    by: Option<CodeUnit>,
    top: Option<u64>,
    callgrind: Option<PathBuf>,
    resources: Resources,
}

/// What a [`Hierarchy`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// What was read. Its requests are the trace's accesses, and it counts no objects.
    pub summary: Summary,
    /// By policy, then by level.
    pub rows: Vec<LevelRow>,
    /// How the program ended, if one was [run](Hierarchy::run_program).
    pub recorded: Option<Recorded>,
    pub(crate) layout: Layout,
    pub(crate) by: Option<CodeUnit>,
}

impl Outcome {
    /// The flat rows: one for each [group](LevelRow::groups) if there are any, and else for each level.
    pub fn fields(&self) -> impl Iterator<Item = Fields> + Clone {
        let name = &self.summary.name;
        self.rows.iter().flat_map(move |row| {
            let whole = self.by.is_none().then(|| row.fields(name));
            whole
                .into_iter()
                .chain(row.groups.iter().map(move |group| row.group_fields(name, group)))
        })
    }
}

impl Hierarchy {
    /// With no cache named it has 32 KiB for instructions and for data, 512 KiB and 8 MiB. With
    /// no policy named it is `lru`.
    pub fn new() -> Self {
        Self::default()
    }

    /// The policies that a set can have.
    pub fn policy_names() -> impl Iterator<Item = &'static str> {
        SET_POLICIES.iter().map(|policy| policy.name)
    }

    /// Names a level, as `SIZE,WAYS,LINE` (`48KiB,12,64`), or the TLB, as `ENTRIES,WAYS,PAGE`.
    pub fn level(mut self, level: LevelName, geometry: &str) -> Self {
        self.levels.push((level, geometry.to_owned()));
        self
    }

    /// Whether to start from this machine's caches. A level that is named replaces its own.
    pub fn host(self, host: bool) -> Self {
        Self { host, ..self }
    }

    /// Adds policies for the last level, or `all` that suit it.
    pub fn policies(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.policies.extend(names.into_iter().map(|name| name.as_ref().to_owned()));
        self
    }

    /// Gives a level a prefetcher.
    ///
    /// ```
    /// use missmark::cpu::{Hierarchy, LevelName, Prefetcher};
    ///
    /// let trace = missmark::Trace::from_bytes("t", *b"l 0x1000\nl 0x1040\nl 0x1080\n");
    /// let caches = Hierarchy::new().level(LevelName::L1d, "1KiB,2,64");
    /// let counts = caches.prefetch(LevelName::L1d, Prefetcher::NextLine).run(&trace)?.rows[0].counts;
    /// assert_eq!((counts.misses, counts.prefetches, counts.useful_prefetches), (1, 3, 2));
    /// # Ok::<(), missmark::Error>(())
    /// ```
    pub fn prefetch(mut self, level: LevelName, prefetcher: Prefetcher) -> Self {
        self.prefetchers.push((level, prefetcher));
        self
    }

    /// Whether a line that the second or third level evicts also leaves the levels above it.
    pub fn inclusive(self, inclusive: bool) -> Self {
        Self { inclusive, ..self }
    }

    /// How an access over several lines is counted.
    pub fn counting(self, counting: Counting) -> Self {
        Self { counting: Some(counting), ..self }
    }

    /// The first accesses, as a count or as a share such as `"10%"`, are not counted.
    pub fn warmup(self, warmup: impl ToString) -> Self {
        Self { warmup: Some(warmup.to_string()), ..self }
    }

    /// Seeds the randomized policies.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Whether to split the misses into compulsory, capacity and conflict.
    pub fn classify(self, classify: bool) -> Self {
        Self { classify, ..self }
    }

    /// Whether to check every miss against the reference model; see [`LevelRow::agreement`].
    pub fn verified(self, verified: bool) -> Self {
        Self { verified, ..self }
    }

    /// Counts each such unit of the program's code by itself, in [`LevelRow::groups`].
    ///
    /// ```
    /// use missmark::cpu::{CodeUnit, Hierarchy, LevelName};
    ///
    /// let trace = missmark::Trace::from_bytes("t", *b"0x40: R 0x1000\n0x44: R 0x1008\n");
    /// let caches = Hierarchy::new().level(LevelName::L1d, "1KiB,2,64").by(CodeUnit::Instruction);
    /// let guilty = &caches.run(&trace)?.rows[0].groups[0];
    /// assert_eq!((guilty.name.as_str(), guilty.misses), ("0x40", 1));
    /// # Ok::<(), missmark::Error>(())
    /// ```
    pub fn by(self, unit: CodeUnit) -> Self {
        Self { by: Some(unit), ..self }
    }

    /// Sums up the groups after so many, 20 by default, as `(other)`.
    pub fn top(self, groups: u64) -> Self {
        Self { top: Some(groups), ..self }
    }

    /// Writes each instruction's counts to a file, in Callgrind's format.
    pub fn callgrind(self, path: impl Into<PathBuf>) -> Self {
        Self { callgrind: Some(path.into()), ..self }
    }

    /// What the work may use.
    pub fn resources(self, resources: Resources) -> Self {
        Self { resources, ..self }
    }

    /// Replays a trace of memory accesses.
    pub fn run(&self, trace: &Trace) -> Result<Outcome, Error> {
        self.prepare(trace, |job| job.run(&trace.0))
    }

    /// Checks the settings, and hands them to `work`.
    fn prepare(
        &self,
        trace: &Trace,
        work: impl FnOnce(replay::Job<'_>) -> Result<Outcome, Error> + Send,
    ) -> Result<Outcome, Error> {
        if self.top.is_some() && self.by.is_none() {
            return Err(refusal!(Conflict, "{TOP} needs {BY}"));
        }
        let (layout, usual) = (self.layout()?, ["lru".to_owned()]);
        let names = if self.policies.is_empty() { &usual[..] } else { &self.policies };
        let prefetchers = self.prefetchers_of(&layout)?;
        let stepped_by = self.stepped_by(&layout)?;
        let policies = parse::policies(names, &layout, stepped_by)?;
        let warmup = self.warmup.as_deref().map_or(Ok(Warmup::default()), str::parse)?;
        let is_named = |name: &&str| names.iter().any(|it| it.trim().eq_ignore_ascii_case(name));
        let askers = policies.iter().filter(|it| it.needs_instructions).map(|it| it.name);
        let stride = prefetchers.into_iter().flatten().filter(|&it| it == Prefetcher::IpStride);
        let asker = askers.filter(is_named).chain(stride.map(Prefetcher::name)).next();
        let create = |path: &PathBuf| OutputFile::create(path, trace.0.parts());
        let callgrind = self.callgrind.as_ref().map(create).transpose()?;
        Budget::with(&self.resources, |budget| {
            let settings = Settings {
                policies,
                prefetchers,
                inclusive: self.inclusive,
                counting: self.counting.unwrap_or(Counting::Lines),
                classify: self.classify,
                seed: self.seed,
                log: self.verified,
                ..Settings::new(layout, budget.scratch())
            };
            let (by, top) = (self.by, self.top.unwrap_or(20));
            work(replay::Job { settings: &settings, asker, warmup, by, top, callgrind, budget })
        })
    }

    fn prefetchers_of(&self, layout: &Layout) -> Result<[Option<Prefetcher>; 5], Error> {
        let mut prefetchers = [None; 5];
        for &(level, prefetcher) in &self.prefetchers {
            let fault = if level == LevelName::Tlb {
                "which takes no prefetcher"
            } else if layout.get(level).is_none() {
                "which the hierarchy does not have"
            } else if prefetchers[level as usize].replace(prefetcher).is_some() {
                "which has a prefetcher already"
            } else {
                continue;
            };
            return Err(refusal!(Conflict, "{PREFETCH} names {}, {fault}", level.name()));
        }
        Ok(prefetchers)
    }

    /// The setting, if any, that makes the levels take each access together. Refuses what does not
    /// go with it.
    fn stepped_by(&self, layout: &Layout) -> Result<Option<Setting>, Error> {
        let caches = || layout.levels().filter(|(level, _)| *level != LevelName::Tlb);
        let outer = || caches().filter(|(level, _)| matches!(level, LevelName::L2 | LevelName::L3));
        if self.inclusive && (outer().count() == 0 || caches().count() == 1) {
            return Err(refusal!(
                Conflict,
                "{INCLUSIVE} needs a level behind another; add {L2} or {L1D}"
            ));
        }
        for (level, geometry) in outer().filter(|_| self.inclusive) {
            let mut above = caches().take_while(|(upper, _)| *upper != level);
            if let Some((upper, _)) = above.find(|(_, it)| it.line() > geometry.line()) {
                return Err(refusal!(
                    Conflict,
                    "under {INCLUSIVE}, {} cannot have shorter lines than {}",
                    level.name(),
                    upper.name()
                ));
            }
        }
        let prefetch = (!self.prefetchers.is_empty()).then_some(setting::PREFETCH);
        match (prefetch.or(self.inclusive.then_some(setting::INCLUSIVE)), self.counting) {
            (Some(setting), Some(Counting::Cachegrind | Counting::Cachelab)) => Err(refusal!(
                Conflict,
                "{setting} needs {COUNTING}=lines, as the tools that the other ways follow have no such thing"
            )),
            (setting, _) => Ok(setting),
        }
    }

    fn layout(&self) -> Result<Layout, Error> {
        let start = if self.host {
            Layout::of_host()
                .map_err(|why| refusal!(System, "{HOST}: {why}; name the levels instead"))?
        } else if self.levels.iter().all(|(level, _)| *level == LevelName::Tlb) {
            Layout::TYPICAL
        } else {
            Layout::default()
        };
        let mut levels = self.levels.iter();
        levels.try_fold(start, |layout, &(level, ref text)| {
            let named = [setting::L1I, setting::L1D, setting::L2, setting::L3, setting::TLB];
            let of_level = |why: Error| refusal!(InvalidValue, "{} {why}", named[level as usize]);
            Ok(layout.with(level, parse::geometry(level, text).map_err(of_level)?))
        })
    }
}
