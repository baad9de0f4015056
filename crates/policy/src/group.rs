//! One policy at several capacities in objects, which share their work.

use crate::Config;
use crate::driver::LOOKAHEAD;

/// The capacities of a group are below this, which leaves its counters room in 32 bits.
pub(crate) const LARGEST_MEMBER: u64 = 1 << 29;

/// Several simulations, its *members*, part of the way through a trace.
pub trait Group: Send {
    /// Serves the next requests, and writes an answer for each that [`Sharing::is_hit`] can read.
    /// Every id so far is below `objects`.
    fn replay(&mut self, ids: &[u32], objects: usize, answers: &mut [u8]);

    /// As [`Simulator::mark_remembered`](crate::Simulator::mark_remembered), for all members.
    fn mark_remembered(&self, marks: &mut [bool]);
}

/// What lets capacities share work. Members are in rising order of capacity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sharing {
    /// A hit at one capacity is a hit at every larger one. An answer is the first member that hits.
    Nested,
    /// The members are independent, with an object's states side by side. An answer has a bit for
    /// each member that misses.
    Lanes,
}

impl Sharing {
    /// Whether an answer says that a member hit.
    #[inline(always)]
    pub fn is_hit(self, answer: u8, member: usize) -> bool {
        match self {
            Self::Nested => usize::from(answer) <= member,
            Self::Lanes => answer >> member & 1 == 0,
        }
    }

    /// The most members that an answer can speak for.
    pub fn most_members(self) -> usize {
        match self {
            Self::Nested => u8::MAX.into(),
            Self::Lanes => 8,
        }
    }
}

/// How a policy is grouped.
#[derive(Clone, Copy, Debug)]
pub struct Grouping {
    /// How its answers are read.
    pub sharing: Sharing,
    /// With fewer members than this, simulations of their own are faster.
    pub fewest_members: usize,
    pub(crate) build: fn(&[Config]) -> Box<dyn Group>,
    pub(crate) state_bytes: fn(&[Config]) -> u64,
}

/// As [`Algorithm`](crate::driver::Algorithm), for a group.
pub(crate) trait GroupAlgorithm: Send + 'static {
    fn prepare(&mut self, objects: usize) -> usize;

    fn prefetch(&self, id: u32);

    fn serve(&mut self, id: u32) -> u8;

    fn remembers(&self, _id: u32) -> bool {
        true
    }
}

pub(crate) fn drive_group(algorithm: impl GroupAlgorithm) -> Box<dyn Group> {
    Box::new(GroupDriver(algorithm))
}

// Aligned as a simulator's driver is, and for the same reason.
#[repr(align(128))]
struct GroupDriver<A>(A);

impl<A: GroupAlgorithm> Group for GroupDriver<A> {
    fn mark_remembered(&self, marks: &mut [bool]) {
        (0..).zip(marks).for_each(|(id, mark)| *mark |= self.0.remembers(id));
    }

    fn replay(&mut self, ids: &[u32], objects: usize, answers: &mut [u8]) {
        let mut start = 0;
        while start < ids.len() {
            let end = start + self.0.prepare(objects).min(ids.len() - start);
            serve_all(&mut self.0, &ids[start..end], &mut answers[start..end]);
            start = end;
        }
    }
}

#[inline(never)]
fn serve_all<A: GroupAlgorithm>(algorithm: &mut A, ids: &[u32], answers: &mut [u8]) {
    for (at, (&id, answer)) in ids.iter().zip(answers).enumerate() {
        if let Some(&coming) = ids.get(at + LOOKAHEAD) {
            algorithm.prefetch(coming);
        }
        *answer = algorithm.serve(id);
    }
}
