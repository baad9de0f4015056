//! Replays a recorded trace through cache eviction policies and counts the misses.
//!
//! Name a [`Trace`], describe a [`Sweep`] of policies and sizes, and read the [`Row`]s. A
//! [`Policy`] of your own runs beside the built-in ones:
//!
//! ```
//! use missmark::{Policy, Sweep, Trace};
//!
//! /// Evicts the object that was admitted last.
//! struct Newest(Vec<u32>);
//!
//! impl Policy for Newest {
//!     fn hit(&mut self, _id: u32) {}
//!
//!     fn evict(&mut self) -> Option<u32> {
//!         self.0.pop()
//!     }
//!
//!     fn admit(&mut self, id: u32, _size: u64) {
//!         self.0.push(id);
//!     }
//! }
//!
//! // Or `Trace::file("requests.csv.zst")`.
//! let trace = Trace::from_keys([1, 2, 3, 1, 2, 3, 1, 2, 3]);
//! let rows = Sweep::new()
//!     .policies(["lru", "belady"])
//!     .custom_policy("newest", |_capacity| Newest(Vec::new()))
//!     .sizes([2])
//!     .run(&trace)?;
//!
//! let misses: Vec<_> = rows.iter().map(|row| (row.policy.as_str(), row.misses)).collect();
//! assert_eq!(misses, [("lru", 9), ("belady", 6), ("newest", 7)]);
//! # Ok::<(), missmark::Error>(())
//! ```
//!
//! All that the `missmark` command does is done through this library:
//!
//! | to | use |
//! | --- | --- |
//! | count misses, in windows or on a sample, and verify them | [`Sweep`] |
//! | replay deletes and expiry, write-back, read-ahead and tiers | [`Sweep::kv`], [`Sweep::writes`], [`Sweep::front`] |
//! | say who causes the misses, what they cost, and how to split the memory | [`Trace::by`], [`Trace::cost_column`], [`Sweep::split`] |
//! | size an LLM's prefix cache, and its tiers | [`Sweep::prefix`], [`Sweep::model`], [`Sweep::exclusive`] |
//! | sum policies up over many traces | [`Sweep::compare`], [`Comparison`], [`Folder`] |
//! | see each step of a policy | [`Sweep::explain`] |
//! | draw curves, and find the smallest cache for a miss ratio | [`Curve`] |
//! | see what is in a trace | [`Trace::head`], [`Trace::stats`], [`Trace::batches`] |
//! | write a trace, or make one | [`Trace::convert`], [`Generator`], [`Recording`] |
//! | time policies and real caches | [`Bench`] |
//! | gate your own cache from `cargo bench` | `Harness`, with the feature `harness` |
//! | replay memory accesses through CPU caches | [`cpu`] |
//! | set results beside the proven guarantees | [`theory`] |
//! | write it all as one page | `Report`, with the feature `report` |
//!
//! # SIGBUS
//!
//! Files are read through memory mappings, and touching one after its file has shrunk raises SIGBUS.
//! So the first mapping installs a handler for the whole process, which turns such a fault into an
//! [`Error`]. Every other SIGBUS goes to the handler that was there before, or has its default
//! effect. If you install a handler later, have it call the one that it replaces.
//!
//! # Stability
//!
//! What this crate exports keeps working in later releases. The `missmark-*` crates under it are
//! internal.

#![cfg_attr(not(feature = "report"), allow(dead_code, reason = "some fields are only shown"))]

mod batches;
mod bench;
mod catalog;
#[cfg(feature = "cli")]
pub mod cli;
mod compare;
#[cfg(feature = "harness")]
#[cfg_attr(not(feature = "cli"), allow(dead_code, reason = "only the command prints in every way"))]
mod console;
mod convert;
pub mod cpu;
mod curve;
mod explain;
mod folder;
mod generate;
mod groups;
#[cfg(feature = "harness")]
mod harness;
pub mod parse;
mod prefix;
mod record;
mod record_server;
#[cfg(any(feature = "harness", feature = "report"))]
#[cfg_attr(not(feature = "cli"), allow(dead_code, reason = "only the command uses every table"))]
mod render;
#[cfg(feature = "report")]
mod report;
mod row;
mod size;
mod stats;
mod sweep;
pub mod theory;
mod trace;
mod typed;
mod warmup;

pub use batches::{Batch, Batches};
pub use bench::{Bench, Benchmark, Latencies, Timing};
pub use catalog::{FormatInfo, ParameterInfo, PolicyInfo};
pub use compare::{Compared, Comparison, Score, Standing};
pub use convert::{Converted, Output};
pub use curve::{Curve, Curves, Smallest};
pub use explain::{Explanation, Slot, Step};
pub use folder::Folder;
pub use generate::{Generator, Pattern};
pub use groups::{Costs, GroupBy, GroupRow, GroupStats, Share};
#[cfg(feature = "harness")]
pub use harness::Harness;
pub use missmark_memory::prefetch;
pub use missmark_message::{Message, Reason, Setting, Spelling, setting};
pub use missmark_online::{Adversary, Duel};
pub use missmark_policy::{Access, Capacity, Family, Parameters, Plugin, Policy};
pub use missmark_replay::{
    Error, ErrorKind, Fields, Fill, Progress, Resources, Summary, Verdict, Window, Writes,
};
pub use missmark_timing::{Cache, Change, Measure, Percentile, SharedCache};
pub use missmark_trace::{Event, InMemory, Key, Op, Ops, Place, Tally};
pub use prefix::PromptCounts;
pub use record::{End, Recorded, Recording};
pub use record_server::{RecordedServer, ServerRecording};
#[cfg(feature = "report")]
pub use report::{Page, Report};
pub use row::{Backend, KeyValueCounts, Row};
pub use stats::Stats;
pub use sweep::{Outcome, ServerCheck, Sweep};
pub use trace::{DecimalMark, Head, Trace};
pub use typed::{CacheSize, FrontTier, PolicyChoice, Server, TimeToLive, WarmupLength};
