//! S3-FIFO: a small queue that filters, a main queue, and a ghost.
//!
//! Rule: newcomers join the small queue, and leave it for the main one if hit often enough, else
//! for the ghost. A former ghost joins the main queue, where each hit, up to 3, buys a turn.
//! Source: Yang and others, SOSP 2023. Departures: as in libCacheSim, the first fill overflows
//! into the main queue. The small queue's share is at least 1.
//! State: 8 bytes an object (16 by bytes) and up to 22 a resident or ghost.

use crate::driver::{Algorithm, Request, drive};
use crate::structures::{Lists, lists_bytes};
use crate::{Allowed, Capacity, Config, Parameter, Spec};

pub(crate) const SPEC: Spec = Spec {
    name: "s3fifo",
    aliases: &["s3-fifo"],
    summary: "a small fifo keeps objects that are seldom hit out of the main one",
    offline: false,
    unit_only: false,
    randomized: false,
    parameters: &[SMALL_SHARE, GHOST_SHARE, THRESHOLD],
    build: |config| match config.capacity {
        Capacity::Objects(_) => drive(S3Fifo::<false>::new(config)),
        Capacity::Bytes(_) => drive(S3Fifo::<true>::new(config)),
    },
    state_bytes: |config| {
        let capacity = config.capacity.amount();
        lists_bytes(config, 3, capacity.saturating_add(config.share(&GHOST_SHARE, capacity)))
    },
};

const SMALL_SHARE: Parameter =
    Parameter::new("small", "0.1", Allowed::Part, "the small queue's share of the cache");
const GHOST_SHARE: Parameter =
    Parameter::new("ghost", "0.9", Allowed::Share(10), "the ghost's size, as a share of the cache");
const THRESHOLD: Parameter = Parameter::new(
    "threshold",
    "2",
    Allowed::Whole(1, 3),
    "the hits that earn a place in the main queue",
);

const SMALL: usize = 0;
const MAIN: usize = 1;
const GHOST: usize = 2;
const MOST_HITS: u16 = 3;

struct S3Fifo<const BYTES: bool> {
    lists: Lists<BYTES, 3, MAIN>,
    capacity: u64,
    small_share: u64,
    ghost_share: u64,
    threshold: u16,
    /// Whether anything has been evicted. Until then, a full small queue overflows into the main.
    has_made_room: bool,
}

impl<const BYTES: bool> S3Fifo<BYTES> {
    fn new(config: &Config) -> Self {
        let capacity = config.capacity.amount();
        Self {
            lists: Lists::new(),
            capacity,
            small_share: config.share(&SMALL_SHARE, capacity).max(1),
            ghost_share: config.share(&GHOST_SHARE, capacity),
            threshold: config.whole(&THRESHOLD) as u16,
            has_made_room: false,
        }
    }

    #[inline(always)]
    fn fits(&self, size: u64) -> bool {
        self.lists.weight_of_both(SMALL, MAIN) <= (self.capacity - size).into()
    }

    /// Promotes from the small queue, and gives second chances in the main one, until an object has
    /// to go. Returns it and its queue.
    #[inline(always)]
    fn next_victim(&mut self) -> (u32, usize) {
        let lists = &mut self.lists;
        if lists.weight(MAIN) <= (self.capacity - self.small_share).into() {
            while !lists.is_empty(SMALL) {
                let oldest = lists.oldest(SMALL);
                if *lists.hits(oldest) < self.threshold {
                    return (oldest, SMALL);
                }
                *lists.hits(oldest) = 0;
                lists.move_to_back(oldest, SMALL, MAIN);
            }
        }
        loop {
            let oldest = lists.oldest(MAIN);
            if *lists.hits(oldest) == 0 {
                return (oldest, MAIN);
            }
            *lists.hits(oldest) -= 1;
            lists.renew(oldest);
        }
    }
}

impl<const BYTES: bool> Algorithm for S3Fifo<BYTES> {
    const BYTES: bool = BYTES;

    fn prepare(&mut self, objects: usize) -> usize {
        self.lists.reserve(objects);
        usize::MAX
    }

    #[inline(always)]
    fn prefetch(&self, coming: Request) {
        self.lists.prefetch(coming.id);
    }

    fn contains(&self, id: u32) -> bool {
        self.lists.is_in_first(GHOST, id)
    }

    #[inline(always)]
    fn serve(&mut self, Request { id, size, .. }: Request) -> bool {
        let list = self.lists.list_of(id);
        if list < GHOST {
            let hits = self.lists.hits(id);
            *hits += u16::from(*hits < MOST_HITS);
            return true;
        }
        if size > self.capacity {
            return false;
        }
        if list == GHOST {
            self.lists.remove(id, GHOST);
        }
        while !self.fits(size) {
            self.has_made_room = true;
            match self.next_victim() {
                (victim, SMALL) => {
                    self.lists.evict_to_bounded_ghost(victim, SMALL, GHOST, self.ghost_share)
                }
                (victim, _) => _ = self.lists.remove(victim, MAIN),
            }
        }
        let overflows = !self.has_made_room && self.lists.weight(SMALL) >= self.small_share.into();
        self.lists.push(if list == GHOST || overflows { MAIN } else { SMALL }, id, size);
        false
    }

    fn victim(&mut self, size: u64) -> Option<u32> {
        (size <= self.capacity && !self.fits(size)).then(|| self.next_victim().0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::outcome;

    #[test]
    fn two_hits_earn_the_main_queue_and_one_does_not() {
        // The first fill puts a in the small queue, and b and c in the main one.
        assert_eq!(outcome(&SPEC, Capacity::Objects(3), "abcaadab"), "...HH.H.");
        assert_eq!(outcome(&SPEC, Capacity::Objects(3), "abcadba"), "...H.H.");
    }

    #[test]
    fn a_former_ghost_outlasts_a_scan() {
        assert_eq!(outcome(&SPEC, Capacity::Objects(3), "abcdaefga"), "........H");
    }
}
