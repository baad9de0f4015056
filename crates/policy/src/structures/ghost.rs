//! A ghost list: evicted keys, oldest first, up to a limit on their total weight.

use super::{HasMembership, LogQueue, ObjectTable, WeightedQueue};
use crate::{Capacity, Config};

/// `NUMBER` is the queue number that the [`ObjectTable`] holds for its keys.
pub(crate) struct Ghost<const NUMBER: u32> {
    keys: WeightedQueue<NUMBER>,
    limit: u64,
}

/// An upper bound on a ghost's memory. Keys enter only when the cache is full, so by objects the
/// residents can be left out of the count.
pub(crate) fn ghost_bytes(config: &Config, limit: u64) -> u64 {
    let evicted = match config.capacity {
        Capacity::Objects(residents) => config.objects.saturating_sub(residents),
        Capacity::Bytes(_) => config.objects,
    };
    LogQueue::bytes(evicted.min(limit))
}

impl<const NUMBER: u32> Ghost<NUMBER> {
    pub fn new(limit: u64) -> Self {
        Self { keys: WeightedQueue::default(), limit }
    }

    /// Adds a key that is in no queue, and drops the oldest to fit it. A key that outweighs the
    /// whole limit is not added.
    #[inline(always)]
    pub fn push<R: HasMembership, const BYTES: bool>(
        &mut self,
        id: u32,
        table: &mut ObjectTable<R, BYTES>,
    ) {
        let Some(left_for_others) = self.limit.checked_sub(table.weight(id)) else { return };
        while self.keys.weight() > left_for_others {
            self.keys.pop(table);
        }
        self.keys.push(id, table);
    }

    #[inline(always)]
    pub fn remove<R: HasMembership, const BYTES: bool>(
        &mut self,
        id: u32,
        table: &mut ObjectTable<R, BYTES>,
    ) {
        self.keys.remove(id, table);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::structures::Membership;

    #[test]
    fn the_oldest_make_room_but_not_for_a_key_above_the_limit() {
        let (mut ghost, mut table) = (Ghost::<1>::new(6), ObjectTable::<Membership, true>::new());
        table.reserve(5);
        for (id, size) in (0..).zip([2, 1, 3, 2, 7]) {
            table.set_weight(id, size);
            ghost.push(id, &mut table);
        }
        assert_eq!([0, 1, 2, 3, 4].map(|id| table.queue_of(id)), [0, 1, 1, 1, 0]);
    }
}
