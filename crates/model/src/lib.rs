//! Internal to missmark: each policy in its plainest form, as a reference.
//!
//! Every policy here is written from its rule, in standard collections, and shares no code with
//! the tuned policies. A fault would have to be made twice to go unseen when the two are compared.

mod adaptive;
mod admission;
mod caffeine_sketch;
mod choice;
pub mod cpu;
mod eviction;
pub mod exhaustive;
mod ghost;
mod memory;
mod multi_list;
mod next_uses;
mod parameters;
mod policies;
pub mod prompts;
mod queue;
mod ranking;
mod registry;
mod sketch;
#[cfg(test)]
mod testing;
mod timer;

use std::collections::{HashMap, VecDeque};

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

    /// The capacity, in a type that sums of weights cannot overflow.
    fn wide(self) -> u128 {
        self.amount().into()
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

/// What a trace may say of a request beside its object and its size.
#[derive(Clone, Copy, Debug, Default)]
pub struct Annotation {
    /// What it costs if it misses.
    pub cost: Option<f64>,
    /// A guess at the position of its next use, counted from 1.
    pub prediction: Option<f64>,
}

/// What a textbook draws beside a policy's pages. A policy leaves out what it does not have.
#[derive(Clone, Debug, Default)]
pub struct Marks {
    /// The residents in the order of their slots, or of the hand's way round.
    pub order: Vec<u64>,
    /// Each resident's bit or small count.
    pub counts: HashMap<u64, u64>,
    /// The resident that the hand looks at next.
    pub hand: Option<u64>,
}

/// A whole replacement algorithm. A policy that only chooses victims gets this from
/// [`eviction::EvictionLoop`], and one that keeps several lists from
/// [`multi_list::MultiListAlgorithm`].
trait Algorithm: Send {
    fn access(
        &mut self,
        request: Request,
        choices: &mut VecDeque<u32>,
    ) -> Result<bool, IllegalChoice>;

    fn holds(&self, key: u64) -> bool;

    /// Takes out a resident. It enters no ghost, and nothing ages or adapts.
    fn remove(&mut self, key: u64);

    fn set_time(&mut self, _micros: u64) {}

    fn skip(&mut self) {}

    fn annotate(&mut self, _annotation: Annotation) {}

    /// As [`Model::foresee`].
    fn foresee(&mut self, _is_write: bool, _end: u64) {}

    /// Whether a resident that is accessed with another weight takes that weight.
    fn resizes(&self) -> bool {
        false
    }

    /// Whether the accesses from now on are offers, and not requests.
    fn set_offering(&mut self, _is_offering: bool) {}

    fn marks(&self) -> Marks {
        Marks::default()
    }

    fn has_room_for(&self, weight: u64) -> bool;

    /// Names the next victim for `admit=tinylfu`, by doing all that a miss of a key in no ghost
    /// would do before its first eviction. The cache is not empty.
    fn next_victim(&mut self, choices: &mut VecDeque<u32>) -> Result<u64, IllegalChoice>;
}

/// A reference cache, made by [`build`].
pub struct Model {
    cache: admission::Admission,
    limit: Limit,
    /// The weight that each key had when it last met [`Self::resize`].
    weights: HashMap<u64, u64>,
}

impl Model {
    /// Serves one request and says whether it was a hit.
    ///
    /// A model draws nothing itself. It takes each draw from the front of `choices`, so it follows
    /// the run that made them: first 1 or 0 for whether `admit=random` lets a miss in, then the
    /// key of each victim or sample that a randomized policy draws.
    ///
    /// # Errors
    ///
    /// When a choice is missing or breaks the policy's rule. The model is of no use after that.
    pub fn access(
        &mut self,
        request: Request,
        choices: &mut VecDeque<u32>,
    ) -> Result<bool, IllegalChoice> {
        self.cache.access(request, choices)
    }

    /// Gives the trace's time of the next event. Without it, a policy tells the time by its requests.
    pub fn set_time(&mut self, micros: u64) {
        self.cache.policy.set_time(micros);
    }

    /// Tells a server's policy whether the next event writes, and when its key's life ends.
    pub fn foresee(&mut self, is_write: bool, end: u64) {
        self.cache.policy.foresee(is_write, end);
    }

    /// Gives what the trace says of the next event.
    pub fn annotate(&mut self, annotation: Annotation) {
        self.cache.policy.annotate(annotation);
    }

    /// Tells an offline policy of an event that is no access, as next uses count those too.
    pub fn skip(&mut self) {
        self.cache.policy.skip();
    }

    /// Whether the key is resident.
    pub fn holds(&self, key: u64) -> bool {
        self.cache.policy.holds(key)
    }

    /// Its marks and its hand, as they are now.
    pub fn marks(&self) -> Marks {
        self.cache.policy.marks()
    }

    /// Takes the key out if it is resident, and says whether it was.
    pub fn remove(&mut self, key: u64) -> bool {
        let is_resident = self.holds(key);
        if is_resident {
            self.cache.policy.remove(key);
        }
        is_resident
    }

    /// Offers a block that was read ahead, and says whether it was admitted.
    ///
    /// # Errors
    ///
    /// As [`access`](Self::access).
    pub fn offer(
        &mut self,
        request: Request,
        choices: &mut VecDeque<u32>,
    ) -> Result<bool, IllegalChoice> {
        if self.holds(request.key) {
            self.skip();
            return Ok(false);
        }
        self.cache.policy.set_offering(true);
        let served = self.access(request, choices);
        self.cache.policy.set_offering(false);
        served.map(|_| self.holds(request.key))
    }

    /// In a key-value cache, this comes before each access: a resident of another weight is removed.
    pub fn resize(&mut self, request: Request) {
        let weight = self.limit.weigh(request.size);
        if self.weights.insert(request.key, weight) != Some(weight) && !self.cache.policy.resizes()
        {
            self.remove(request.key);
        }
    }
}
