//! What was measured of one contender at one size.

use missmark_policy::Capacity;
use missmark_replay::{Counts, Fields, fields};

use crate::latency::PERCENTILES;
use crate::{Estimate, Latency, percentiles};

/// One contender at one size.
#[derive(Clone, Debug)]
pub struct Measurement {
    /// What results call it.
    pub label: String,
    /// Its size.
    pub capacity: Capacity,
    /// Whether it saw the future.
    pub offline: bool,
    /// Of its first run.
    pub counts: Counts,
    /// The requests, from the first, on which the model checked it; 0 if it has no model.
    pub verified_requests: u64,
    /// How a run's count was wrong, if one was.
    pub fault: Option<String>,
    /// Requests a second, in each timed run.
    pub speeds: Vec<u64>,
    /// Unless the latency pass was left out.
    pub latency: Option<Latency>,
}

impl Measurement {
    /// Whether every run had the model's count.
    pub fn verified(&self) -> bool {
        self.verified_requests > 0 && self.fault.is_none()
    }

    /// Requests a second.
    pub fn speed(&self) -> Estimate {
        Estimate::of(self.speeds.iter().map(|&speed| speed as f64))
    }

    /// The fields of its speed and latency, under their fixed names.
    pub fn fields(&self) -> Fields {
        let speed = self.speed();
        let mut row = fields! {
                    "verified": self.verified(),
                    "verified_requests": self.verified_requests,
                    "requests_per_second": speed.median,
                    "requests_per_second_low": speed.low,
                    "requests_per_second_high": speed.high,
                    "runs": self.speeds.len(),
        };
        let Some(latency) = &self.latency else { return row };
        let mut unresolved = Vec::new();
        for (kind, histogram) in latency.histograms() {
            let values = percentiles(&histogram);
            for (at, (figure, _)) in PERCENTILES.iter().enumerate() {
                let name = if kind == "all" {
                    format!("{figure}_ns")
                } else {
                    format!("{kind}_{figure}_ns")
                };
                let value = values.map(|values| values[at]);
                if value.is_some_and(|value| (value as f64) < latency.timer.resolution_ns) {
                    unresolved.push(name.clone());
                }
                row.insert(name, value.into());
            }
        }
        row.extend(fields! {
            "timer": latency.timer.name,
            "timer_overhead_ns": latency.timer.overhead_ns,
            "timer_resolution_ns": latency.timer.resolution_ns,
            "below_resolution": unresolved.join(" "),
        });
        row
    }
}
