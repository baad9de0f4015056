//! Internal to missmark: each policy in its plainest form, as a reference.
//!
//! Every policy here is written from its rule, in standard collections, and shares no code with
//! the tuned policies. A fault would have to be made twice to go unseen when the two are compared.

mod cache;
mod choice;
pub mod exhaustive;
mod memory;
mod next_uses;
mod policies;
mod ranking;
mod registry;
#[cfg(test)]
mod testing;

use std::collections::VecDeque;

pub use choice::IllegalChoice;
pub use next_uses::NextUses;
pub use registry::{build, memory_bound};

/// How much a cache holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    /// This many objects, whatever their sizes.
    Objects(u64),
    /// This many bytes.
    Bytes(u64),
}

impl Limit {
    /// The capacity, in the limit's own unit.
    fn amount(self) -> u64 {
        match self {
            Self::Objects(amount) | Self::Bytes(amount) => amount,
        }
    }

    /// How much of the capacity an object of `size` bytes takes.
    fn weigh(self, size: u64) -> u64 {
        match self {
            Self::Objects(_) => 1,
            Self::Bytes(_) => size.max(1),
        }
    }
}

/// One request of a trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Request {
    /// The object that is asked for.
    pub key: u64,
    /// Its size in bytes. Ignored under [`Limit::Objects`].
    pub size: u64,
    /// The position, from 0, of the next request for this key. Only offline policies read it.
    pub next_use: Option<u64>,
}

/// A whole cache. Most policies only choose victims, and get this from [`cache::Cache`].
trait Policy: Send {
    fn access(
        &mut self,
        request: Request,
        choices: &mut VecDeque<u32>,
    ) -> Result<bool, IllegalChoice>;
}

/// A reference cache, made by [`build`].
pub struct Model(Box<dyn Policy>);

impl Model {
    /// Serves one request and says whether it was a hit.
    ///
    /// A randomized policy draws nothing itself. It takes one key from the front of `choices` for
    /// each eviction, so it follows the run that made those choices. Other policies leave
    /// `choices` alone.
    ///
    /// # Errors
    ///
    /// When a choice is missing or breaks the policy's rule. The model is of no use after that.
    pub fn access(
        &mut self,
        request: Request,
        choices: &mut VecDeque<u32>,
    ) -> Result<bool, IllegalChoice> {
        self.0.access(request, choices)
    }
}
