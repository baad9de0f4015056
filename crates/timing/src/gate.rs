//! Whether a build has become slower, or counts differently.
//!
//! A slowdown is the ratio of times, less one. It fails the gate when its whole confidence
//! interval is above the threshold, and passes when all of it is below. In between, more runs are
//! made, until the time allowed is used up.

use missmark_replay::{Error, Fields, fields};

use crate::calibration::CalibrationLoop;
use crate::{Baseline, Estimate, OtherBuild, TimedTrace};

/// Runs between two looks at the interval. Looking after each would find chance results.
const RUNS_A_LOOK: usize = 10;
const MOST_RUNS: usize = 1000;

/// What the gate made of one result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// The other side does not have this policy and size.
    New,
    /// Not slower by more than the threshold.
    Fine,
    /// The noise is too high to tell.
    Unclear,
    /// Slower by more than the threshold.
    Slower,
    /// The misses differ.
    Count,
}

impl Change {
    /// Its name in results.
    pub fn name(self) -> &'static str {
        match self {
            Self::New => "new",
            Self::Fine => "ok",
            Self::Unclear => "unclear",
            Self::Slower => "slower",
            Self::Count => "count changed",
        }
    }

    /// Whether it fails the gate.
    pub fn fails(self) -> bool {
        matches!(self, Self::Slower | Self::Count)
    }
}

/// One result against the other side's.
#[derive(Clone, Copy, Debug)]
pub struct Comparison {
    /// The verdict.
    pub change: Change,
    /// The other side's misses, and this side's time over the other's.
    pub against: Option<(u64, Estimate)>,
}

impl Comparison {
    const NEW: Self = Self { change: Change::New, against: None };

    /// Its fields under their fixed names.
    pub fn fields(&self) -> Fields {
        let (misses, ratio) = self.against.unzip();
        fields! {
            "gate": self.change.name(),
            "baseline_misses": misses,
            "slowdown": ratio.map(|ratio| ratio.median - 1.0),
            "slowdown_low": ratio.map(|ratio| ratio.low - 1.0),
            "slowdown_high": ratio.map(|ratio| ratio.high - 1.0),
        }
    }
}

/// How to run and to judge.
#[derive(Clone, Copy, Debug)]
pub struct Gate {
    /// The least runs of each contender.
    pub runs: usize,
    /// The slowdown that is allowed, such as 0.1.
    pub threshold: f64,
    /// The seconds that may go to further runs when the noise is high.
    pub patience: f64,
}

fn estimate(speeds: &[u64]) -> Estimate {
    Estimate::of(speeds.iter().map(|&speed| speed as f64))
}

impl Gate {
    fn judge(&self, timed: &TimedTrace, at: usize, misses: u64, ratio: Estimate) -> Comparison {
        let entry = &timed.entries[at];
        let change = if entry.is_repeatable()
            && entry.counts.is_some_and(|counts| counts.misses != misses)
        {
            Change::Count
        } else if ratio.low > 1.0 + self.threshold {
            Change::Slower
        } else if ratio.high <= 1.0 + self.threshold {
            Change::Fine
        } else {
            Change::Unclear
        };
        Comparison { change, against: Some((misses, ratio)) }
    }

    /// Calls `round` with the places to run, and `compare` after some rounds, until all is clear.
    fn settle<S>(
        &self,
        timed: &mut TimedTrace,
        state: &mut S,
        mut round: impl FnMut(&mut TimedTrace, &mut S, &[usize]) -> Result<(), Error>,
        compare: impl Fn(&TimedTrace, &S, usize) -> Comparison,
    ) -> Result<Vec<Comparison>, Error> {
        let clock = timed.clock.clone();
        let seconds = || clock.ticks() as f64 * clock.tick_ns() / 1e9;
        let mut comparisons = vec![Comparison::NEW; timed.entries.len()];
        let mut open: Vec<_> = (0..comparisons.len()).collect();
        let (mut runs, mut deadline) = (0, None);
        while !open.is_empty()
            && runs < MOST_RUNS
            && deadline.is_none_or(|deadline| seconds() < deadline)
        {
            let more = if runs == 0 { self.runs.max(RUNS_A_LOOK) } else { RUNS_A_LOOK };
            (0..more).try_for_each(|_| round(timed, state, &open))?;
            runs += more;
            open.iter().for_each(|&at| comparisons[at] = compare(timed, state, at));
            open.retain(|&at| comparisons[at].change == Change::Unclear);
            deadline.get_or_insert_with(|| seconds() + self.patience);
        }
        Ok(comparisons)
    }

