//! Throughput, latency, baselines and the regression gate. Internal to missmark: only what the
//! `missmark` library re-exports is a stable API.
//!
//! A [`TimingPlan`] reads a trace into a [`TimedTrace`], on which each contender is run again and
//! again. A [`Gate`] sets those runs against a [`Baseline`] or an [`OtherBuild`].

#[cfg(feature = "real-caches")]
mod adapters;
mod baseline;
mod calibration;
mod clock;
mod contender;
#[cfg(target_arch = "x86_64")]
mod cycles;
mod fingerprint;
mod gate;
mod latency;
mod measurement;
mod other_build;
mod pass;
mod reference;
mod statistics;
#[cfg(test)]
mod testing;
mod timed_trace;

pub use baseline::Baseline;
pub use clock::{Clock, system_clock};
pub use contender::{Cache, Contender};
pub use gate::{Change, Comparison, Gate};
pub use latency::{Latency, histogram_log, percentiles};
pub use measurement::Measurement;
pub use other_build::{OtherBuild, is_other_build, serve_as_other_build};
pub use statistics::Estimate;
pub use timed_trace::{TimedTrace, TimingPlan};
