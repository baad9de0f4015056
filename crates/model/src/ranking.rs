//! Keys kept in the order of a rank, so that no policy has to scan for its victim.

use std::collections::{BTreeSet, HashMap};

use crate::memory::{hashed, sorted};

#[derive(Default)]
pub(crate) struct Ranking<R> {
    ranks: HashMap<u64, R>,
    order: BTreeSet<(R, u64)>,
}

impl<R: Copy + Ord> Ranking<R> {
    /// The most memory that one key takes.
    pub(crate) const BYTES: u64 = hashed::<(u64, R)>() + sorted::<(R, u64)>();

    /// Adds the key, or moves it to a new rank.
    pub(crate) fn set(&mut self, key: u64, rank: R) {
        if let Some(old) = self.ranks.insert(key, rank) {
            self.order.remove(&(old, key));
        }
        self.order.insert((rank, key));
    }

    pub(crate) fn rank(&self, key: u64) -> Option<R> {
        self.ranks.get(&key).copied()
    }

    pub(crate) fn highest_rank(&self) -> Option<R> {
        self.order.last().map(|&(rank, _)| rank)
    }

    pub(crate) fn lowest(&self) -> u64 {
        self.order.first().expect("an empty cache never evicts").1
    }

    pub(crate) fn highest(&self) -> u64 {
        self.order.last().expect("an empty cache never evicts").1
    }

    /// Forgets the key and returns its rank.
    pub(crate) fn remove(&mut self, key: u64) -> R {
        let rank = self.ranks.remove(&key).expect("a victim is resident");
        self.order.remove(&(rank, key));
        rank
    }
}
