//! 2Q: a FIFO for newcomers, and an LRU for those that come back.
//!
//! Rule: newcomers join a FIFO, where hits do nothing, and leave it for a ghost. A former ghost
//! joins the main LRU.
//! Source: Johnson and Shasha, VLDB 1994 (the full version). Departures: as in libCacheSim, the
//! main list is held to the rest of the cache even when the FIFO is under its share.
//! State: by objects, 9 bytes an object. By bytes, 16 an object and up to 22 a resident or ghost.
//!
//! A FIFO queue *in*, an LRU list *main*, and a ghost.
//!
//! ```text
//! hit:
//!     renew the object if it is in main; in `in`, do nothing
//! miss:
//!     take the key out of the ghost, if it is there
//!     until the newcomer fits:
//!         if main is not empty, and `in` is within its share:
//!             evict main's oldest
//!         else:
//!             evict the oldest of `in` into the ghost
//!     if the key was in the ghost:
//!         while main is not empty, and main + s > k − the share of `in`:
//!             evict main's oldest
//!         the newcomer joins main
//!     else:
//!         it joins `in`
//! ```

use std::hint::select_unpredictable;

use missmark_memory::{Array, prefetch};

use super::sides::{self, FREQUENT, Side};
use crate::driver::{Algorithm, Request};
use crate::form::Shortcut;
use crate::structures::{Departures, Lists, lists_bytes};
use crate::{Allowed, Config, Draws, Family, Form, Keeps, Parameter, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "2q",
    aliases: &["twoq"],
    summary: "a fifo for newcomers, and an lru for those that return soon after leaving it",
    parameters: &[IN_SHARE, OUT_SHARE],
    ..Spec::new(Family::Modern, Units::Both, Draws::Never, Keeps::Ghosts, form)
};

fn form(config: &Config) -> Form {
    if sides::suit(config) {
        return Form::plain(config, sides::state_bytes(config), StampedTwoQ::new);
    }
    let capacity = config.capacity.amount();
    let bytes = lists_bytes(config, 3, capacity.saturating_add(config.share(&OUT_SHARE, capacity)));
    Form::by_unit(config, bytes, TwoQ::<false>::new, TwoQ::<true>::new)
}

const IN_SHARE: Parameter =
    Parameter::new("in", "0.25", Allowed::Part, "the newcomers' share of the cache");
const OUT_SHARE: Parameter =
    Parameter::new("out", "0.5", Allowed::Share(10), "the ghost's size, as a share of the cache");

/// 2Q for equal sizes. The FIFO with its ghost is one side, and the main list the other.
struct StampedTwoQ {
    places: Array<u32>,
    incoming: Side,
    main: Side,
    capacity: u32,
    in_share: u32,
    ghost_share: u32,
}

impl StampedTwoQ {
    fn new(config: &Config) -> Self {
        let capacity = config.capacity.amount();
        let [in_share, ghost_share] =
            [IN_SHARE, OUT_SHARE].map(|it| config.share(&it, capacity) as u32);
        let (incoming, main) = (Side::new(), Side::new());
        Self {
            places: Array::new(),
            incoming,
            main,
            capacity: capacity as u32,
            in_share,
            ghost_share,
        }
    }
}

impl Shortcut for StampedTwoQ {
    fn prepare(&mut self, objects: usize) -> usize {
        self.places.grow(objects);
        self.incoming
            .prepare(&mut self.places, 0)
            .min(self.main.prepare(&mut self.places, FREQUENT))
    }

    #[inline(always)]
    fn prefetch(&self, coming: Request) {
        prefetch(&self.places, coming.id as usize);
    }

