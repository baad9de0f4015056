//! ARC: the adaptive replacement cache.
//!
//! Rule: LRU lists hold the objects requested once (T1) and more often (T2). Each has a ghost, and
//! a request found there moves the target weight of T1 in that list's favour.
//! Source: Megiddo and Modha, FAST 2003. Departures: the target is a real number, as in
//! libCacheSim. By bytes, lists and steps are weighed by size.
//! State: by objects, 9 bytes an object. By bytes, 16 an object and up to 23
//! a resident or ghost.
//!
//! LRU lists T1 and T2, their ghosts B1 and B2, and a target *p* for T1, which is a real number.
//! *All* is T1 + T2 + B1 + B2.
//!
//! ```text
//! hit:
//!     the object joins T2, or is renewed there
//! miss on a key in B1 or B2:
//!     adapt
//!     make room
//!     the newcomer joins T2
//!     trim
//! any other miss:
//!     while T1 + B1 + s > k:
//!         drop B1's oldest; if B1 is empty, evict T1's oldest and leave no ghost
//!     while all + s > 2k, and B2 is not empty:
//!         drop B2's oldest
//!     make room
//!     the newcomer joins T1
//!     trim
//!
//! adapt:
//!     for a key in B1:  p = min(k, p + s · max(1, B2 / B1))
//!     for a key in B2:  p = max(0, p − s · max(1, B1 / B2))
//!     take the key out of its ghost
//! make room:
//!     until the newcomer fits:
//!         if T1 is not empty, and (T1 > p, or T1 = p and the key was in B2, or T2 is empty):
//!             evict T1's oldest into B1
//!         else:
//!             evict T2's oldest into B2
//! trim:
//!     while all > 2k:
//!         drop B2's oldest, or B1's if B2 is empty
//! ```
//!
//! Trimming is needed because sizes can change.

use super::adaptive::{self, B1, B2, Directory, T1, T2};
use super::arc_stamped::StampedArc;
use super::sides;
use crate::driver::{Algorithm, Request};
use crate::structures::Departures;
use crate::{Config, Draws, Family, Form, Keeps, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "arc",
    summary: "balances recency against frequency by watching what it evicted",
    ..Spec::new(Family::Modern, Units::Both, Draws::Never, Keeps::Ghosts, form)
};

fn form(config: &Config) -> Form {
    if sides::suit(config) {
        return Form::plain(config, sides::state_bytes(config), StampedArc::new);
    }
    Form::by_unit(config, adaptive::state_bytes(config), Arc::<false>::new, Arc::<true>::new)
}

struct Arc<const BYTES: bool> {
    directory: Directory<BYTES>,
}

impl<const BYTES: bool> Arc<BYTES> {
    fn new(config: &Config) -> Self {
        Self { directory: Directory::new(config) }
    }

    #[inline(always)]
    fn evicts_from_t1(&self, for_key_from_b2: bool) -> bool {
        let Directory { lists, target, .. } = &self.directory;
        let t1 = self.directory.t1_weight();
        let is_over = t1 > *target || (for_key_from_b2 && t1 == *target);
        (is_over && !lists.is_empty(T1)) || lists.is_empty(T2)
    }

    #[inline(always)]
    fn make_room(&mut self, size: u64, for_key_from_b2: bool) {
        while !self.directory.fits(size) {
            let list = if self.evicts_from_t1(for_key_from_b2) { T1 } else { T2 };
            let victim = self.directory.lists.oldest(list);
            self.directory.evict(victim, list);
        }
    }
}

impl<const BYTES: bool> Algorithm for Arc<BYTES> {
    const BYTES: bool = BYTES;

    fn departures(&mut self) -> Option<&mut Departures> {
        Some(&mut self.directory.lists.departures)
    }

    fn prepare(&mut self, objects: usize) -> usize {
        self.directory.lists.reserve(objects);
        usize::MAX
    }

    #[inline(always)]
    fn prefetch(&self, coming: Request) {
        self.directory.lists.prefetch(coming.id);
    }

    fn contains(&self, id: u32) -> bool {
        self.directory.lists.is_in_first(B1, id)
    }

    fn remove(&mut self, id: u32) {
        self.directory.remove(id);
    }

    #[inline(always)]
    fn serve(&mut self, Request { id, size, .. }: Request) -> bool {
        let directory = &mut self.directory;
        let list = directory.lists.list_of(id);
        if list <= T2 {
            directory.lists.promote(id, T1);
            return true;
        }
        if size > directory.capacity {
            return false;
        }
        if list <= B2 {
            directory.ghost_hit(id, list, size);
            self.make_room(size, list == B2);
            self.directory.admit(T2, id, size);
            return false;
        }
        while directory.recent_side_overflows(size) {
            directory.lists.remove_oldest(if directory.lists.is_empty(B1) { T1 } else { B1 });
        }
        directory.trim(B2, size);
        self.make_room(size, false);
        self.directory.admit(T1, id, size);
        false
    }

    fn victim(&mut self, size: u64) -> Option<u32> {
        let list = if self.evicts_from_t1(false) { T1 } else { T2 };
        let directory = &mut self.directory;
        (size <= directory.capacity && !directory.fits(size)).then(|| directory.lists.oldest(list))
    }

    #[inline(always)]
    fn remembers(&self, id: u32) -> bool {
        self.directory.lists.is_listed(id)
    }
}
