//! What the caller of a policy gives and gets.

use crate::Capacity;
use crate::admission::Gate;

/// One request.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    /// Its object.
    pub id: u32,
    /// Its weight: at least 1, and exactly 1 unless the capacity is in bytes.
    pub size: u64,
    /// The distance to its object's next request, as in [`Requests::gaps`].
    pub gap: u64,
}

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

    /// Grows the state to cover ids below `objects`, and returns how many calls of
    /// [`serve`](Self::serve), at least 1, may follow before this is called again.
    fn prepare(&mut self, objects: usize) -> usize;

    /// Serves one request, and says whether it was a hit.
    fn serve(&mut self, request: Request) -> bool;

    /// Puts an admission filter in front, before the first request.
    fn set_gate(&mut self, gate: Gate);

    /// Appends the choices that a randomized policy made since the last call, in order. There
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
