//! The engine: sessions, tasks, waves and budgets. Internal to missmark: only what the `missmark`
//! library re-exports is a stable API.
//!
//! A [`Session`] feeds one trace to [`Task`]s, in as many waves as its [`Budget`] needs. A
//! [`Simulation`] is the task that replays one policy at one capacity.

mod annotations;
mod budget;
mod counts;
mod error;
mod fields;
mod front;
mod grouped;
mod handover;
mod observers;
mod onlooker;
mod parting;
mod plan;
mod prompts;
mod resources;
mod session;
mod side_by_side;
mod simulation;
mod summary;
mod task;
pub mod units;
mod wave;

pub use budget::Budget;
pub use counts::{Counts, Traffic};
pub use error::{Error, ErrorKind};
pub use fields::Fields;
pub use front::Tier;
pub use grouped::{Grouped, group};
pub use missmark_workload::{Fill, KeyValue, Prefix, Workload, Writes};
pub use observers::{
    Answers, ByGroup, GroupCounts, MissWriter, Observer, Verdict, Window, Windows,
};
pub use onlooker::Onlooker;
pub use parting::{Members, Part, Parting};
pub use resources::{Progress, Resources};
pub use session::{Session, Whole};
pub use side_by_side::side_by_side;
pub use simulation::{Simulation, microseconds, mode};
pub use summary::Summary;
pub use task::{PlacedChunk, STRIDE, Stride, Task};

/// An [`Error`] for a [`Reason`](missmark_message::Reason), with a message as `advise!` writes it.
#[macro_export]
macro_rules! refusal {
    ($reason:ident, $($format:tt)*) => {
        $crate::Error::new(missmark_message::Reason::$reason, missmark_message::advise!($($format)*))
    };
}