    #[inline(always)]
    fn serve(&mut self, Request { id, .. }: Request) -> bool {
        let (place, incoming, main) =
            (&mut self.places[id as usize], &mut self.incoming, &mut self.main);
        // As signed numbers, the main list's places are below all of the FIFO's.
        let (old, signed) = (*place, place.cast_signed());
        let is_in_main = old >= FREQUENT | main.oldest_resident;
        if is_in_main | (signed >= incoming.oldest_resident.cast_signed()) {
            // A hit in the FIFO takes a stamp too and gives it back, which saves a branch.
            let stamp = main.timeline.take();
            *place = select_unpredictable(is_in_main, FREQUENT | stamp, old);
            main.timeline.release(select_unpredictable(is_in_main, old ^ FREQUENT, stamp));
            return true;
        }
        let was_ghost = signed >= incoming.oldest_ghost.cast_signed();
        if was_ghost {
            incoming.remove_ghost(old);
        }
        if incoming.residents + main.residents == self.capacity {
            if main.residents > 0 && incoming.residents <= self.in_share {
                main.discard();
            } else {
                incoming.evict();
                if incoming.ghosts > self.ghost_share {
                    incoming.forget();
                }
            }
        }
        if was_ghost {
            while main.residents > (self.capacity - self.in_share).saturating_sub(1) {
                main.discard();
            }
            (*place, main.residents) = (FREQUENT | main.timeline.take(), main.residents + 1);
        } else {
            (*place, incoming.residents) = (incoming.timeline.take(), incoming.residents + 1);
        }
        false
    }

    fn contains(&self, id: u32) -> bool {
        sides::is_resident(&self.places, id, &self.incoming, &self.main)
    }

    #[inline(always)]
    fn remembers(&self, id: u32) -> bool {
        sides::is_remembered(self.places[id as usize], &self.incoming, &self.main)
    }
}

const IN: usize = 0;
const MAIN: usize = 1;
const GHOST: usize = 2;

/// 2Q that weighs its lists and names its victims.
struct TwoQ<const BYTES: bool> {
    lists: Lists<BYTES, 3, MAIN>,
    capacity: u64,
    in_share: u64,
    ghost_share: u64,
}

impl<const BYTES: bool> TwoQ<BYTES> {
    fn new(config: &Config) -> Self {
        let capacity = config.capacity.amount();
        Self {
            lists: Lists::new(),
            capacity,
            in_share: config.share(&IN_SHARE, capacity),
            ghost_share: config.share(&OUT_SHARE, capacity),
        }
    }

    #[inline(always)]
    fn fits(&self, size: u64) -> bool {
        self.lists.weight_of_both(IN, MAIN) <= (self.capacity - size).into()
    }

    #[inline(always)]
    fn evicts_from_main(&self) -> bool {
        !self.lists.is_empty(MAIN) && self.lists.weight(IN) <= self.in_share.into()
    }
}

impl<const BYTES: bool> Algorithm for TwoQ<BYTES> {
    const BYTES: bool = BYTES;

    fn departures(&mut self) -> Option<&mut Departures> {
        Some(&mut self.lists.departures)
    }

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

    fn remove(&mut self, id: u32) {
        self.lists.remove(id, self.lists.list_of(id));
    }

    #[inline(always)]
    fn serve(&mut self, Request { id, size, .. }: Request) -> bool {
        let list = self.lists.list_of(id);
        if list < GHOST {
            self.lists.renew_if_hot(id);
            return true;
        }
        if size > self.capacity {
            return false;
        }
        if list == GHOST {
            self.lists.remove(id, GHOST);
        }
        while !self.fits(size) {
            if self.evicts_from_main() {
                self.lists.remove_oldest(MAIN);
            } else {
                let victim = self.lists.oldest(IN);
                self.lists.evict_to_bounded_ghost(victim, IN, GHOST, self.ghost_share);
            }
        }
        if list == GHOST {
            let others_share = (self.capacity - self.in_share).saturating_sub(size);
            while self.lists.weight(MAIN) > others_share.into() {
                self.lists.remove_oldest(MAIN);
            }
            self.lists.push(MAIN, id, size);
        } else {
            self.lists.push(IN, id, size);
        }
        false
    }

    fn victim(&mut self, size: u64) -> Option<u32> {
        let list = if self.evicts_from_main() { MAIN } else { IN };
        (size <= self.capacity && !self.fits(size)).then(|| self.lists.oldest(list))
    }

    #[inline(always)]
    fn remembers(&self, id: u32) -> bool {
        self.lists.is_listed(id)
    }
}
