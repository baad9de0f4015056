//! What can be timed: a simulated policy, or a real cache.

use std::sync::Arc;

use missmark_policy::{Capacity, Recipe};
use missmark_replay::Error;

/// A real cache, to be timed beside the simulated policies.
///
/// Each request is a call of [`get`](Self::get) and, if that misses, one of
/// [`insert`](Self::insert). The cache keeps to its capacity by itself.
///
/// Keys are the trace's own where those are all numbers. Otherwise each object gets a distinct,
/// well-mixed number.
pub trait Cache: Send {
    /// Looks a key up, and says whether it is cached.
    fn get(&mut self, key: u64) -> bool;

    /// Offers a key that missed. `size` is its bytes, at least 1, or just 1 when the capacity
    /// counts objects.
    fn insert(&mut self, key: u64, size: u64);
}

type Maker = dyn Fn(Capacity) -> Box<dyn Cache> + Send + Sync;

/// A thing to time.
#[derive(Clone)]
pub enum Contender {
    /// A simulated policy.
    Policy(Recipe),
    /// A real cache.
    Cache {
        /// What results call it.
        name: String,
        /// Makes an empty one.
        make: Arc<Maker>,
        /// The policy whose misses it must have, if it follows one exactly.
        twin: Option<Recipe>,
    },
}

impl Contender {
    /// What results call it.
    pub fn label(&self) -> &str {
        match self {
            Self::Policy(recipe) => recipe.label(),
            Self::Cache { name, .. } => name,
        }
    }

    /// The policy whose model says what its misses must be.
    pub(crate) fn reference(&self) -> Option<&Recipe> {
        match self {
            Self::Policy(recipe) => Some(recipe).filter(|recipe| !recipe.is_custom()),
            Self::Cache { twin, .. } => twin.as_ref(),
        }
    }

    /// The adapter for a crate, by the name after `crate:`.
    pub fn of_crate(name: &str) -> Result<Self, Error> {
        adapter(name)
    }
}

#[cfg(feature = "real-caches")]
use crate::adapters::find as adapter;

#[cfg(not(feature = "real-caches"))]
fn adapter(name: &str) -> Result<Contender, Error> {
    let name = missmark_trace::text::printable(name.as_bytes());
    Err(missmark_replay::refusal!(
        UnknownPolicy,
        "crate:{name} needs a missmark built with --features real-caches"
    ))
}
