//! The request loop for policies that keep their residents in several lists.

use std::collections::VecDeque;

use crate::{Algorithm, IllegalChoice, Limit, Marks, Request};

/// A policy that weighs its own lists and makes its own room.
pub(crate) trait MultiList: Send + 'static {
    fn holds(&self, key: u64) -> bool;

    /// The weight of all residents.
    fn used(&self) -> u128;

    fn marks(&self) -> Marks {
        Marks::default()
    }

    /// Sees every request before it is served, even one that is too large for the cache.
    fn observe(&mut self, _key: u64, _weight: u64) {}

    fn hit(&mut self, key: u64);

    /// Serves a miss that is no larger than the cache.
    fn miss(&mut self, key: u64, weight: u128);

    /// Takes the draws that are left, for a policy that needs some. It gives back the rest in `after`.
    fn before(&mut self, _choices: &mut VecDeque<u32>) {}

    /// Ends every request.
    fn after(&mut self, _hit: bool, _choices: &mut VecDeque<u32>) -> Result<(), IllegalChoice> {
        Ok(())
    }

    /// As [`Algorithm::remove`].
    fn remove(&mut self, key: u64);

    /// As [`Algorithm::next_victim`].
    fn next_victim(&mut self) -> u64;
}

/// Makes a whole [`Algorithm`] of a [`MultiList`], and checks that its residents always fit.
pub(crate) struct MultiListAlgorithm<L> {
    limit: Limit,
    lists: L,
}

impl<L: MultiList> MultiListAlgorithm<L> {
    pub(crate) fn boxed(limit: Limit, lists: L) -> Option<Box<dyn Algorithm>> {
        Some(Box::new(Self { limit, lists }))
    }
}

impl<L: MultiList> Algorithm for MultiListAlgorithm<L> {
    fn access(
        &mut self,
        request: Request,
        choices: &mut VecDeque<u32>,
    ) -> Result<bool, IllegalChoice> {
        let weight = self.limit.weigh(request.size);
        self.lists.before(choices);
        self.lists.observe(request.key, weight);
        let hit = self.lists.holds(request.key);
        if hit {
            self.lists.hit(request.key);
        } else if weight <= self.limit.amount() {
            self.lists.miss(request.key, weight.into());
        }
        self.lists.after(hit, choices)?;
        assert!(self.lists.used() <= self.limit.wide(), "the residents outweigh the cache");
        Ok(hit)
    }

    fn holds(&self, key: u64) -> bool {
        self.lists.holds(key)
    }

    fn remove(&mut self, key: u64) {
        self.lists.remove(key);
    }

    fn marks(&self) -> Marks {
        self.lists.marks()
    }

    fn has_room_for(&self, weight: u64) -> bool {
        self.lists.used() + u128::from(weight) <= self.limit.wide()
    }

    fn next_victim(&mut self, _: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        Ok(self.lists.next_victim())
    }
}
