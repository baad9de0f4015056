//! Whether a build has become slower, or misses more.
//!
//! Each figure fails when its whole confidence interval is above what is allowed, and passes when all
//! of it is below. In between, more runs are made, until the time allowed is used up. The intervals
//! are [sequential](Estimate::sequential), so looking again and again finds no more by chance.

mod against;
mod saved;
#[cfg(test)]
mod tests;

use missmark_replay::{Error, refusal};

use crate::entry::{Entry, Probe};
use crate::other_build::{OtherBuild, Runner};
use crate::{
    Baseline, Change, Comparison, Counter, Estimate, Loss, Percentile, Program, TimedTrace,
};

const MOST_ROUNDS: usize = 1000;
/// Passes whose instructions are counted. They differ only by such things as a hash's seed.
const COUNTED_PASSES: usize = 3;

/// What a slowdown is measured in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Measure {
    /// Time.
    #[default]
    Time,
    /// Instructions, by the processor's counter where that works, and otherwise by Callgrind.
    Instructions,
    /// Instructions, by Valgrind's Callgrind.
    Callgrind,
}

/// How to run and to judge.
#[derive(Clone, Debug)]
pub struct Gate {
    /// The least runs of each contender.
    pub runs: usize,
    /// The slowdown that is allowed, such as 0.1.
    pub threshold: f64,
    /// What that is measured in.
    pub measure: Measure,
    /// The fall of the hit ratio that is allowed. If it is not given, what has a model must keep its
    /// count, and the rest may lose half a point.
    pub hit_tolerance: Option<f64>,
    /// The rise of the latency at `percentile` that is allowed, if that is gated.
    pub tail_threshold: Option<f64>,
    /// The percentile.
    pub percentile: Percentile,
    /// The seconds that may go to further runs when the noise is high.
    pub patience: f64,
    /// How to start this build again.
    pub own: Option<Program>,
}

impl Default for Gate {
    fn default() -> Self {
        Self {
            runs: 11,
            threshold: 0.1,
            measure: Measure::Time,
            hit_tolerance: None,
            tail_threshold: None,
            percentile: Percentile::P99,
            patience: 30.0,
            own: None,
        }
    }
}

/// How the two sides differ on one result.
struct Evidence {
    their_misses: u64,
    /// This side's misses less theirs.
    more_misses: Estimate,
    /// This side's time or instructions over theirs.
    cost: Estimate,
    /// The same of the latency, if that is gated.
    latency: Option<Estimate>,
}

/// A latency of this side as it is compared: one step of the timer is no evidence.
fn forgiven(ns: f64, resolution: f64) -> f64 {
    (ns - resolution).max(resolution)
}

impl Gate {
    /// What counts instructions, if they are the measure.
    pub fn counter(&self, earlier: Option<&Baseline>) -> Option<Counter> {
        match self.measure {
            Measure::Time => None,
            Measure::Instructions => {
                earlier.and_then(|it| it.counter).or_else(|| Some(Counter::best()))
            }
            Measure::Callgrind => Some(Counter::Callgrind),
        }
    }

    /// Counts this build's instructions.
    pub fn count_instructions(
        &self,
        timed: &mut TimedTrace,
        counter: Counter,
    ) -> Result<(), Error> {
        let (probe, gated) = (Probe::Instructions(counter), gated(timed));
        if counter == Counter::Cpu {
            return gated
                .iter()
                .try_for_each(|&at| (0..COUNTED_PASSES).try_for_each(|_| timed.run(at, probe)));
        }
        let own = self.own.as_ref().ok_or_else(|| {
            refusal!(
                Conflict,
                "Callgrind must start this program again; say how with Bench::restart_as"
            )
        })?;
        for (at, counts) in gated.into_iter().zip(instructions_of(own, timed, counter)?) {
            timed.entries[at].readings.instructions = counts;
        }
        Ok(())
    }

    /// What each round finds out.
    fn probes(&self, speed: Probe) -> impl Iterator<Item = Probe> + use<> {
        [speed].into_iter().chain(self.tail_threshold.map(|_| Probe::Latency(self.percentile)))
    }

    fn judge(&self, entry: &Entry, evidence: Evidence) -> Comparison {
        let counts = entry.counts.unwrap_or_default();
        let tolerance = self.hit_tolerance.or(entry.model().is_none().then_some(0.005));
        let rise = |ratio: Estimate, allowed| Loss { estimate: ratio.map(|it| it - 1.0), allowed };
        let hit_loss = evidence.more_misses.map(|misses| misses / counts.requests as f64);
        Comparison {
            misses: Some(evidence.their_misses),
            has_count_changed: tolerance.is_none() && counts.misses != evidence.their_misses,
            slowdown: Some(rise(evidence.cost, self.threshold)),
            hit_loss: tolerance.map(|allowed| Loss { estimate: hit_loss, allowed }),
            tail: evidence.latency.zip(self.tail_threshold).map(|(it, allowed)| rise(it, allowed)),
        }
    }

    /// Calls `round` with the places to run, at least `fewest` times, and then until all is clear.
    /// It returns what is known of each so far, or nothing of one that the other side lacks.
    fn settle(
        &self,
        timed: &mut TimedTrace,
        fewest: usize,
        mut round: impl FnMut(&mut TimedTrace, &[usize]) -> Result<Vec<Option<Evidence>>, Error>,
    ) -> Result<Vec<Comparison>, Error> {
        let clock = timed.clock.clone();
        let seconds = || clock.seconds();
        let (mut open, mut deadline) = (gated(timed), None);
        let mut comparisons = vec![Comparison::default(); open.len()];
        // More runs do nothing for a count of instructions.
        let can_settle = |(change, loss): (Change, Loss)| {
            loss.is_unclear() && (change != Change::Slower || self.measure == Measure::Time)
        };
        for rounds in 1..=MOST_ROUNDS.max(fewest) {
            for (&at, evidence) in open.iter().zip(round(timed, &open)?) {
                comparisons[at] =
                    evidence.map(|it| self.judge(&timed.entries[at], it)).unwrap_or_default();
            }
            if rounds >= fewest {
                let is_open =
                    |it: &Comparison| it.change() == Change::Unclear && it.losses().any(can_settle);
                open.retain(|&at| is_open(&comparisons[at]));
                if open.is_empty()
                    || seconds() >= *deadline.get_or_insert(seconds() + self.patience)
                {
                    break;
                }
            }
        }
        Ok(comparisons)
    }
}

/// The places of the results that are gated, which are the first.
fn gated(timed: &TimedTrace) -> Vec<usize> {
    (0..timed.entries.iter().filter(|entry| !entry.job.is_for_scale).count()).collect()
}

/// The instructions of some passes of each gated result, or none where the program lacks it.
fn instructions_of(
    program: &Program,
    timed: &TimedTrace,
    counter: Counter,
) -> Result<Vec<Vec<u64>>, Error> {
    let mut process = OtherBuild::start(program, Some(counter))?.meet(&Baseline::of(timed))?;
    let counts = |at| {
        let passes = (0..COUNTED_PASSES).map(|_| process.run(at, Probe::Instructions(counter)));
        passes.filter_map(Result::transpose).map(|reading| Ok(reading?.value)).collect()
    };
    gated(timed).into_iter().map(counts).collect()
}
