//! A trace of memory accesses through a cache hierarchy.

mod parse;
#[cfg(test)]
mod tests;
mod verify;

pub use missmark_cpu::{Counting, Counts, Geometry, Layout, LevelName};
use missmark_cpu::{Hierarchy, Settings};
use missmark_trace::{Access, AccessReader, Batching, Description, Problem, Tally, Trace};
pub use parse::{cache_geometry, policy_names, tlb_geometry};
pub use verify::Agreement;
use verify::Verifier;

use crate::{Budget, Error, Fields, Warmup, fields, units};

/// A hierarchy, and the policies to compare at its last level.
#[derive(Clone, Debug)]
pub struct CpuSweep {
    /// The caches.
    pub layout: Layout,
    /// As the user named them.
    pub policies: Vec<String>,
    /// What counts as one access.
    pub counting: Counting,
    /// The trace's accesses that are not counted.
    pub warmup: Warmup,
    /// For the randomized policies.
    pub seed: u64,
    /// Whether to put each miss down to a cause.
    pub classify: bool,
    /// Whether to check every miss against the reference model.
    pub verify: bool,
}

/// A sweep's results.
pub struct CpuOutcome {
    /// What was recognised.
    pub description: Description,
    /// What was read; its requests are the trace's accesses.
    pub tally: Tally,
    /// By policy, then by level.
    pub rows: Vec<CpuRow>,
}

/// One level, while one policy runs at the last.
#[derive(Clone, Debug, PartialEq)]
pub struct CpuRow {
    /// The last level's policy.
    pub policy: &'static str,
    /// The level.
    pub level: LevelName,
    /// Its shape.
    pub geometry: Geometry,
    /// What happened there.
    pub counts: Counts,
    /// The trace's instruction fetches after the warm-up.
    pub instructions: u64,
    /// How it compared with the reference model, if it was verified.
    pub agreement: Option<Agreement>,
}

impl CpuRow {
    /// Misses over the level's own accesses, unless it had none.
    pub fn miss_ratio(&self) -> Option<f64> {
        (self.counts.accesses > 0).then(|| self.counts.misses as f64 / self.counts.accesses as f64)
    }

    /// Misses for each thousand instructions, if the trace has them.
    pub fn mpki(&self) -> Option<f64> {
        (self.instructions > 0)
            .then(|| 1000.0 * self.counts.misses as f64 / self.instructions as f64)
    }

    /// Its fields under their fixed names.
    pub fn fields(&self, trace: &str) -> Fields {
        let mut row = fields! {
            "trace": trace,
            "policy": self.policy,
            "level": self.level.name(),
            "sets": self.geometry.sets(),
            "ways": self.geometry.ways(),
            "line_bytes": self.geometry.line(),
            "accesses": self.counts.accesses,
            "misses": self.counts.misses,
            "evictions": self.counts.evictions,
            "writebacks": self.counts.writebacks,
            "miss_ratio": self.miss_ratio(),
            "instructions": (self.instructions > 0).then_some(self.instructions),
            "mpki": self.mpki(),
        };
        if let Some(classes) = self.counts.classes {
            row.extend(fields! {
                "compulsory_misses": classes.compulsory,
                "capacity_misses": classes.capacity,
                "conflict_misses": classes.conflict,
            });
        }
        if let Some(agreement) = &self.agreement {
            row.extend(fields! {
                "model_misses": agreement.model_misses,
                "agree": agreement.difference.is_none(),
            });
        }
        row
    }
}

