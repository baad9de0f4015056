//! A policy of the user's own that has parameters, or sees more than ids.

use std::cell::Cell;
use std::str::FromStr;
use std::sync::Arc;

use crate::custom::{Custom, Wishes};
use crate::{Capacity, Policy};

/// A [`Policy`] of your own that takes what a built-in one does: parameters with grids, and `admit=`.
#[derive(Clone)]
#[must_use]
pub struct Plugin {
    pub(crate) text: String,
    pub(crate) custom: Custom,
}

impl Plugin {
    /// `name` is written as a built-in policy is, as in `mine:bits=1/2:admit=tinylfu`. `make` is called
    /// for an empty policy whenever a simulation starts, and may refuse the parameters with a reason.
    pub fn new<P: Policy + 'static>(
        name: &str,
        make: impl Fn(Capacity, &Parameters) -> Result<P, String> + Send + Sync + 'static,
    ) -> Self {
        Self { text: name.to_owned(), custom: Custom::new(make) }
    }

    /// Has [`Policy::request`] called, with each request's time, operation, size and cost.
    pub fn seeing_requests(self) -> Self {
        self.wishing(|it| it.requests = true)
    }

    /// Likewise, and with its next use. The policy then counts as offline.
    pub fn seeing_next_uses(self) -> Self {
        self.wishing(|it| (it.requests, it.next_uses) = (true, true))
    }

    /// Promises that the policy keeps nothing of an object that is not cached. Its id may then go to
    /// another, so that memory follows the cache and not the trace.
    pub fn reusing_ids(self) -> Self {
        self.wishing(|it| it.reuses_ids = true)
    }

    /// For a policy whose every call needs a lock, such as an interpreter's. `hold` is given a batch
    /// of calls to make, once, while it holds that.
    pub fn under_lock(mut self, hold: fn(&mut dyn FnMut())) -> Self {
        self.custom.turn = hold;
        self
    }

    fn wishing(mut self, change: impl FnOnce(&mut Wishes)) -> Self {
        change(&mut self.custom.wishes);
        self
    }
}

impl std::fmt::Debug for Plugin {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Plugin").field(&self.text).finish()
    }
}

/// What follows a [`Plugin`]'s name, apart from admission. One that is never read is an error.
#[derive(Debug)]
pub struct Parameters {
    given: Arc<[(String, String)]>,
    are_read: Vec<Cell<bool>>,
}

impl Parameters {
    pub(crate) fn new(given: Arc<[(String, String)]>) -> Self {
        Self { are_read: vec![Cell::new(false); given.len()], given }
    }

    /// A parameter's value, or the default if it was not given.
    pub fn get<T: FromStr>(&self, name: &str, default: T) -> Result<T, String> {
        let Some(at) = self.given.iter().position(|it| it.0 == name) else { return Ok(default) };
        self.are_read[at].set(true);
        let text = &self.given[at].1;
        text.parse().map_err(|_| format!("{name} cannot be {text:?}"))
    }

    /// Every name, with its value as text.
    pub fn all(&self) -> impl Iterator<Item = (&str, &str)> {
        self.are_read.iter().for_each(|it| it.set(true));
        self.given.iter().map(|(name, value)| (&name[..], &value[..]))
    }

    pub(crate) fn unread(&self) -> Option<&str> {
        self.are_read.iter().position(|it| !it.get()).map(|at| &self.given[at].0[..])
    }
}

/// A request, as [`Policy::request`] sees it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Access {
    /// Its object.
    pub id: u32,
    /// Its time in microseconds, if the trace has times. A unit with no name is taken for the second.
    pub micros: Option<u64>,
    /// Whether it writes.
    pub is_write: bool,
    /// Its bytes, if the trace has sizes, even when the capacity is in objects.
    pub size: Option<u64>,
    /// What it costs if it misses; 1 in a trace without costs.
    pub cost: f64,
    /// For a plug-in that [sees it](Plugin::seeing_next_uses), how many events later its object is
    /// requested next, if ever.
    pub next_use: Option<u64>,
}
