//! Throughput, latency, baselines and the regression gate. Internal to missmark: only what the
//! `missmark` library re-exports is a stable API.
//!
//! A [`TimingPlan`] reads a trace into a [`TimedTrace`], on which each contender is run again and
//! again. A [`Gate`] sets those runs against a [`Baseline`], or against another [`Program`].

#[cfg(feature = "real-caches")]
mod adapters;
mod baseline;
mod baseline_file;
mod cache;
mod calibration;
mod clients;
mod clock;
mod comparison;
mod contender;
#[cfg(target_arch = "x86_64")]
mod cycles;
mod entry;
mod fingerprint;
mod gate;
mod instructions;
mod latency;
mod measurement;
mod other_build;
mod page_faults;
mod pass;
mod pinning;
mod reference;
mod statistics;
#[cfg(test)]
mod testing;
mod timed_trace;

pub use baseline::Baseline;
pub use baseline_file::BaselineFile;
pub use cache::{Cache, SharedCache};
pub use clock::{Clock, system_clock};
pub use comparison::{Change, Comparison, Loss};
pub use contender::{Contender, RealCache};
pub use entry::Job;
pub use gate::{Gate, Measure};
pub use instructions::Counter;
pub use latency::{Latency, Percentile, histogram_log, percentiles};
pub use measurement::Measurement;
pub use other_build::{Program, serve, trace_to_serve};
pub use statistics::Estimate;
pub use timed_trace::{TimedTrace, TimingPlan};
