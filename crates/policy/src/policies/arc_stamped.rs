//! ARC for equal sizes, with no lists.
//!
//! A ghost gets its keys in the order of their last requests, so T1 with B1 is one LRU order, and
//! T2 with B2 another: they are the two [`sides`](super::sides).

use missmark_memory::{Array, prefetch};

use super::sides::{self, FREQUENT, Side};
use crate::Config;
use crate::driver::Request;
use crate::form::Shortcut;

/// Takes a key out of a side's ghost, and returns how far that moves the target that side's way.
#[inline(always)]
fn ghost_hit(side: &mut Side, stamp: u32, other_ghosts: u32) -> f64 {
    side.remove_ghost(stamp);
    (f64::from(other_ghosts) / f64::from(side.ghosts + 1)).max(1.0)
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
            if recent.ghosts == 0 { recent.discard() } else { recent.forget() }
        } else if on_recent_side + frequent.residents + frequent.ghosts == 2 * self.capacity {
            frequent.forget();
        }
        self.make_room(false);
        self.places[id as usize] = self.recent.timeline.take();
        self.recent.residents += 1;
    }
}

impl Shortcut for StampedArc {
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
            recent.remove_resident(old);
        } else if is_in_b2 {
            self.target =
                (self.target - ghost_hit(frequent, old ^ FREQUENT, recent.ghosts)).max(0.0);
            self.make_room(true);
        } else {
            self.target =
                (self.target + ghost_hit(recent, old, frequent.ghosts)).min(self.capacity.into());
            self.make_room(false);
        }
        self.frequent.residents += 1;
        is_in_t1
    }

    fn contains(&self, id: u32) -> bool {
        sides::is_resident(&self.places, id, &self.recent, &self.frequent)
    }

    #[inline(always)]
    fn remembers(&self, id: u32) -> bool {
        sides::is_remembered(self.places[id as usize], &self.recent, &self.frequent)
    }
}
