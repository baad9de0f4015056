//! What the caller of a policy gives and gets.

use std::ops::Range;

use crate::admission::AdmissionFilter;
use crate::{Action, Capacity};

/// One request.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    /// Its object.
    pub id: u32,
    /// Its weight: at least 1, and exactly 1 unless the capacity is in bytes.
    pub size: u64,
    /// The distance to its object's next request, as in [`Requests::next_uses`].
    pub next_use: u64,
}

/// What the trace says of an event beside its object.
#[derive(Clone, Copy, Debug)]
pub struct Annotation {
    /// What it costs if it misses; 1 in a trace without costs.
    pub cost: f64,
    /// The trace's own guess at the position of its next use.
    pub prediction: f64,
    /// Its time in microseconds.
    pub micros: Option<u64>,
    /// Its bytes.
    pub size: Option<u64>,
    /// Whether it writes.
    pub is_write: bool,
}

/// Consecutive requests of a trace, as columns. A column that is not read may be empty.
#[derive(Clone, Copy, Debug, Default)]
pub struct Requests<'a> {
    /// The object of each request.
    pub ids: &'a [u32],
    /// Sizes in bytes, read only for byte capacities. A size of 0 counts as 1.
    pub sizes: &'a [u64],
    /// Positions from each request to its object's next one, or 0 for never. Read only by a
    /// policy that [needs them](crate::Recipe::needs_next_uses).
    pub next_uses: &'a [u64],
    /// When each one comes, in microseconds, for a policy that [tells the time](crate::Recipe::tells_time).
    pub times: &'a [u64],
    /// Under a server, when the life of each one's object ends, or `u64::MAX` if it has no TTL.
    pub ends: &'a [u64],
    /// What else the trace says of each one, for a policy that reads that.
    pub annotations: &'a [Annotation],
    /// What each one asks, unless the [`Mode`] is plain.
    pub actions: &'a [Action],
    /// Every id so far is below this. It never shrinks, and may be the trace's total from the start.
    pub objects: usize,
}

impl Requests<'_> {
    /// Some of the requests.
    #[must_use]
    pub fn part(self, places: Range<usize>) -> Self {
        fn part<'a, T>(column: &'a [T], places: &Range<usize>) -> &'a [T] {
            column.get(places.clone()).unwrap_or_default()
        }
        Self {
            ids: part(self.ids, &places),
            sizes: part(self.sizes, &places),
            next_uses: part(self.next_uses, &places),
            times: part(self.times, &places),
            ends: part(self.ends, &places),
            annotations: part(self.annotations, &places),
            actions: part(self.actions, &places),
            objects: self.objects,
        }
    }
}

/// One policy at one capacity, part of the way through a trace.
pub trait Simulator: Send {
    /// Serves the next requests and writes to `hits` whether each was a hit. An offer hits unless
    /// it is admitted, and a removal if it finds its object. The answers do not depend on how the
    /// trace is cut into batches.
    ///
    /// # Panics
    ///
    /// If `hits`, or a column that is read, is shorter than `requests.ids`.
    fn replay(&mut self, requests: Requests<'_>, hits: &mut [bool]);

    /// Whether an online policy holds the object. False for an id not yet seen.
    fn contains(&self, id: u32) -> bool;

    /// Appends those of these ids that it [`contains`](Self::contains).
    fn residents(&self, ids: Range<u32>, into: &mut Vec<u32>) {
        into.extend(ids.filter(|&id| self.contains(id)));
    }

    /// Grows the state to cover ids below `objects`, and returns how many calls of
    /// [`serve`](Self::serve), at least 1, may follow before this is called again.
    fn prepare(&mut self, objects: usize) -> usize;

    /// Serves one request, and says whether it was a hit.
    fn serve(&mut self, request: Request) -> bool;

    /// Sets the mark of each id that is a resident or a ghost. There are no more marks than objects.
    fn mark_remembered(&self, marks: &mut [bool]);

    /// The writes and refills since the last call for which a server could make no room.
    fn take_rejections(&mut self) -> u64 {
        0
    }

    /// Appends, in order, each object that has been evicted since the last call, among others that
    /// have not. The first call starts the list, and [`Setup::names_victims`] must be set.
    fn take_departures(&mut self, _into: &mut Vec<u32>) {}

    /// Puts an admission filter in front, before the first request.
    fn set_filter(&mut self, filter: AdmissionFilter);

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
    /// Whether [`Simulator::take_departures`] will be called.
    pub names_victims: bool,
    /// What the events can ask.
    pub mode: Mode,
}

impl Setup {
    /// For plain requests to an unknown number of objects.
    pub fn new(capacity: Capacity, seed: u64) -> Self {
        Self {
            capacity,
            seed,
            objects: 0,
            record_choices: false,
            names_victims: false,
            mode: Mode::Plain,
        }
    }
}

/// What a cache must be ready for. The less it is, the faster a policy can be.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    /// Every event is a request, and every miss reaches the policy.
    #[default]
    Plain,
    /// There are offers, or misses that stay out.
    Actions,
    /// As `Actions`, and each batch is one prompt of a prefix cache.
    Prompts,
    /// Objects are removed as well.
    Removals,
}
