//! Replay, sweeps and verification. Internal to missmark: only what the `missmark` library
//! re-exports is a stable API.
//!
//! A [`Session`] feeds one trace to [`Task`]s within a memory budget. A [`Sweep`] makes a task of
//! each policy at each size.

mod convert;
mod counts;
pub mod cpu;
mod curve;
mod error;
mod evaluation;
mod lanes;
mod misses;
mod one_pass;
mod resources;
mod row;
mod scale;
mod session;
mod simulation;
mod size;
mod stats;
mod sweep;
pub mod theory;
pub mod units;
mod verify;
mod wave;

pub use convert::{Converted, convert};
pub use counts::Counts;
pub use curve::{Curve, Smallest, Study};
pub use error::Error;
pub use evaluation::Subject;
pub use one_pass::LOWER_BOUND;
pub use resources::{Budget, Progress, Resources, Watcher};
pub use row::{Fields, Row, Verdict, Window, fields};
pub use session::{Session, Summary};
pub use simulation::{STRIDE, Simulation};
pub use size::{Size, Warmup, parse_bytes};
pub use stats::Stats;
pub use sweep::{Choice, Outcome, Sweep};
pub use wave::{PlacedChunk, Task};
