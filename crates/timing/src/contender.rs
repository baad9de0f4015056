//! What can be timed: a simulated policy, or a real cache.

use std::sync::Arc;

use missmark_harness::{Choice, Error, Size, Subject, Sweep};
use missmark_policy::{Capacity, Recipe};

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

    /// What a name such as `lru`, `all` or `crate:moka` stands for, at each size that it suits.
    pub fn named(name: &str, sizes: &[Size]) -> Result<Vec<(Self, Size)>, Error> {
        if let Some(name) = name.trim().to_ascii_lowercase().strip_prefix("crate:") {
            return Ok(adapter(name)?.at(sizes));
        }
        let sweep = Sweep {
            policies: vec![name.parse::<Choice>()?],
            sizes: sizes.to_vec(),
            ..Sweep::default()
        };
        let contender = |(instance, size)| match instance {
            Subject::Policy(recipe) => Ok((Self::Policy(recipe), size)),
            other => {
                Err(Error::Usage(format!("{} is no policy, so it cannot be timed", other.label())))
            }
        };
        sweep.plan()?.into_iter().map(contender).collect()
    }

    /// This contender at each size.
    pub fn at(&self, sizes: &[Size]) -> Vec<(Self, Size)> {
        sizes.iter().map(|&size| (self.clone(), size)).collect()
    }
}

#[cfg(feature = "real-caches")]
use crate::adapters::find as adapter;

#[cfg(not(feature = "real-caches"))]
fn adapter(name: &str) -> Result<Contender, Error> {
    let name = missmark_trace::text::printable(name.as_bytes());
    Err(Error::Usage(format!("crate:{name} needs a missmark built with --features real-caches")))
}
