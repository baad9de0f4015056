//! The gate against a saved baseline.

use missmark_replay::{Error, refusal};

use super::{Evidence, Gate, forgiven};
use crate::baseline::Saved;
use crate::calibration::CalibrationLoop;
use crate::entry::{Probe, Readings};
use crate::{Baseline, Comparison, Counter, Estimate, TimedTrace};

fn so_far(values: &[u64]) -> Estimate {
    Estimate::sequential(values.iter().map(|&value| value as f64))
}

impl Gate {
    /// Measures the contenders for a baseline, and compares it with an `earlier` one if that is
    /// given. Returns the new baseline, the comparisons, and warnings.
    pub fn with_baseline(
        &self,
        timed: &mut TimedTrace,
        earlier: Option<&Baseline>,
    ) -> Result<(Baseline, Vec<Comparison>, Vec<String>), Error> {
        let (ours, counter) = (Baseline::of(timed), self.counter(earlier));
        let places = earlier.map(|it| it.match_with(&ours, "the baseline")).transpose()?;
        earlier.map_or(Ok(()), |earlier| self.check_figures(earlier, counter))?;
        counter.map_or(Ok(()), |counter| self.count_instructions(timed, counter))?;
        let (mut calibration_loop, mut calibration) = (CalibrationLoop::new(), Vec::new());
        let resolution = self.tail_threshold.map(|_| timed.timer().resolution_ns);
        let comparisons = self.settle(timed, self.runs.max(10), |timed, open| {
            calibration.push(calibration_loop.speed(&*timed.clock));
            let evidence = |&at: &usize| {
                self.probes(Probe::Speed).try_for_each(|probe| timed.run(at, probe))?;
                Ok(earlier.zip(places.as_ref().and_then(|it| it[at])).map(|(earlier, place)| {
                    let [then, now] = [&earlier.calibration, &calibration]
                        .map(|it| Estimate::of_counts(it).median);
                    weigh(
                        &earlier.results[place],
                        &timed.entries[at].readings,
                        then / now,
                        resolution,
                    )
                }))
            };
            open.iter().map(evidence).collect()
        })?;
        let are_times = counter.is_none() || resolution.is_some();
        let warnings =
            earlier.map(|earlier| earlier.warnings(&ours, are_times)).unwrap_or_default();
        let mut baseline = Baseline::of(timed);
        (baseline.calibration, baseline.counter) = (calibration, counter);
        baseline.percentile = resolution.map(|_| self.percentile.name().to_owned());
        Ok((baseline, comparisons, warnings))
    }

    /// Refuses a baseline that lacks a figure which is to be gated.
    fn check_figures(&self, earlier: &Baseline, counter: Option<Counter>) -> Result<(), Error> {
        let all_have = |figures: fn(&Saved) -> &[u64]| {
            earlier.results.iter().all(|it| !figures(it).is_empty())
        };
        if counter.is_some() && (earlier.counter != counter || !all_have(|it| &it.instructions)) {
            return Err(refusal!(
                Mismatch,
                "the baseline has no instructions counted in this way; save it with the same {MEASURE}"
            ));
        }
        let name = self.percentile.name();
        if self.tail_threshold.is_some()
            && (earlier.percentile.as_deref() != Some(name) || !all_have(|it| &it.latencies_ns))
        {
            return Err(refusal!(
                Mismatch,
                "the baseline has no latencies at {name}; save it with the same {TAIL_THRESHOLD} and {PERCENTILE}"
            ));
        }
        Ok(())
    }
}

/// The machine has become `drift` times as slow, by the calibration loop. An interval of times spans
/// both the plain ratio and the ratio corrected for that, so a verdict needs the two to agree.
fn weigh(saved: &Saved, ours: &Readings, drift: f64, resolution: Option<f64>) -> Evidence {
    let widened = |it: Estimate| Estimate {
        low: it.low / drift.max(1.0),
        high: it.high / drift.min(1.0),
        ..it
    };
    let their_misses = match &saved.misses_by_run[..] {
        [] => Estimate::of_counts(&[saved.misses]),
        by_run => Estimate::of_counts(by_run),
    };
    Evidence {
        their_misses: their_misses.median as u64,
        more_misses: so_far(&ours.misses).minus(their_misses),
        cost: match &ours.instructions[..] {
            [] => {
                widened(Estimate::of_counts(&saved.requests_per_second).over(so_far(&ours.speeds)))
            }
            counts => Estimate::of_counts(counts).over(Estimate::of_counts(&saved.instructions)),
        },
        latency: resolution.map(|resolution| {
            let theirs = Estimate::of_counts(&saved.latencies_ns).map(|ns| ns.max(resolution));
            widened(so_far(&ours.latencies).map(|ns| forgiven(ns, resolution)).over(theirs))
        }),
    }
}
