//! What the lookup loop asks of a replacement policy.

use crate::logged_rng::LoggedRng;

/// The set that a touch goes to.
#[derive(Clone, Copy)]
pub struct TargetSet {
    pub set: usize,
    /// The index of the set's way 0 among all the cache's lines.
    pub first: usize,
    pub ways: usize,
    /// When the touched line is next needed, for an offline rule.
    pub next_use: u64,
    pub line: u64,
    /// That of the accessing instruction, for a rule that asks for it.
    pub signature: u16,
}

/// A policy's state for all the sets of a cache.
pub trait ReplacementRule: Send + 'static {
    /// Whether it reads [`TargetSet::next_use`].
    fn is_offline(&self) -> bool {
        false
    }

    fn hit(&mut self, target: TargetSet, way: usize);

    /// A line that missed has taken this way.
    fn fill(&mut self, target: TargetSet, way: usize) {
        self.hit(target, way);
    }

    /// The way to evict from a full set.
    fn victim(&mut self, target: TargetSet) -> usize;

    fn rng(&mut self) -> Option<&mut LoggedRng> {
        None
    }
}
