//! ARC: the adaptive replacement cache.
//!
//! Rule: LRU lists hold the objects requested once (T1) and more often (T2). Each has a ghost, and
//! a request found there moves the target weight of T1 in that list's favour.
//! Source: Megiddo and Modha, FAST 2003. Departures: the target is a real number, as in
//! libCacheSim. By bytes, lists and steps are weighed by size.
//! State by objects: 9 bytes an object, in [`StampedArc`]. By bytes, here: 16 an object and up to 23
//! a resident or ghost.

use super::adaptive::{self, B1, B2, Directory, T1, T2};
use super::arc_stamped::StampedArc;
use super::sides;
use crate::driver::{Algorithm, Request};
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Capacity;
    use crate::testing::outcome;

    #[test]
    fn a_scan_spares_t2_until_a_ghost_raises_the_target() {
        assert_eq!(outcome(&SPEC, Capacity::Objects(2), "aabcda"), ".H...H");
        // b returns from B1, so T1 may keep c, and a goes.
        assert_eq!(outcome(&SPEC, Capacity::Objects(2), "aabcbca"), ".H...H.");
    }
}
