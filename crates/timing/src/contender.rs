//! What can be timed: a simulated policy, or a real cache.

use std::sync::{Arc, Mutex};

use missmark_policy::{Capacity, Recipe};
use missmark_replay::Error;

use crate::cache::{Client, Locked};
use crate::{Cache, SharedCache};

type Maker<C> = Arc<dyn Fn(Capacity) -> Box<C> + Send + Sync>;

/// A thing to time.
#[derive(Clone)]
pub enum Contender {
    /// A simulated policy.
    Policy(Recipe),
    /// A real cache.
    Cache(RealCache),
}

/// How to make a real cache, for one thread or for several.
#[derive(Clone)]
pub struct RealCache {
    name: String,
    pub(crate) make: Maker<dyn Cache>,
    pub(crate) share: Maker<dyn SharedCache>,
    /// Whether it is shared only by putting it behind a mutex.
    pub(crate) needs_lock: bool,
    /// The policy whose misses it must have on one thread, if it follows one exactly.
    pub(crate) twin: Option<Recipe>,
}

impl RealCache {
    /// One for a single thread. `make` is called for an empty one before each pass.
    pub fn new<C: Cache + 'static>(
        name: &str,
        make: impl Fn(Capacity) -> C + Send + Sync + 'static,
    ) -> Self {
        let make = Arc::new(make);
        let same = make.clone();
        Self {
            name: name.to_owned(),
            make: Arc::new(move |capacity| Box::new(make(capacity))),
            share: Arc::new(move |capacity| Box::new(Locked(Mutex::new(same(capacity))))),
            needs_lock: true,
            twin: None,
        }
    }

    /// One that threads can share.
    pub fn shared<C: SharedCache + 'static>(
        name: &str,
        make: impl Fn(Capacity) -> C + Send + Sync + 'static,
    ) -> Self {
        let make = Arc::new(make);
        let same = make.clone();
        Self {
            share: Arc::new(move |capacity| Box::new(same(capacity))),
            needs_lock: false,
            ..Self::new(name, move |capacity| Client(Box::new(make(capacity))))
        }
    }

    /// The adapter for a crate, by the name after `crate:`.
    pub fn of_crate(name: &str) -> Result<Self, Error> {
        adapter(name)
    }

    /// Whether keys can be taken out of it.
    pub fn can_remove(&self, capacity: Capacity) -> bool {
        (self.make)(capacity).remove(0)
    }
}

impl Contender {
    /// What results call it.
    pub fn label(&self) -> &str {
        match self {
            Self::Policy(recipe) => recipe.label(),
            Self::Cache(cache) => &cache.name,
        }
    }

    /// The policy whose model says what its misses must be.
    pub(crate) fn reference(&self) -> Option<&Recipe> {
        match self {
            Self::Policy(recipe) => Some(recipe).filter(|recipe| !recipe.is_custom()),
            Self::Cache(cache) => cache.twin.as_ref(),
        }
    }

    /// The policy, if it is simulated.
    pub fn recipe(&self) -> Option<&Recipe> {
        if let Self::Policy(recipe) = self { Some(recipe) } else { None }
    }
}

#[cfg(feature = "real-caches")]
use crate::adapters::find as adapter;

#[cfg(not(feature = "real-caches"))]
fn adapter(name: &str) -> Result<RealCache, Error> {
    let name = missmark_trace::text::printable(name.as_bytes());
    Err(missmark_replay::refusal!(
        UnknownPolicy,
        "crate:{name} needs a missmark built with --features real-caches"
    ))
}
