//! The tuned eviction policies. Internal to missmark: only what the `missmark` library
//! re-exports is a stable API.
//!
//! A [`Recipe`] names a policy and builds a [`Simulator`], which answers hit or miss for batches
//! of [`Requests`]. Objects are dense ids below 2^31, so all state is flat arrays.
//!
//! ```text
//! Simulator      what the caller holds: called through `dyn`, once a batch
//! └ Driver       the request loop, compiled for each algorithm, which prefetches ahead
//!   └ Algorithm  serves one request: a policy's own type, a Shortcut, or an EvictionLoop
//!     └ Eviction     under an EvictionLoop only: chooses victims, and knows no sizes
//! ```
//!
//! A *resident* is an object in the cache, and a *ghost* is an evicted key that a policy remembers.
//! An object's *weight* is its size, or 1 when the capacity counts objects. A `BYTES` parameter
//! says which of those two units a type is compiled for.

mod admission;
mod capacity;
mod config;
mod custom;
mod driver;
mod error;
mod eviction;
mod form;
mod free_space;
mod group;
mod lanes;
mod parameter;
mod plugin;
mod policies;
mod predictor;
pub mod quantity;
mod recipe;
mod registry;
mod simulator;
mod structures;
#[cfg(test)]
mod testing;

pub use admission::ADMISSION;
pub use capacity::Capacity;
use config::Config;
pub use custom::Policy;
pub use error::PolicyError;
use form::Form;
pub use group::{Group, Grouping, Sharing};
pub use missmark_action::Action;
pub use parameter::{Allowed, Parameter};
pub use plugin::{Access, Parameters, Plugin};
pub use policies::{POLICIES, SERVER_POLICIES};
pub use predictor::Predictor;
pub use recipe::Recipe;
use registry::{Draws, Keeps, Units};
pub use registry::{Family, Spec};
pub use simulator::{Annotation, Mode, Request, Requests, Setup, Simulator};
