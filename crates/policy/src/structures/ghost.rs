//! Evicted keys, oldest first, up to a limit on their weight.

use super::{LogQueue, Roster, Seated, SeatedQueue};
use crate::{Capacity, Config};

/// Its keys' seats say `NUMBER`.
pub(crate) struct Ghost<const NUMBER: u32> {
    keys: SeatedQueue<NUMBER>,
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
        Self { keys: SeatedQueue::default(), limit }
    }

    /// Takes a key that is in no queue, unless it outweighs the whole limit.
    #[inline(always)]
    pub fn push<R: Seated, const BYTES: bool>(&mut self, id: u32, roster: &mut Roster<R, BYTES>) {
        let Some(left_for_others) = self.limit.checked_sub(roster.weight(id)) else { return };
        while self.keys.weight() > left_for_others {
            self.keys.pop(roster);
        }
        self.keys.push(id, roster);
    }

    #[inline(always)]
    pub fn remove<R: Seated, const BYTES: bool>(&mut self, id: u32, roster: &mut Roster<R, BYTES>) {
        self.keys.remove(id, roster);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::structures::Seat;

    #[test]
    fn the_oldest_make_room_but_not_for_a_key_above_the_limit() {
        let (mut ghost, mut roster) = (Ghost::<1>::new(6), Roster::<Seat, true>::new());
        roster.reserve(5);
        for (id, size) in (0..).zip([2, 1, 3, 2, 7]) {
            roster.set_weight(id, size);
            ghost.push(id, &mut roster);
        }
        assert_eq!([0, 1, 2, 3, 4].map(|id| roster.queue_of(id)), [0, 1, 1, 1, 0]);
    }
}