impl CpuSweep {
    /// Runs the sweep. Call it inside [`Resources::install`](crate::Resources::install).
    pub fn run(&self, trace: &Trace, budget: &Budget) -> Result<CpuOutcome, Error> {
        let settings = Settings {
            policies: parse::policies(&self.policies, &self.layout)?,
            counting: self.counting,
            classify: self.classify,
            seed: self.seed,
            log: self.verify,
            ..Settings::new(self.layout, budget.scratch())
        };
        let (name, fixed) = (trace.name(), settings.memory());
        if fixed > budget.room() {
            return Err(Error::Memory(format!(
                "the caches need about {}, and the memory budget is {}; raise --memory, \
                 or give smaller caches or fewer policies",
                units::bytes(fixed + budget.limit - budget.room()),
                units::bytes(budget.limit)
            )));
        }
        let batching = Batching::new(1, budget.limit);
        let mut replay = Replay::new(&settings, self.warmup_on(trace, batching, budget)?)?;
        let reader = AccessReader::open(trace, batching)?;
        let description = reader.description().clone();
        let tally = reader.for_each(|accesses, status| {
            let bytes = fixed + status.memory + replay.memory();
            budget.require(bytes, &name, || "the hierarchy".to_owned(), status.fraction)?;
            budget.report(&name, "replaying", replay.done, status.fraction)?;
            replay.feed(accesses)
        })?;
        let refuse = |cause: String| Err(Problem::new(cause).of(&name).into());
        if replay.warmup >= tally.requests {
            return refuse(format!(
                "a warm-up of {} leaves none of its {} accesses to count; shorten --warmup",
                replay.warmup, tally.requests
            ));
        }
        let rows =
            replay.finish(|phase, done, share| budget.report(&name, phase, done, Some(share)))?;
        if rows.iter().all(|row| row.counts.accesses == 0) {
            return refuse(
                "none of its accesses reaches a cache; instruction fetches need --l1i, \
                 and loads and stores need --l1d or a later level"
                    .to_owned(),
            );
        }
        Ok(CpuOutcome { description, tally, rows })
    }

    /// A share takes a pass of its own, to count the accesses.
    fn warmup_on(&self, trace: &Trace, batching: Batching, budget: &Budget) -> Result<u64, Error> {
        match self.warmup {
            Warmup::Requests(count) => Ok(count),
            share if trace.is_repeatable() => {
                let (name, mut done) = (trace.name(), 0);
                let tally = AccessReader::open(trace, batching)?.for_each(|accesses, status| {
                    done += accesses.len() as u64;
                    budget.report(&name, "counting", done, status.fraction)
                })?;
                Ok(share.resolve(tally.requests))
            }
            _ => {
                trace.check()?;
                let cause = "a pipe cannot be read twice, as a share needs; give --warmup a number";
                Err(Problem::new(cause).of(&trace.name()).into())
            }
        }
    }
}

/// The tuned hierarchy, and perhaps its models, on their way through a trace.
struct Replay<'a> {
    settings: &'a Settings,
    hierarchy: Hierarchy,
    verifier: Option<Verifier>,
    warmup: u64,
    done: u64,
}

impl<'a> Replay<'a> {
    fn new(settings: &'a Settings, warmup: u64) -> Result<Self, Error> {
        let verifier = settings.log.then(|| Verifier::new(settings)).transpose()?;
        Ok(Self { settings, hierarchy: Hierarchy::new(settings), verifier, warmup, done: 0 })
    }

    fn memory(&self) -> u64 {
        self.hierarchy.memory() + self.verifier.as_ref().map_or(0, Verifier::memory)
    }

    fn feed(&mut self, accesses: &[Access]) -> Result<(), Error> {
        let warming = self.warmup.saturating_sub(self.done).min(accesses.len() as u64);
        let (warming, counting) = accesses.split_at(warming as usize);
        for (accesses, counted) in [(warming, false), (counting, true)] {
            self.hierarchy.feed(accesses, counted)?;
            if let Some(verifier) = self.verifier.as_mut().filter(|_| !accesses.is_empty()) {
                self.hierarchy.flush()?;
                verifier.follow(&mut self.hierarchy, accesses, self.done == self.warmup);
            }
            self.done += accesses.len() as u64;
        }
        Ok(())
    }

    fn finish(
        mut self,
        progress: impl FnMut(&'static str, u64, f64) -> Result<(), Error>,
    ) -> Result<Vec<CpuRow>, Error> {
        self.hierarchy.finish(progress)?;
        if let Some(verifier) = &mut self.verifier {
            verifier.finish(&mut self.hierarchy);
        }
        let (instructions, mut rows) = (self.hierarchy.instructions(), Vec::new());
        for (at, policy) in self.settings.policies.iter().enumerate() {
            for (level, geometry) in self.settings.layout.levels() {
                let runs = self.hierarchy.runs(level);
                let counts = runs[at % runs.len()].counts();
                let agreement = self.verifier.as_ref().and_then(|it| it.judge(at, level, counts));
                rows.push(CpuRow {
                    policy: policy.name,
                    level,
                    geometry,
                    counts,
                    instructions,
                    agreement,
                });
            }
        }
        Ok(rows)
    }
}
