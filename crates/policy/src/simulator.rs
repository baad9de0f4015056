//! What the caller of a policy gives and gets.

use crate::Capacity;

/// Consecutive requests of a trace, as columns. A column that is not read may be empty.
#[derive(Clone, Copy, Debug)]
pub struct Requests<'a> {
    /// The object of each request.
    pub ids: &'a [u32],
    /// Sizes in bytes, read only for byte capacities. A size of 0 counts as 1.
    pub sizes: &'a [u64],
    /// Positions from each request to its object's next one, or 0 for never. Read only by a
    /// policy that [needs them](crate::Recipe::needs_gaps).
    pub gaps: &'a [u64],
    /// Every id so far is below this. It never shrinks, and may be the trace's total from the start.
    pub objects: usize,
}

/// One policy at one capacity, part of the way through a trace.
pub trait Simulator: Send {
    /// Serves the next requests and writes to `hits` whether each was a hit. The answers do not
    /// depend on how the trace is cut into batches.
    ///
    /// # Panics
    ///
    /// If `hits`, or a column that is read, is shorter than `requests.ids`.
    fn replay(&mut self, requests: Requests<'_>, hits: &mut [bool]);

    /// Whether an online policy holds the object. False for an id not yet seen.
    fn contains(&self, id: u32) -> bool;

    /// Appends the victims that a randomized policy picked since the last call, in order. There
    /// are none unless [`Setup::record_choices`] is set.
    fn take_choices(&mut self, into: &mut Vec<u32>);

    /// How a user's policy misbehaved. From then on the answers mean nothing.
    fn fault(&self) -> Option<&str>;
}

/// What a simulation knows before its first request.
#[derive(Clone, Copy, Debug)]
pub struct Setup {
    /// The size of the cache.
    pub capacity: Capacity,
    /// The seed of a randomized policy.
    pub seed: u64,
    /// The trace's distinct objects if known, else 0. It never changes a result.
    pub objects: u64,
    /// Whether to keep a log for [`Simulator::take_choices`].
    pub record_choices: bool,
}

impl Setup {
    /// The most objects that can be cached at once: each takes at least one unit.
    pub(crate) fn most_residents(&self) -> u64 {
        self.capacity.amount().min(self.objects)
    }
}
