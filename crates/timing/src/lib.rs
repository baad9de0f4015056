//! Throughput, latency, baselines and the regression gate. Internal to missmark: only what the
//! `missmark` library re-exports is a stable API.
//!
//! A [`Bench`] lays a trace out as a [`Track`], on which each contender is run again and again. A
//! [`Gate`] sets those runs against a [`Baseline`] or a [`Rival`] binary.

#[cfg(feature = "real-caches")]
mod adapters;
mod baseline;
mod clock;
mod contender;
#[cfg(target_arch = "x86_64")]
mod cycles;
mod gate;
mod latency;
mod measurement;
mod pass;
mod reference;
mod rival;
mod statistics;
mod survey;
#[cfg(test)]
mod testing;
mod track;
mod yardstick;

pub use baseline::Baseline;
pub use clock::{Clock, system_clock};
pub use contender::{Cache, Contender};
pub use gate::{Change, Comparison, Gate};
pub use latency::{Latency, histogram_log, percentiles};
pub use measurement::Measurement;
pub use rival::{Rival, is_rival, serve_as_rival};
pub use statistics::Estimate;
pub use track::{Bench, Track};
