//! The times of single requests, in nanoseconds, to three significant figures.

use std::time::Duration;

use hdrhistogram::Histogram;
use hdrhistogram::serialization::V2DeflateSerializer;
use hdrhistogram::serialization::interval_log::{IntervalLogWriterBuilder, Tag};
use missmark_policy::Action;
use missmark_replay::{Error, refusal};

use crate::clock::Timer;
use crate::{Clock, Measurement};

/// The figures that are reported, by name.
pub const PERCENTILES: [(&str, f64); 5] =
    [("p50", 0.5), ("p90", 0.9), ("p99", 0.99), ("p999", 0.999), ("max", 1.0)];

/// A point of the latencies that can be gated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Percentile {
    /// The median.
    P50,
    /// The 90th.
    P90,
    /// The 99th.
    P99,
    /// The 99.9th.
    P999,
}

impl Percentile {
    /// Every one.
    pub const ALL: &[Self] = &[Self::P50, Self::P90, Self::P99, Self::P999];

    /// As in results.
    pub fn name(self) -> &'static str {
        PERCENTILES[self as usize].0
    }
}

/// An hour.
const LONGEST_NS: u64 = 3_600_000_000_000;

/// One pass's latencies, less the timer's overhead.
#[derive(Clone, Debug)]
pub struct Latency {
    /// What they were measured with.
    pub timer: Timer,
    misses: Histogram<u64>,
    hits: Histogram<u64>,
}

impl Latency {
    pub(crate) fn new(timer: Timer) -> Self {
        let empty = Histogram::new_with_max(LONGEST_NS, 3).expect("the bounds are valid");
        Self { timer, misses: empty.clone(), hits: empty }
    }

    /// Takes the ticks of those events that are requests. `actions` is empty if all are.
    pub(crate) fn record(
        &mut self,
        hits: &[bool],
        ticks: &[u64],
        actions: &[Action],
        clock: &dyn Clock,
    ) {
        for (at, (&hit, &ticks)) in hits.iter().zip(ticks).enumerate() {
            if actions.get(at).is_none_or(|action| action.is_request()) {
                let ns = ticks as f64 * clock.tick_ns() - self.timer.overhead_ns;
                if hit { &mut self.hits } else { &mut self.misses }
                    .saturating_record(ns.round() as u64);
            }
        }
    }

    /// Of all requests.
    pub(crate) fn at(&self, percentile: Percentile) -> u64 {
        (self.hits.clone() + &self.misses).value_at_quantile(PERCENTILES[percentile as usize].1)
    }

    /// All requests, the hits and the misses, each with its name.
    pub fn histograms(&self) -> [(&'static str, Histogram<u64>); 3] {
        [
            ("all", self.hits.clone() + &self.misses),
            ("hit", self.hits.clone()),
            ("miss", self.misses.clone()),
        ]
    }
}

/// The values of [`PERCENTILES`], unless the histogram is empty.
pub fn percentiles(histogram: &Histogram<u64>) -> Option<[u64; 5]> {
    (!histogram.is_empty())
        .then(|| PERCENTILES.map(|(_, quantile)| histogram.value_at_quantile(quantile)))
}

/// An HdrHistogram interval log, with tags such as `lru/1000objects/hit`.
pub fn histogram_log(measurements: &[Measurement]) -> Result<Vec<u8>, Error> {
    let failed =
        |error: &dyn std::fmt::Debug| refusal!(System, "cannot write the histograms: {error:?}");
    let (mut log, mut serializer) = (Vec::new(), V2DeflateSerializer::new());
    let mut writer = IntervalLogWriterBuilder::new()
        .add_comment("[Latencies of single requests in nanoseconds, from missmark bench]")
        .with_start_time(std::time::SystemTime::now())
        .begin_log_with(&mut log, &mut serializer)
        .map_err(|error| failed(&error))?;
    for (at, Measurement { label, capacity, clients, latency, .. }) in (0..).zip(measurements) {
        let unit = if capacity.is_bytes() { "bytes" } else { "objects" };
        let clients = clients.map(|count| format!("/{count}clients")).unwrap_or_default();
        for (kind, histogram) in latency.iter().flat_map(Latency::histograms) {
            let tag = format!("{}/{}{unit}{clients}/{kind}", label, capacity.amount())
                .replace([' ', ','], "_");
            // The log wants intervals, so each simulation gets a second of its own.
            let (start, length) = (Duration::from_secs(at), Duration::from_secs(1));
            writer
                .write_histogram(&histogram, start, length, Tag::new(&tag))
                .map_err(|error| failed(&error))?;
        }
    }
    Ok(log)
}
