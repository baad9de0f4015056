//! The tuned eviction policies. Internal to missmark: only what the `missmark` library
//! re-exports is a stable API.
//!
//! A [`Recipe`] names a policy and builds a [`Simulator`], which answers hit or miss for batches
//! of [`Requests`]. Objects are dense ids below 2^31, so all state is flat arrays.

mod admission;
mod capacity;
mod config;
mod custom;
mod driver;
mod error;
mod eviction;
mod free_space;
mod parameter;
mod policies;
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
pub use parameter::{Allowed, Parameter};
pub use recipe::Recipe;
pub use registry::{POLICIES, Spec};
pub use simulator::{Request, Requests, Setup, Simulator};
