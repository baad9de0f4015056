//! Set-associative cache hierarchies. Internal to missmark: nothing here is a stable API.
//!
//! Nothing flows upward in a non-inclusive hierarchy, so each level is one of the `filters` on a
//! stream. It splits what reaches it into touches of single lines (`touch`), looks those up (`sets`,
//! under one of the `rules`), and passes its misses and write-backs on (`level`). With inclusion or
//! a `prefetcher`, a `stepper` takes the same sets and rules through one access at a time. All
//! counts are exact.

mod classes;
mod filters;
mod geometry;
mod hierarchy;
mod host;
mod level;
mod logged_rng;
mod optimum;
mod partition;
mod prefetcher;
mod probe;
mod replacement;
mod rules;
mod run;
mod sets;
mod settings;
mod signatures;
mod stage;
mod stepper;
mod touch;

pub use geometry::{Geometry, Layout, LevelName};
pub use hierarchy::Hierarchy;
pub use prefetcher::Prefetcher;
pub use probe::Probe;
pub use rules::{SET_POLICIES, SetPolicy};
pub use run::{Classes, Counts, Miss, Run, SiteCounts};
pub use settings::Settings;
pub use touch::Counting;
