//! A trace through the tuned hierarchy, and perhaps through its models, within the budget.

use missmark_cpu::{Hierarchy, Settings, SiteCounts};
use missmark_message::advise;
use missmark_replay::{Budget, refusal, units};
use missmark_trace::recording::Repeats;
use missmark_trace::write::OutputFile;
use missmark_trace::{Access, AccessReader, Batching, Code, Needs, Problem, Trace};

use super::groups::Grouping;
use super::verify::Verifier;
use super::{CodeUnit, LevelRow, Outcome, callgrind};
use crate::warmup::Warmup;
use crate::{Error, Reason, Summary, setting};

/// A trace that names no instruction in so many accesses is taken to name none.
const UNTIL_AN_INSTRUCTION: u64 = 1 << 20;

/// What to do with a trace.
pub struct Job<'a> {
    pub settings: &'a Settings,
    /// What the user asked for by name that needs the addresses of instructions.
    pub asker: Option<&'a str>,
    pub warmup: Warmup,
    pub by: Option<CodeUnit>,
    pub top: u64,
    pub callgrind: Option<OutputFile>,
    pub budget: &'a Budget,
}

impl Job<'_> {
    pub fn run(self, trace: &Trace) -> Result<Outcome, Error> {
        let Self { settings, asker, warmup, by, budget, .. } = self;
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
        // A warm-up and the models count every access.
        let takes_all = replay.warmup > 0 || settings.log;
        let needs = Needs {
            signatures: settings.needs_instructions(),
            sites: by.is_some() || self.callgrind.is_some(),
            repeats: if takes_all { Default::default() } else { settings.repeats() },
        };
        let reader = AccessReader::open(trace, batching, needs)?;
        let (description, warnings) = (reader.description().clone(), reader.warnings());
        let unsuited =
            |cause: String| Problem::new(cause).because(Reason::Unsuited).of(&name).into();
        if let Some(by) =
            by.filter(|&by| by != CodeUnit::Instruction && description.format != "recording")
        {
            return Err(unsuited(advise!(
                "this {} trace names no {}; give {BY}=instruction, or record the program into a .mmr",
                description.format,
                by.name()
            )));
        }
        let require_instructions = |replay: &Replay<'_>| match asker {
            Some(asker) if replay.hierarchy.lacks_instructions() => Err(unsuited(format!(
                "{asker} needs the address of the accessing instruction, and the first {} name none; \
             use a champsim or pin trace, or one with instruction fetches",
                units::counted(replay.done, "record")
            ))),
            _ => Ok(()),
        };
        let (tally, code) = reader.for_each(|accesses, sites, status| {
            let bytes = fixed + status.memory + replay.memory();
            budget.require(bytes, &name, || "the hierarchy".to_owned(), status.fraction)?;
            budget.report(&name, "replaying", replay.done, status.fraction)?;
            replay.feed(accesses, sites)?;
            if replay.done < UNTIL_AN_INSTRUCTION { Ok(()) } else { require_instructions(&replay) }
        })?;
        require_instructions(&replay)?;
        let refuse = |cause| Err(unsuited(cause));
        if needs.sites && code.sites().len() == 1 {
            let asker = if by.is_some() { setting::BY } else { setting::CALLGRIND };
            return refuse(format!(
                "{asker} needs the address of the accessing instruction, and this trace names none; \
             use a recording, a champsim or pin trace, or one with instruction fetches"
            ));
        }
        replay.hierarchy.count_repeats(&code.repeats);
        if replay.warmup >= tally.requests {
            return refuse(advise!(
                "a warm-up of {} leaves none of its {} accesses to count; shorten {WARMUP}",
                replay.warmup,
                tally.requests
            ));
        }
        let (rows, by_site): (Vec<_>, Vec<_>) = replay
            .finish(|phase, done, share| budget.report(&name, phase, done, Some(share)))?
            .into_iter()
            .unzip();
        if rows.iter().all(|row| row.counts.accesses == 0) {
            return refuse(advise!(
                "none of its accesses reaches a cache; instruction fetches need {L1I}, \
                 and loads and stores need {L1D} or a later level"
            ));
        }
        let mut summary = Summary::new(trace, description);
        summary.set_read(tally, warnings);
        let mut outcome = Outcome { summary, rows, recorded: None, layout: settings.layout, by };
        self.attribute(&mut outcome, &by_site, &code)?;
        Ok(outcome)
    }

    /// Gives the rows their groups, and writes the profile.
    fn attribute(
        self,
        outcome: &mut Outcome,
        by_site: &[Vec<SiteCounts>],
        code: &Code,
    ) -> Result<(), Error> {
        let Outcome { rows, summary, layout, .. } = outcome;
        if let Some(grouping) = self.by.map(|unit| Grouping::new(code, unit)) {
            for at in 0..rows.len() {
                let is_optimum = |it: &LevelRow| {
                    it.policy == "belady" && it.level == rows[at].level && layout.is_last(it.level)
                };
                let optimum = rows.iter().position(is_optimum).map(|at| &by_site[at][..]);
                rows[at].groups = grouping.groups(&by_site[at], optimum, self.top);
            }
            summary
                .warnings
                .extend(grouping.note(by_site.iter().map(Vec::as_slice)).map(Into::into));
        }
        let Some(file) = self.callgrind else { return Ok(()) };
        let has_several = self.settings.policies.len() > 1;
        let event =
            |row: &LevelRow| match has_several && (layout.is_last(row.level) || row.is_inclusive) {
                true => Some(format!("{}_{}", row.level.name(), row.policy.replace('-', "_"))),
                false => (row.policy == rows[0].policy).then(|| row.level.name().to_owned()),
            };
        let levels: Vec<_> = rows
            .iter()
            .zip(by_site)
            .filter_map(|(row, counts)| Some((event(row)?, &counts[..])))
            .collect();
        Ok(file.write_whole(callgrind::profile(&summary.title(), code, &levels).as_bytes())?)
    }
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
            let needs = Needs { repeats: [Repeats::All, Repeats::Kept], ..Needs::default() };
            let (tally, _) =
                AccessReader::open(trace, batching, needs)?.for_each(|accesses, _, status| {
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

    pub fn feed(&mut self, accesses: &[Access], sites: &[u32]) -> Result<(), Error> {
        let warming = self.warmup.saturating_sub(self.done).min(accesses.len() as u64);
        let (warming, counting) = accesses.split_at(warming as usize);
        let later_sites = sites.get(warming.len()..).unwrap_or_default();
        for (accesses, sites, counted) in [(warming, sites, false), (counting, later_sites, true)] {
            self.hierarchy.feed(accesses, sites, counted)?;
            if let Some(verifier) = self.verifier.as_mut().filter(|_| !accesses.is_empty()) {
                self.hierarchy.flush()?;
                verifier.follow(&mut self.hierarchy, accesses, self.done == self.warmup);
            }
            self.done += accesses.len() as u64;
        }
        Ok(())
    }

    /// Each row, with its counts by site.
    pub fn finish(
        mut self,
        progress: impl FnMut(&'static str, u64, f64) -> Result<(), Error>,
    ) -> Result<Vec<(LevelRow, Vec<SiteCounts>)>, Error> {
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
                let run = &runs[at % runs.len()];
                let (counts, by_site) = (run.counts(), run.by_site().to_vec());
                let agreement = self.verifier.as_ref().and_then(|it| it.judge(at, level, counts));
                let row = LevelRow {
                    groups: Vec::new(),
                    policy: policy.name,
                    level,
                    geometry,
                    counts,
                    instructions,
                    agreement,
                    prefetcher: prefetchers[level as usize],
                    has_prefetches: prefetchers.iter().any(Option::is_some),
                    is_inclusive: *inclusive,
                };
                rows.push((row, by_site));
            }
        }
        Ok(rows)
    }
}
