//! CAR: CLOCK with adaptive replacement.
//!
//! Rule: as ARC, with T1 and T2 as clocks. A hit sets a bit, and an object that reaches the hand
//! with its bit set loses it and goes to the back of T2.
//! Source: Bansal and Modha, FAST 2004. Departures: the target is a real number. By bytes, lists
//! and steps are weighed by size.
//! State: 8 bytes an object (16 by bytes) and up to 23 a resident or ghost.
//!
//! The lists and the target of [`arc`](super::arc), with T1 and T2 as clocks. `adapt` and `trim` are as there.
//!
//! ```text
//! hit:
//!     set the object's bit
//! miss:
//!     until the newcomer fits:
//!         choose T1 if T2 is empty, or if T1 is not empty and T1 ≥ max(1, p); else choose T2
//!         if the chosen list's oldest has its bit set:
//!             clear the bit, and the object joins T2, or is renewed there
//!         else:
//!             evict it into that list's ghost
//!     if the key is in B1 or B2:
//!         adapt
//!         the newcomer joins T2
//!     else:
//!         if room had to be made:
//!             while T1 + B1 + s > k, and B1 is not empty:  drop B1's oldest
//!             while all + s > 2k, and B2 is not empty:     drop B2's oldest
//!         the newcomer joins T1
//!     trim
//! ```
//!
//! Unlike `arc`, it makes room before a ghost's key moves *p*.

use super::adaptive::{self, B1, B2, Directory, T1, T2};
use crate::driver::{Algorithm, Request};
use crate::structures::Departures;
use crate::{Config, Draws, Family, Form, Keeps, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "car",
    summary: "as arc, with clocks in place of its two lru lists",
    ..Spec::new(Family::Modern, Units::Both, Draws::Never, Keeps::Ghosts, form)
};

fn form(config: &Config) -> Form {
    Form::by_unit(config, adaptive::state_bytes(config), Car::<false>::new, Car::<true>::new)
}

struct Car<const BYTES: bool> {
    directory: Directory<BYTES>,
}

impl<const BYTES: bool> Car<BYTES> {
    fn new(config: &Config) -> Self {
        Self { directory: Directory::new(config) }
    }

    /// Turns the hands until one meets a clear bit, and names that object and its clock.
    #[inline(always)]
    fn next_victim(&mut self) -> (u32, usize) {
        let directory = &mut self.directory;
        loop {
            let t1_is_due = directory.t1_weight() >= directory.target.max(1.0);
            let lists = &mut directory.lists;
            let list = if t1_is_due || lists.is_empty(T2) { T1 } else { T2 };
            let head = lists.oldest(list);
            if std::mem::take(lists.hits(head)) == 0 {
                return (head, list);
            }
            lists.promote(head, T1);
        }
    }
}

impl<const BYTES: bool> Algorithm for Car<BYTES> {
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
        let list = self.directory.lists.list_of(id);
        if list <= T2 {
            *self.directory.lists.hits(id) = 1;
            return true;
        }
        if size > self.directory.capacity {
            return false;
        }
        let needs_room = !self.directory.fits(size);
        while !self.directory.fits(size) {
            let (victim, clock) = self.next_victim();
            self.directory.evict(victim, clock);
        }
        let directory = &mut self.directory;
        if list <= B2 {
            directory.ghost_hit(id, list, size);
            directory.admit(T2, id, size);
            return false;
        }
        if needs_room {
            while directory.recent_side_overflows(size) && !directory.lists.is_empty(B1) {
                directory.lists.remove_oldest(B1);
            }
            directory.trim(B2, size);
        }
        directory.admit(T1, id, size);
        false
    }

    fn victim(&mut self, size: u64) -> Option<u32> {
        (size <= self.directory.capacity && !self.directory.fits(size))
            .then(|| self.next_victim().0)
    }

    #[inline(always)]
    fn remembers(&self, id: u32) -> bool {
        self.directory.lists.is_listed(id)
    }
}
