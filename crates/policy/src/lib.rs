//! The tuned eviction policies. Internal to missmark: only what the `missmark` library
//! re-exports is a stable API.
//!
//! A [`Recipe`] names a policy and builds a [`Simulator`], which answers hit or miss for batches
//! of [`Requests`]. Objects are dense ids below 2^31, so all state is flat arrays.

mod bounded;
mod capacity;
mod custom;
mod driver;
mod error;
mod policies;
mod recipe;
mod registry;
mod room;
mod simulator;
mod structures;
#[cfg(test)]
mod testing;

pub use capacity::Capacity;
pub use custom::Policy;
pub use error::PolicyError;
pub use recipe::Recipe;
pub use registry::{POLICIES, Spec};
pub use simulator::{Requests, Setup, Simulator};
