//! What ARC and 2Q share for equal sizes: two orders of objects, with no lists.
//!
//! Each *side* is a [`Timeline`] with two bounds, so evicting or forgetting an object only moves a
//! bound. An object's *place* is its stamp, with [`FREQUENT`] set on that side.
//!
//! ```text
//! stamps ─▶   forgotten │   ghosts   │   residents   │
//!                  oldest_ghost   oldest_resident   now
//! ```

use crate::Config;
use crate::structures::{FIRST_STAMP, Timeline, array_bytes};

/// As the top bit, it lets one comparison find that side's residents.
pub(super) const FREQUENT: u32 = 1 << 31;

type Stamps = Timeline<12>;

/// Whether a side's stamps fit in 31 bits, even with ghosts for ten times the capacity.
pub(super) fn suit(config: &Config) -> bool {
    config.is_plain() && config.capacity.amount() < 1 << 27
}

pub(super) fn state_bytes(config: &Config) -> u64 {
    array_bytes::<u32>(config.objects) + 2 * Stamps::bytes(config.objects)
}

pub(super) fn is_resident(places: &[u32], id: u32, recent: &Side, frequent: &Side) -> bool {
    let place = places.get(id as usize).copied().unwrap_or(0);
    place >= FREQUENT | frequent.oldest_resident
        || (recent.oldest_resident..FREQUENT).contains(&place)
}

#[inline(always)]
pub(super) fn is_remembered(place: u32, recent: &Side, frequent: &Side) -> bool {
    (place >= FREQUENT | frequent.oldest_ghost)
        | (place.cast_signed() >= recent.oldest_ghost.cast_signed())
}

pub(super) struct Side {
    pub timeline: Stamps,
    pub oldest_ghost: u32,
    pub oldest_resident: u32,
    pub ghosts: u32,
    pub residents: u32,
}

impl Side {
    pub fn new() -> Self {
        let (timeline, first) = (Timeline::new(FREQUENT - 1), FIRST_STAMP);
        Self { timeline, oldest_ghost: first, oldest_resident: first, ghosts: 0, residents: 0 }
    }

    /// As [`Timeline::prepare`]. `flag` is the top bit of this side's places.
    pub fn prepare(&mut self, places: &mut [u32], flag: u32) -> usize {
        self.timeline.prepare(places.len(), self.oldest_ghost, |new| {
            for place in places.iter_mut().filter(|place| **place & FREQUENT == flag) {
                *place = flag | new.of(*place ^ flag);
            }
            (self.oldest_ghost, self.oldest_resident) = (FIRST_STAMP, new.of(self.oldest_resident));
        })
    }

    /// Makes the oldest resident a ghost.
    #[inline(always)]
    pub fn evict(&mut self) {
        self.oldest_resident = self.timeline.without_first(self.oldest_resident);
        self.residents -= 1;
        self.ghosts += 1;
    }

    /// Drops the oldest ghost.
    #[inline(always)]
    pub fn forget(&mut self) {
        self.oldest_ghost = self.timeline.without_first(self.oldest_ghost);
        self.ghosts -= 1;
    }

    /// Drops the oldest resident of a side that has no ghosts.
    #[inline(always)]
    pub fn discard(&mut self) {
        self.evict();
        (self.oldest_ghost, self.ghosts) = (self.oldest_resident, 0);
    }

    #[inline(always)]
    pub fn remove_resident(&mut self, stamp: u32) {
        self.timeline.release(stamp);
        self.residents -= 1;
    }

    #[inline(always)]
    pub fn remove_ghost(&mut self, stamp: u32) {
        self.timeline.release(stamp);
        self.ghosts -= 1;
    }
}
