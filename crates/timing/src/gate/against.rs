//! The gate against another build, run in turns with this one.
//!
//! Neighbouring runs meet the same machine, so it is the ratio within each pair that is judged. But
//! the runs of one process share its memory layout, which can be lucky. So both processes are started
//! afresh for each round, and a round counts as one value: the median of its pairs.

use missmark_replay::Error;

use super::{Evidence, Gate, forgiven, gated, instructions_of};
use crate::entry::{Probe, Reading};
use crate::other_build::{OtherBuild, Runner};
use crate::pinning::Pinned;
use crate::{Baseline, Comparison, Estimate, Program, TimedTrace};

/// In a round, at least. Each side goes first in half of them.
const PAIRS: usize = 4;
/// More follow for this long, so that the time does not all go to starting processes.
const ROUND_SECONDS: f64 = 0.25;
const MOST_PAIRS: usize = 32;

/// This build in a process of its own, if it can be started again, and the other build.
type Processes<R> = (Option<R>, R);

/// One value a round.
#[derive(Clone, Default)]
struct Rounds {
    their_misses: Vec<f64>,
    more_misses: Vec<f64>,
    times: Vec<f64>,
    latencies: Vec<f64>,
}

impl Rounds {
    fn add(&mut self, probe: Probe, pairs: &[[Reading; 2]], resolution: f64) {
        let median = |figure: &dyn Fn(Reading, Reading) -> f64| {
            Estimate::of(pairs.iter().map(|&[ours, theirs]| figure(ours, theirs))).median
        };
        if !matches!(probe, Probe::Latency(_)) {
            self.their_misses.push(median(&|_, theirs| theirs.misses as f64));
            self.more_misses
                .push(median(&|ours, theirs| ours.misses as f64 - theirs.misses as f64));
            self.times.push(median(&|ours, theirs| theirs.value as f64 / ours.value as f64));
        } else {
            self.latencies.push(median(&|ours, theirs| {
                forgiven(ours.value as f64, resolution) / (theirs.value as f64).max(resolution)
            }));
        }
    }

    fn evidence(&self) -> Option<Evidence> {
        let estimate =
            |values: &[f64]| (!values.is_empty()).then(|| Estimate::sequential(values.to_vec()));
        Some(Evidence {
            their_misses: estimate(&self.their_misses)?.median as u64,
            more_misses: estimate(&self.more_misses)?,
            cost: estimate(&self.times)?,
            latency: estimate(&self.latencies),
        })
    }
}

impl Gate {
    /// Measures the contenders in turns with another program.
    pub fn with_other_build(
        &self,
        timed: &mut TimedTrace,
        other: &Program,
    ) -> Result<Vec<Comparison>, Error> {
        let (ours, mut instructions) = (Baseline::of(timed), Vec::new());
        if let Some(counter) = self.counter(None) {
            instructions = instructions_of(other, timed, counter)?;
            self.count_instructions(timed, counter)?;
        }
        self.in_turns(timed, &instructions, || {
            let own = self.own.as_ref().map(|own| OtherBuild::start(own, None)).transpose()?;
            let other = OtherBuild::start(other, None)?.meet(&ours)?;
            Ok((own.map(|own| own.meet(&ours)).transpose()?, other))
        })
    }

    /// `instructions` are the other side's, if they are the measure.
    pub(super) fn in_turns<R: Runner>(
        &self,
        timed: &mut TimedTrace,
        instructions: &[Vec<u64>],
        mut start: impl FnMut() -> Result<Processes<R>, Error>,
    ) -> Result<Vec<Comparison>, Error> {
        // The counts that are shown, and held to the model, are this process's.
        gated(timed).into_iter().try_for_each(|at| timed.warm_up(at))?;
        let resolution = self.tail_threshold.map_or(0.0, |_| timed.timer().resolution_ns);
        let count = self.runs.div_ceil(Estimate::FEWEST).next_multiple_of(2).max(PAIRS);
        let mut rounds = vec![Rounds::default(); timed.entries.len()];
        self.settle(timed, Estimate::FEWEST, |timed, open| {
            let mut processes = start()?;
            let is_brief = processes.1.takes_probes();
            let speed =
                if is_brief { Probe::BriefSpeed(Pinned::current_cpu()) } else { Probe::Speed };
            let evidence = |&at: &usize| {
                for probe in self.probes(speed) {
                    let (mut pairs, until) = (Vec::new(), timed.clock.seconds() + ROUND_SECONDS);
                    while pairs.len() < count
                        || pairs.len() < MOST_PAIRS && timed.clock.seconds() < until
                    {
                        for they_start in [true, false] {
                            let Some(pair) = pair(timed, &mut processes, at, probe, they_start)?
                            else {
                                return Ok(None);
                            };
                            pairs.push(pair);
                        }
                    }
                    rounds[at].add(probe, &pairs, resolution);
                }
                let ours = &timed.entries[at].readings.instructions;
                let counted = instructions
                    .get(at)
                    .map(|it| Estimate::of_counts(ours).over(Estimate::of_counts(it)));
                Ok(rounds[at]
                    .evidence()
                    .map(|it| Evidence { cost: counted.unwrap_or(it.cost), ..it }))
            };
            open.iter().map(evidence).collect()
        })
    }
}

/// A run of each side, ours first in the result, or `None` if the other side lacks the contender.
fn pair<R: Runner>(
    timed: &mut TimedTrace,
    (own, other): &mut Processes<R>,
    at: usize,
    probe: Probe,
    they_start: bool,
) -> Result<Option<[Reading; 2]>, Error> {
    let early = they_start.then(|| other.run(at, probe)).transpose()?;
    if matches!(early, Some(None)) {
        return Ok(None);
    }
    let afresh = own.as_mut().map(|own| own.run(at, probe)).transpose()?.flatten();
    let ours = afresh.map_or_else(|| timed.probe(at, probe), Ok)?;
    timed.entries[at].readings.keep(probe, ours);
    Ok(early.map_or_else(|| other.run(at, probe), Ok)?.map(|theirs| [ours, theirs]))
}
