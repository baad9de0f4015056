//! Evicted keys, oldest first, up to a limit on their weight.

use super::{HasMembership, LogQueue, ObjectTable, WeightedQueue};
use crate::{Capacity, Config};

/// Its keys' seats say `NUMBER`.
pub(crate) struct Ghost<const NUMBER: u32> {
    keys: WeightedQueue<NUMBER>,
    limit: u64,
}

/// The memory of a ghost that takes keys only from a cache that is out of room.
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

    /// Takes a key that is in no queue, unless it outweighs the whole limit.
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
