//! What a benchmark found.

use missmark_message::advise;
use missmark_replay::{fields, units};
use missmark_timing::{Comparison, Loss, Measurement, TimedTrace, histogram_log, percentiles};

use crate::{Change, Error, Fields, Message, Row, Summary};

/// All that a [`Bench`](crate::Bench) found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Benchmark {
    /// What was read.
    pub summary: Summary,
    /// The policies and then the caches, each at each size.
    pub timings: Vec<Timing>,
    /// Each count that is wrong or has changed, and each loss that is clear.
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
    /// The threads that shared it, under [`Bench::clients`](crate::Bench::clients).
    pub clients: Option<usize>,
    /// The instructions for each request, if they were counted.
    pub instructions: Option<f64>,
    /// The page faults within the time of one pass, which starts from an empty cache.
    pub page_faults: u64,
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

/// A loss in hundredths, with its interval.
pub fn percentages(Loss { estimate, .. }: Loss, change: Change) -> String {
    let [median, low, high] = [estimate.median, estimate.low, estimate.high].map(|it| 100.0 * it);
    // Adding 0 keeps a minus sign off a zero.
    let [gain, least, most] = [median, high, low].map(|loss| -loss + 0.0);
    match change {
        Change::HitRatio => format!("{gain:+.2} points ({least:+.2} to {most:+.2})"),
        _ => format!("{median:+.1}% ({low:+.1} to {high:+.1})"),
    }
}

impl Timing {
    fn new(
        summary: &Summary,
        measurement: Measurement,
        comparison: Option<Comparison>,
    ) -> Result<Self, Error> {
        let Measurement { label, recipe, capacity, counts, latency, .. } = &measurement;
        let figures = latency.as_ref().and_then(|it| percentiles(&it.histograms()[0].1));
        let [p50_ns, p90_ns, p99_ns, p999_ns, max_ns] = figures.unwrap_or_default();
        let resolution_ns = latency.as_ref().map_or(0.0, |latency| latency.timer.resolution_ns);
        let speed = measurement.speed();
        let row = Row::new(summary, label, recipe.as_ref(), *capacity).counting(*counts)?;
        Ok(Self {
            row: Row { size: measurement.given_size.clone(), ..row },
            clients: measurement.clients,
            instructions: measurement.instructions,
            page_faults: measurement.page_faults,
            verified: measurement.verified(),
            requests_per_second: speed.median,
            interval: (speed.low, speed.high),
            latencies: Latencies { p50_ns, p90_ns, p99_ns, p999_ns, max_ns, resolution_ns },
            change: comparison.map(|comparison| comparison.change()),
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
        strict: bool,
    ) -> Result<Self, Error> {
        let warnings = warnings.into_iter().map(Message::from).collect();
        let mut benchmark =
            Self { summary: timed.summary(), timings: Vec::new(), failures: Vec::new(), warnings };
        for (at, measurement) in timed.measurements().into_iter().enumerate() {
            let timing =
                Timing::new(&benchmark.summary, measurement, comparisons.get(at).copied())?;
            benchmark.judge(&timing, strict);
            benchmark.timings.push(timing);
        }
        Ok(benchmark)
    }

    fn judge(&mut self, timing: &Timing, strict: bool) {
        let clients =
            timing.clients.map(|it| format!(" with {}", units::counted(it as u64, "client")));
        let (policy, size) = (&timing.row.policy, units::capacity(timing.row.capacity));
        let who = format!("{policy} at {size}{}", clients.unwrap_or_default());
        let fault = timing.measurement.fault.as_ref();
        self.failures.extend(fault.map(|fault| format!("{who}: {fault}").into()));
        let Some(comparison @ Comparison { misses: Some(misses), .. }) = timing.comparison else {
            return;
        };
        if comparison.has_count_changed {
            self.failures
                .push(format!("{who} has {} misses, and had {misses}", timing.row.misses).into());
        }
        for (change, loss) in comparison.losses() {
            let allowed = 100.0 * loss.allowed;
            let (verdict, figure, allowed) = match change {
                Change::HitRatio => {
                    ("hits less", "hit ratio is", format!("a fall of {allowed:.2}"))
                }
                Change::Tail => ("has a slower tail", "latency is", format!("{allowed:.1}%")),
                _ if timing.instructions.is_some() => {
                    ("is slower", "instructions are", format!("{allowed:.1}%"))
                }
                _ => ("is slower", "time is", format!("{allowed:.1}%")),
            };
            let figure = format!("its {figure} {}", percentages(loss, change));
            if loss.fails() {
                self.failures
                    .push(format!("{who} {verdict}: {figure}, and {allowed} is allowed").into());
            } else if loss.is_unclear() && comparison.change() == Change::Unclear {
                let complaint = advise!(
                    "{who}: the noise is too high to tell, as {figure}; \
                     raise {PATIENCE}, use {AGAINST} or {MEASURE}=instructions, or use a quieter machine"
                );
                if strict { &mut self.failures } else { &mut self.warnings }.push(complaint.into());
            }
        }
    }

    /// Whether there are [`failures`](Self::failures).
    pub fn failed(&self) -> bool {
        !self.failures.is_empty()
    }

    /// The flat rows.
    pub fn fields(&self) -> impl Iterator<Item = Fields> + Clone {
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
