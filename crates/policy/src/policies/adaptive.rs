//! What ARC and CAR share: two lists of residents, a ghost of each, and a target that adapts.
//!
//! ```text
//!     B1         T1              T2             B2
//!   ghosts │ seen once │    seen again     │  ghosts
//!          │◀─ target ─▶                   │
//!          │◀───────── capacity ──────────▶│
//! ```
//!
//! A request for a key in B1 says that T1 was too small, and raises the target. One in B2 lowers
//! it.

use crate::Config;
use crate::structures::{Lists, lists_bytes};

/// The lists' numbers. T1 holds the residents requested once since admission, and T2 the others. B1
/// and B2 are their ghosts.
pub(super) const T1: usize = 0;
pub(super) const T2: usize = 1;
pub(super) const B1: usize = 2;
pub(super) const B2: usize = 3;

pub(super) struct Directory<const BYTES: bool> {
    pub lists: Lists<BYTES, 4, T2>,
    pub capacity: u64,
    /// The weight that T1 should have: the papers' p.
    pub target: f64,
    removes: bool,
}

pub(super) fn state_bytes(config: &Config) -> u64 {
    lists_bytes(config, 4, config.capacity.amount().saturating_mul(2))
}

impl<const BYTES: bool> Directory<BYTES> {
    pub fn new(config: &Config) -> Self {
        Self {
            lists: Lists::new(),
            capacity: config.capacity.amount(),
            target: 0.0,
            removes: config.removes(),
        }
    }

    /// Whether an object that is no larger than the cache needs no eviction.
    #[inline(always)]
    pub fn fits(&self, size: u64) -> bool {
        self.lists.weight_of_both(T1, T2) <= (self.capacity - size).into()
    }

    #[inline(always)]
    pub fn t1_weight(&self) -> f64 {
        // The residents' weight fits in 64 bits, which convert to a float much faster than 128.
        self.lists.weight(T1) as u64 as f64
    }

    /// Whether T1, B1 and a newcomer exceed the capacity.
    #[inline(always)]
    pub fn recent_side_overflows(&self, size: u64) -> bool {
        self.lists.weight_of_both(T1, B1) > (self.capacity - size).into()
    }

    /// Moves the target in favour of the ghost that holds `id`, and then takes `id` out of it.
    #[inline(always)]
    pub fn ghost_hit(&mut self, id: u32, ghost: usize, size: u64) {
        let (own, other) = (self.lists.weight(ghost), self.lists.weight(B1 + B2 - ghost));
        let step = size as f64 * (other as f64 / own as f64).max(1.0);
        self.target = if ghost == B1 {
            (self.target + step).min(self.capacity as f64)
        } else {
            (self.target - step).max(0.0)
        };
        self.lists.remove(id, ghost);
    }

    /// Evicts the oldest of T1 or T2 into its ghost.
    #[inline(always)]
    pub fn evict(&mut self, oldest: u32, list: usize) {
        self.lists.evict_to_ghost(oldest, list, list + B1);
    }

    /// Drops a ghost's keys while the four lists and `coming` exceed twice the capacity.
    #[inline(always)]
    pub fn trim(&mut self, ghost: usize, coming: u64) {
        let (lists, limit) = (&mut self.lists, 2 * u128::from(self.capacity) - u128::from(coming));
        while lists.weight_of_both(T1, T2) + lists.weight_of_both(B1, B2) > limit
            && !lists.is_empty(ghost)
        {
            lists.remove_oldest(ghost);
        }
    }

    #[inline(always)]
    pub fn admit(&mut self, list: usize, id: u32, size: u64) {
        self.lists.push(list, id, size);
        // Only unequal sizes and removals can take the lists past their limit here.
        if BYTES || self.removes {
            self.trim(B2, 0);
            self.trim(B1, 0);
        }
    }

    pub fn remove(&mut self, id: u32) {
        self.lists.remove(id, self.lists.list_of(id));
    }
}
