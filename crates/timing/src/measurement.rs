//! What was measured of one contender at one size.

use missmark_policy::Capacity;
use missmark_replay::{Counts, Fields, fields};

use crate::entry::Entry;
use crate::latency::PERCENTILES;
use crate::{Contender, Estimate, Job, Latency, percentiles};

/// One contender at one size.
#[derive(Clone, Debug)]
pub struct Measurement {
    /// What results call it.
    pub label: String,
    /// Its size.
    pub capacity: Capacity,
    /// That, as it was given.
    pub given_size: String,
    /// The threads that shared it, if they were asked for.
    pub clients: Option<usize>,
    /// Whether they shared it behind a mutex that is not its own.
    pub is_locked: bool,
    /// Whether it is a simulated policy, and not a real cache.
    pub is_simulated: bool,
    /// The page faults within the timed part of a pass, from an empty cache.
    pub page_faults: u64,
    /// The instructions for each request, if they were counted.
    pub instructions: Option<f64>,
    /// The policy, unless it is a real cache.
    pub recipe: Option<missmark_policy::Recipe>,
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
    pub(crate) fn of(entry: &Entry) -> Self {
        let (Job { contender, size, clients, .. }, readings) = (&entry.job, &entry.readings);
        let (counts, instructions) = (entry.counts.unwrap_or_default(), &readings.instructions);
        Self {
            label: contender.label().to_owned(),
            capacity: *size,
            given_size: entry.job.given_size.clone(),
            clients: *clients,
            is_locked: clients.is_some()
                && matches!(contender, Contender::Cache(it) if it.needs_lock),
            is_simulated: contender.recipe().is_some(),
            page_faults: entry.page_faults,
            instructions: (!instructions.is_empty())
                .then(|| Estimate::of_counts(instructions).median / counts.requests as f64),
            recipe: contender.recipe().cloned(),
            counts,
            verified_requests: entry.expected.map_or(0, |(requests, _)| requests),
            fault: entry.fault.clone(),
            speeds: readings.speeds.clone(),
            latency: entry.latency.clone(),
        }
    }

    /// Whether every run had the model's count.
    pub fn verified(&self) -> bool {
        self.verified_requests > 0 && self.fault.is_none()
    }

    /// Requests a second.
    pub fn speed(&self) -> Estimate {
        Estimate::of_counts(&self.speeds)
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
            "simulated": self.is_simulated,
            "page_faults": self.page_faults,
        };
        if let Some(clients) = self.clients {
            row.extend(fields! { "clients": clients, "behind_mutex": self.is_locked });
        }
        if let Some(instructions) = self.instructions {
            row.extend(fields! { "instructions_per_request": instructions });
        }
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