    /// Times the contenders for a baseline, and compares it with an `earlier` one if that is given.
    /// Returns the new baseline, the comparisons, and warnings.
    ///
    /// The machine's own speed may have changed since. So the interval spans both the plain ratio
    /// and the ratio corrected by the calibration loop, and a verdict needs the two to agree.
    pub fn with_baseline(
        &self,
        timed: &mut TimedTrace,
        earlier: Option<&Baseline>,
    ) -> Result<(Baseline, Vec<Comparison>, Vec<String>), Error> {
        let ours = Baseline::of(timed, Vec::new());
        let places = earlier
            .map(|earlier| earlier.match_with(&ours, "the baseline"))
            .transpose()?
            .unwrap_or_default();
        let (mut calibration_loop, mut calibration) = (CalibrationLoop::new(), Vec::new());
        let round = |timed: &mut TimedTrace, calibration: &mut Vec<u64>, open: &[usize]| {
            calibration.push(calibration_loop.speed(&*timed.clock));
            open.iter().try_for_each(|&at| timed.run(at).map(drop))
        };
        let compare = |timed: &TimedTrace, calibration: &Vec<u64>, at: usize| {
            let Some((earlier, saved)) =
                earlier.and_then(|it| Some((it, &it.results[places[at]?])))
            else {
                return Comparison::NEW;
            };
            let plain =
                estimate(&saved.requests_per_second).over(estimate(&timed.entries[at].speeds));
            let drift = estimate(&earlier.calibration).median / estimate(calibration).median;
            let ratio = Estimate {
                low: plain.low / drift.max(1.0),
                high: plain.high / drift.min(1.0),
                ..plain
            };
            self.judge(timed, at, saved.misses, ratio)
        };
        let comparisons = self.settle(timed, &mut calibration, round, compare)?;
        let warnings = earlier.map(|earlier| earlier.warnings(&ours)).unwrap_or_default();
        Ok((Baseline::of(timed, calibration), comparisons, warnings))
    }

    /// Times the contenders in turns with another binary.
    pub fn with_other_build(
        &self,
        timed: &mut TimedTrace,
        other: &mut OtherBuild,
    ) -> Result<Vec<Comparison>, Error> {
        let places = other
            .introduction()?
            .match_with(&Baseline::of(timed, Vec::new()), "what the other binary read")?;
        self.in_turns(timed, |at| places[at].map(|place| other.run(place)).transpose())
    }

    /// Neighbouring runs meet the same machine, so the ratio within each pair is what is judged.
    fn in_turns(
        &self,
        timed: &mut TimedTrace,
        mut other: impl FnMut(usize) -> Result<Option<(u64, u64)>, Error>,
    ) -> Result<Vec<Comparison>, Error> {
        let mut pairs = vec![(0, Vec::new()); timed.entries.len()];
        let round = |timed: &mut TimedTrace, pairs: &mut Vec<(u64, Vec<f64>)>, open: &[usize]| {
            for &at in open {
                // Each goes first in every other pair.
                let (ours, theirs) = match pairs[at].1.len() % 2 {
                    0 => (timed.run(at)?, other(at)?),
                    _ => other(at).and_then(|theirs| Ok((timed.run(at)?, theirs)))?,
                };
                if let Some((misses, theirs)) = theirs {
                    pairs[at].0 = misses;
                    pairs[at].1.push(theirs as f64 / ours as f64);
                }
            }
            Ok(())
        };
        self.settle(timed, &mut pairs, round, |timed, pairs, at| match &pairs[at] {
            (_, ratios) if ratios.is_empty() => Comparison::NEW,
            (misses, ratios) => {
                self.judge(timed, at, *misses, Estimate::of(ratios.iter().copied()))
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Scripted, costly, with_timed_trace};

    const GATE: Gate = Gate { runs: 3, threshold: 0.1, patience: 2.0 };
    /// Ten requests of 10 ms each: 100 a second, and a second for ten runs.
    const COST: u64 = 10_000_000;

    fn in_turns(misses: u64, speed: fn(u64) -> u64) -> (Change, u64) {
        let (clock, mut runs) = (Scripted::stepping(|_| 0), 0);
        let other = |_| {
            runs += 1;
            Ok(Some((misses, speed(runs))))
        };
        (
            with_timed_trace(costly(&clock, COST, COST, 3), &clock, |timed| {
                GATE.in_turns(timed, other)
            })[0]
                .change,
            runs,
        )
    }

    #[test]
    fn a_clear_result_takes_one_look() {
        assert_eq!(in_turns(6, |_| 109), (Change::Fine, 10));
        assert_eq!(in_turns(6, |_| 112), (Change::Slower, 10));
        assert_eq!(in_turns(5, |_| 100), (Change::Count, 10));
        assert_eq!(in_turns(6, |run| if run == 4 { 300 } else { 100 }), (Change::Fine, 10));
    }

    #[test]
    fn noise_gets_more_runs_and_then_an_admission() {
        assert_eq!(in_turns(6, |run| if run < 4 { 90 } else { 125 }), (Change::Slower, 20));
        assert_eq!(in_turns(6, |run| 80 + 60 * (run % 2)), (Change::Unclear, 30));
    }

    #[test]
    fn a_slower_machine_is_not_taken_for_a_slower_build() {
        let measure = |step, cost, earlier: Option<&Baseline>| {
            let clock = Scripted::stepping(step);
            with_timed_trace(costly(&clock, cost, cost, 3), &clock, |timed| {
                GATE.with_baseline(timed, earlier)
            })
        };
        let earlier = measure(|_| 100, COST, None).0;
        let change = |step, cost| measure(step, cost, Some(&earlier)).1[0].change;
        assert_eq!(change(|_| 100, COST), Change::Fine);
        assert_eq!(change(|_| 100, COST * 12 / 10), Change::Slower);
        assert_eq!(change(|_| 120, COST * 12 / 10), Change::Unclear);
    }
}
