//! The rules that hold for every policy, around one that keeps its residents in several lists.

use std::collections::VecDeque;

use crate::{IllegalChoice, Limit, Policy, Request};

/// A policy that weighs its own lists and makes its own room.
pub(crate) trait Layout: Send + 'static {
    fn holds(&self, key: u64) -> bool;

    /// The weight of all residents.
    fn used(&self) -> u128;

    /// Comes first for every request, even one that is too large for the cache.
    fn observe(&mut self, _key: u64, _weight: u64) {}

    fn hit(&mut self, key: u64);

    /// Serves a miss that is no larger than the cache.
    fn miss(&mut self, key: u64, weight: u128);

    /// As [`Policy::next_victim`].
    fn next_victim(&mut self) -> u64;
}

pub(crate) struct Arranged<L> {
    limit: Limit,
    layout: L,
}

impl<L: Layout> Arranged<L> {
    pub(crate) fn policy(limit: Limit, layout: L) -> Option<Box<dyn Policy>> {
        Some(Box::new(Self { limit, layout }))
    }
}

impl<L: Layout> Policy for Arranged<L> {
    fn access(&mut self, request: Request, _: &mut VecDeque<u32>) -> Result<bool, IllegalChoice> {
        let weight = self.limit.weigh(request.size);
        self.layout.observe(request.key, weight);
        let hit = self.layout.holds(request.key);
        if hit {
            self.layout.hit(request.key);
        } else if weight <= self.limit.amount() {
            self.layout.miss(request.key, weight.into());
        }
        assert!(self.layout.used() <= self.limit.wide(), "the residents outweigh the cache");
        Ok(hit)
    }

    fn holds(&self, key: u64) -> bool {
        self.layout.holds(key)
    }

    fn has_room_for(&self, weight: u64) -> bool {
        self.layout.used() + u128::from(weight) <= self.limit.wide()
    }

    fn next_victim(&mut self, _: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        Ok(self.layout.next_victim())
    }
}
