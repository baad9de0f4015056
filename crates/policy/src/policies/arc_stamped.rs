//! ARC for equal sizes, with no lists.
//!
//! A ghost gets its keys in the order of their last requests, so T1 with B1 is one LRU order, and
//! T2 with B2 another. Each *side* is a [`Timeline`] with two bounds, and evicting or forgetting an
//! object only moves a bound:
//!
//! ```text
//! stamps ─▶   forgotten │ ghosts: B1 │ residents: T1 │
//!                  oldest_ghost   oldest_resident   now
//! ```

use missmark_memory::{Array, prefetch};

use crate::Config;
use crate::driver::{Algorithm, Request};
use crate::group::LARGEST_MEMBER;
use crate::structures::{FIRST_STAMP, Timeline, array_bytes};

/// Set in the place of an object on the frequent side, so that one comparison finds those in T2.
const FREQUENT: u32 = 1 << 31;

type Stamps = Timeline<12>;

/// Whether the stamps of both sides fit in 31 bits.
pub(super) fn suits(config: &Config) -> bool {
    config.is_plain() && config.capacity.amount() < LARGEST_MEMBER
}

pub(super) fn state_bytes(config: &Config) -> u64 {
    array_bytes::<u32>(config.objects) + 2 * Stamps::bytes(config.objects)
}

struct Side {
    timeline: Stamps,
    oldest_ghost: u32,
    oldest_resident: u32,
    ghosts: u32,
    residents: u32,
}

impl Side {
    fn new() -> Self {
        let (timeline, first) = (Timeline::new(FREQUENT - 1), FIRST_STAMP);
        Self { timeline, oldest_ghost: first, oldest_resident: first, ghosts: 0, residents: 0 }
    }

    /// `flag` is the top bit of this side's places.
    fn prepare(&mut self, places: &mut [u32], flag: u32) -> usize {
        self.timeline.prepare(places.len(), self.oldest_ghost, |new| {
            for place in places.iter_mut().filter(|place| **place & FREQUENT == flag) {
                *place = flag | new.of(*place ^ flag);
            }
            (self.oldest_ghost, self.oldest_resident) = (FIRST_STAMP, new.of(self.oldest_resident));
        })
    }

    #[inline(always)]
    fn evict(&mut self) {
        self.oldest_resident = self.timeline.without_first(self.oldest_resident);
        self.residents -= 1;
        self.ghosts += 1;
    }

    #[inline(always)]
    fn forget(&mut self) {
        self.oldest_ghost = self.timeline.without_first(self.oldest_ghost);
        self.ghosts -= 1;
    }

    /// Takes a key out of the ghost, and returns how far that moves the target this side's way.
    #[inline(always)]
    fn ghost_hit(&mut self, stamp: u32, other_ghosts: u32) -> f64 {
        self.timeline.release(stamp);
        self.ghosts -= 1;
        (f64::from(other_ghosts) / f64::from(self.ghosts + 1)).max(1.0)
    }
}

pub(super) struct StampedArc {
    /// Each object's stamp, and its side.
    places: Array<u32>,
    recent: Side,
    frequent: Side,
    capacity: u32,
    /// The objects that T1 should have: the paper's p.
    target: f64,
}

impl StampedArc {
    pub fn new(config: &Config) -> Self {
        let capacity = config.capacity.amount() as u32;
        Self {
            places: Array::new(),
            recent: Side::new(),
            frequent: Side::new(),
            capacity,
            target: 0.0,
        }
    }

    #[inline(always)]
    fn make_room(&mut self, for_key_from_b2: bool) {
        let (t1, t2) = (self.recent.residents, self.frequent.residents);
        if t1 + t2 == self.capacity {
            let is_over = if for_key_from_b2 {
                f64::from(t1) >= self.target
            } else {
                f64::from(t1) > self.target
            };
            if (is_over & (t1 > 0)) | (t2 == 0) {
                self.recent.evict()
            } else {
                self.frequent.evict()
            }
        }
    }

    #[inline(always)]
    fn admit_new(&mut self, id: u32) {
        let Self { recent, frequent, .. } = self;
        let on_recent_side = recent.residents + recent.ghosts;
        if on_recent_side == self.capacity {
            if recent.ghosts == 0 {
                recent.evict();
            }
            recent.forget();
        } else if on_recent_side + frequent.residents + frequent.ghosts == 2 * self.capacity {
            frequent.forget();
        }
        self.make_room(false);
        self.places[id as usize] = self.recent.timeline.take();
        self.recent.residents += 1;
    }
}

impl Algorithm for StampedArc {
    fn prepare(&mut self, objects: usize) -> usize {
        self.places.grow(objects);
        self.recent
            .prepare(&mut self.places, 0)
            .min(self.frequent.prepare(&mut self.places, FREQUENT))
    }

    #[inline(always)]
    fn prefetch(&self, coming: Request) {
        prefetch(&self.places, coming.id as usize);
    }

    #[inline(always)]
    fn serve(&mut self, Request { id, .. }: Request) -> bool {
        let place = &mut self.places[id as usize];
        let (old, recent, frequent) = (*place, &mut self.recent, &mut self.frequent);
        if old >= FREQUENT | frequent.oldest_resident {
            *place = FREQUENT | frequent.timeline.take();
            frequent.timeline.release(old ^ FREQUENT);
            return true;
        }
        // As signed numbers, the frequent side's places are below all of the recent side's.
        let is_on_recent_side = old.cast_signed() >= recent.oldest_ghost.cast_signed();
        let is_in_b2 = old >= FREQUENT | frequent.oldest_ghost;
        if !(is_on_recent_side | is_in_b2) {
            self.admit_new(id);
            return false;
        }
        *place = FREQUENT | frequent.timeline.take();
        let is_in_t1 = old.cast_signed() >= recent.oldest_resident.cast_signed();
        if is_in_t1 {
            recent.timeline.release(old);
            recent.residents -= 1;
        } else if is_in_b2 {
            self.target =
                (self.target - frequent.ghost_hit(old ^ FREQUENT, recent.ghosts)).max(0.0);
            self.make_room(true);
        } else {
            self.target =
                (self.target + recent.ghost_hit(old, frequent.ghosts)).min(self.capacity.into());
            self.make_room(false);
        }
        self.frequent.residents += 1;
        is_in_t1
    }

    fn contains(&self, id: u32) -> bool {
        let place = self.places.get(id as usize).copied().unwrap_or(0);
        place >= FREQUENT | self.frequent.oldest_resident
            || (self.recent.oldest_resident..FREQUENT).contains(&place)
    }
}
