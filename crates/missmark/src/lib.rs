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
//! A [`Bench`] times the same policies, and any real [`Cache`].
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

mod bench;
mod error;
mod sweep;
mod trace;

pub use bench::{Bench, Latencies, Timing};
pub use error::{Error, ErrorKind};
pub use missmark_harness::{Row, Verdict};
pub use missmark_online::{Adversary, Duel};
pub use missmark_policy::{Capacity, Policy};
pub use missmark_timing::Cache;
pub use missmark_trace::Ops;
pub use sweep::Sweep;
pub use trace::Trace;
