//! A trace through the tuned hierarchy, and perhaps through its models, within the budget.

use missmark_cpu::{Hierarchy, Settings};
use missmark_message::advise;
use missmark_replay::{Budget, refusal, units};
use missmark_trace::{Access, AccessReader, Batching, Problem, Trace};

use super::verify::Verifier;
use super::{LevelRow, Outcome};
use crate::warmup::Warmup;
use crate::{Error, Reason, Summary};

/// A trace that names no instruction in so many accesses is taken to name none.
const UNTIL_AN_INSTRUCTION: u64 = 1 << 20;

/// `asker` is what the user asked for by name that needs the addresses of instructions.
pub fn run(
    settings: &Settings,
    asker: Option<&str>,
    warmup: Warmup,
    trace: &Trace,
    budget: &Budget,
) -> Result<Outcome, Error> {
    let (name, fixed) = (trace.name(), settings.memory());
    if fixed > budget.room() {
        return Err(refusal!(
            Memory,
            "the caches need about {}, and the memory budget is {}; raise {MEMORY}, \
                 or give smaller caches or fewer policies",
            units::bytes(fixed + budget.limit - budget.room()),
            units::bytes(budget.limit)
        ));
    }
    let batching = Batching::new(1, budget.limit);
    let mut replay = Replay::new(settings, warmup_on(warmup, trace, batching, budget)?)?;
    let reader = AccessReader::open(trace, batching, settings.needs_instructions())?;
    let (description, warnings) = (reader.description().clone(), reader.warnings());
    let unsuited = |cause: String| Problem::new(cause).because(Reason::Unsuited).of(&name).into();
    let require_instructions = |replay: &Replay<'_>| match asker {
        Some(asker) if replay.hierarchy.lacks_instructions() => Err(unsuited(format!(
            "{asker} needs the address of the accessing instruction, and the first {} name none; \
             use a champsim or pin trace, or one with instruction fetches",
            units::counted(replay.done, "record")
        ))),
        _ => Ok(()),
    };
    let tally = reader.for_each(|accesses, status| {
        let bytes = fixed + status.memory + replay.memory();
        budget.require(bytes, &name, || "the hierarchy".to_owned(), status.fraction)?;
        budget.report(&name, "replaying", replay.done, status.fraction)?;
        replay.feed(accesses)?;
        if replay.done < UNTIL_AN_INSTRUCTION { Ok(()) } else { require_instructions(&replay) }
    })?;
    require_instructions(&replay)?;
    let refuse = |cause| Err(unsuited(cause));
    if replay.warmup >= tally.requests {
        return refuse(advise!(
            "a warm-up of {} leaves none of its {} accesses to count; shorten {WARMUP}",
            replay.warmup,
            tally.requests
        ));
    }
    let rows =
        replay.finish(|phase, done, share| budget.report(&name, phase, done, Some(share)))?;
    if rows.iter().all(|row| row.counts.accesses == 0) {
        return refuse(advise!(
            "none of its accesses reaches a cache; instruction fetches need {L1I}, \
                 and loads and stores need {L1D} or a later level"
        ));
    }
    let mut summary = Summary::new(trace, description);
    summary.set_read(tally, warnings);
    Ok(Outcome { summary, rows, layout: settings.layout })
}

/// A share takes a pass of its own, to count the accesses.
fn warmup_on(
    warmup: Warmup,
    trace: &Trace,
    batching: Batching,
    budget: &Budget,
) -> Result<u64, Error> {
    match warmup {
        Warmup::Requests(count) => Ok(count),
        Warmup::Time(_) => Err(refusal!(
            Undefined,
            "a CPU cache's {WARMUP} is a number of accesses or a share of them, and not a time"
        )),
        Warmup::Share(share) if trace.is_repeatable() => {
            let (name, mut done) = (trace.name(), 0);
            let tally =
                AccessReader::open(trace, batching, false)?.for_each(|accesses, status| {
                    done += accesses.len() as u64;
                    budget.report(&name, "counting", done, status.fraction)
                })?;
            Ok(share.percent_of(tally.requests))
        }
        _ => {
            trace.check()?;
            let cause =
                advise!("a pipe cannot be read twice, as a share needs; give {WARMUP} a number");
            Err(Problem::new(cause).because(Reason::Unsuited).of(&trace.name()).into())
        }
    }
}

/// The tuned hierarchy, and perhaps its models, on their way through a trace.
pub struct Replay<'a> {
    settings: &'a Settings,
    hierarchy: Hierarchy,
    verifier: Option<Verifier>,
    warmup: u64,
    done: u64,
}

impl<'a> Replay<'a> {
    pub fn new(settings: &'a Settings, warmup: u64) -> Result<Self, Error> {
        let verifier = settings.log.then(|| Verifier::new(settings)).transpose()?;
        Ok(Self { settings, hierarchy: Hierarchy::new(settings), verifier, warmup, done: 0 })
    }

    fn memory(&self) -> u64 {
        self.hierarchy.memory() + self.verifier.as_ref().map_or(0, Verifier::memory)
    }

    pub fn feed(&mut self, accesses: &[Access]) -> Result<(), Error> {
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

    pub fn finish(
        mut self,
        progress: impl FnMut(&'static str, u64, f64) -> Result<(), Error>,
    ) -> Result<Vec<LevelRow>, Error> {
        self.hierarchy.finish(progress)?;
        if let Some(verifier) = &mut self.verifier {
            verifier.finish(&mut self.hierarchy);
        }
        let (instructions, mut rows) = (self.hierarchy.instructions(), Vec::new());
        let Settings { policies, prefetchers, inclusive, .. } = self.settings;
        for (at, policy) in policies.iter().enumerate() {
            if policy.needs_instructions && self.hierarchy.lacks_instructions() {
                continue;
            }
            for (level, geometry) in self.settings.layout.levels() {
                let runs = self.hierarchy.runs(level);
                let counts = runs[at % runs.len()].counts();
                let agreement = self.verifier.as_ref().and_then(|it| it.judge(at, level, counts));
                rows.push(LevelRow {
                    policy: policy.name,
                    level,
                    geometry,
                    counts,
                    instructions,
                    agreement,
                    prefetcher: prefetchers[level as usize],
                    has_prefetches: prefetchers.iter().any(Option::is_some),
                    is_inclusive: *inclusive,
                });
            }
        }
        Ok(rows)
    }
}
