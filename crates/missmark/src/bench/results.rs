//! What a benchmark found.

use missmark_message::advise;
use missmark_replay::{fields, units};
use missmark_timing::{Comparison, Estimate, Measurement, TimedTrace, histogram_log, percentiles};

use crate::{Change, Error, Fields, Message, Row, Summary};

/// All that a [`Bench`](crate::Bench) found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Benchmark {
    /// What was read.
    pub summary: Summary,
    /// The policies and then the caches, each at each size.
    pub timings: Vec<Timing>,
    /// Each count that is wrong or has changed, and each slowdown that is clear.
    pub failures: Vec<Message>,
    /// Why a comparison is less sure than it looks.
    pub warnings: Vec<Message>,
}

/// What was measured of one policy or cache at one size.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Timing {
    /// Its counts, in the first run.
    pub row: Row,
    /// Whether every run had the reference model's count, on up to ten million requests. What you
    /// bring yourself has no model.
    pub verified: bool,
    /// The median of the runs.
    pub requests_per_second: f64,
    /// That median's 95% confidence interval.
    pub interval: (f64, f64),
    /// Of single requests, from a pass of their own.
    pub latencies: Latencies,
    /// What the gate made of it, if there was something to compare with.
    pub change: Option<Change>,
    pub(crate) measurement: Measurement,
    pub(crate) comparison: Option<Comparison>,
}

/// Nanoseconds a request, less the timer's overhead.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Latencies {
    /// The median.
    pub p50_ns: u64,
    /// The 90th percentile.
    pub p90_ns: u64,
    /// The 99th.
    pub p99_ns: u64,
    /// The 99.9th.
    pub p999_ns: u64,
    /// The longest.
    pub max_ns: u64,
    /// A figure below this cannot be told from zero.
    pub resolution_ns: f64,
}

/// A ratio of times as a change, with its interval.
pub fn slowdown(ratio: Estimate) -> String {
    let [median, low, high] = [ratio.median, ratio.low, ratio.high].map(|it| 100.0 * (it - 1.0));
    format!("{median:+.1}% ({low:+.1} to {high:+.1})")
}

impl Timing {
    fn new(
        trace: &str,
        measurement: Measurement,
        comparison: Option<Comparison>,
    ) -> Result<Self, Error> {
        let Measurement { label, offline, capacity, counts, latency, .. } = &measurement;
        let figures = latency.as_ref().and_then(|it| percentiles(&it.histograms()[0].1));
        let [p50_ns, p90_ns, p99_ns, p999_ns, max_ns] = figures.unwrap_or_default();
        let resolution_ns = latency.as_ref().map_or(0.0, |latency| latency.timer.resolution_ns);
        let speed = measurement.speed();
        Ok(Self {
            row: Row::new(trace, label, *offline, *capacity, *counts)?,
            verified: measurement.verified(),
            requests_per_second: speed.median,
            interval: (speed.low, speed.high),
            latencies: Latencies { p50_ns, p90_ns, p99_ns, p999_ns, max_ns, resolution_ns },
            change: comparison.map(|comparison| comparison.change),
            measurement,
            comparison,
        })
    }
}

impl Benchmark {
    pub(super) fn new(
        timed: &TimedTrace,
        comparisons: &[Comparison],
        warnings: Vec<String>,
        threshold: f64,
    ) -> Result<Self, Error> {
        let warnings = warnings.into_iter().map(Message::from).collect();
        let mut benchmark =
            Self { summary: timed.summary(), timings: Vec::new(), failures: Vec::new(), warnings };
        for (at, measurement) in timed.measurements().into_iter().enumerate() {
            let timing =
                Timing::new(&benchmark.summary.name, measurement, comparisons.get(at).copied())?;
            benchmark.judge(&timing, threshold);
            benchmark.timings.push(timing);
        }
        Ok(benchmark)
    }

    fn judge(&mut self, timing: &Timing, threshold: f64) {
        let who = format!("{} at {}", timing.row.policy, units::capacity(timing.row.capacity));
        let fault = timing.measurement.fault.as_ref();
        self.failures.extend(fault.map(|fault| format!("{who}: {fault}").into()));
        let Some(Comparison { change, against: Some((misses, ratio)) }) = timing.comparison else {
            return;
        };
        let (time, allowed) = (slowdown(ratio), 100.0 * threshold);
        let complaint = match change {
            Change::Count => format!("{who} has {} misses, and had {misses}", timing.row.misses),
            Change::Slower => {
                format!("{who} is slower: its time is {time}, and {allowed:.1}% is allowed")
            }
            Change::Unclear => advise!(
                "{who}: the noise is too high to tell, as its time is {time}; \
                 raise {PATIENCE}, use {AGAINST}, or use a quieter machine"
            ),
            _ => return,
        };
        if change.fails() { &mut self.failures } else { &mut self.warnings }.push(complaint.into());
    }

    /// Whether there are [`failures`](Self::failures).
    pub fn failed(&self) -> bool {
        !self.failures.is_empty()
    }

    /// The flat rows.
    pub fn fields(&self) -> impl Iterator<Item = Fields> {
        let (stages, seconds) = (self.summary.stages, |ns: u64| ns as f64 / 1e9);
        self.timings.iter().map(move |timing| {
            let mut row = timing.row.fields();
            row.extend(timing.measurement.fields());
            row.extend(fields! {
                "decoding_seconds": seconds(stages.decoding_ns),
                "interning_seconds": stages.interning_ns.map(seconds),
            });
            row.extend(timing.comparison.iter().flat_map(Comparison::fields));
            row
        })
    }

    /// The latencies as an HdrHistogram log.
    pub fn histogram_log(&self) -> Result<Vec<u8>, Error> {
        histogram_log(&self.timings.iter().map(|it| it.measurement.clone()).collect::<Vec<_>>())
    }
}
