//! CLOCK-Pro: LIRS by reference bits.
//!
//! Rule: a newcomer is cold, and on test until the hot hand passes it, even after it is evicted. A page
//! that is requested on test becomes hot, and the cold share grows; a test that runs out shrinks it. The
//! hot hand turns unreferenced hot pages cold while the hot ones are over the rest of the cache.
//! Source: Jiang, Chen and Zhang, USENIX ATC 2005. Departures: the clock is kept as three queues, so a
//! resident's test is seen to have run out only when the cold hand reaches it. Until the first eviction
//! newcomers are hot while they fit. The cold share stays above 1%. By bytes, shares are weighed.
//! State: 24 bytes an object and up to 26 a resident or ghost. By bytes, 8 more an object.

use missmark_memory::Array;

use crate::eviction::Eviction;
use crate::structures::{Lists, array_bytes, lists_bytes};
use crate::{Capacity, Config, Draws, Family, Form, Keeps, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "clock-pro",
    aliases: &["clockpro"],
    summary: "as lirs, with reference bits and a share for cold pages that adapts",
    ..Spec::new(Family::Modern, Units::Both, Draws::Never, Keeps::Ghosts, form)
};

fn form(config: &Config) -> Form {
    // The lists keep sizes in either unit, so their bound is the one by bytes.
    let by_bytes = Config { capacity: Capacity::Bytes(config.capacity.amount()), ..config.clone() };
    let bytes = lists_bytes(&by_bytes, 3, config.capacity.amount().saturating_mul(2))
        + array_bytes::<u64>(config.objects);
    Form::evicting(config, bytes, |config| ClockPro::new(config.capacity.amount()))
}

const HOT: usize = 0;
const COLD: usize = 1;
const GHOST: usize = 2;
/// In a page's `hits`.
const REFERENCED: u16 = 1;
const ON_TEST: u16 = 2;

struct ClockPro {
    lists: Lists<true, 3, HOT>,
    /// Each page's place on the clock, which counts up as pages are put at its head.
    places: Array<u64>,
    head: u64,
    /// The place of the last page that the hot hand passed.
    hot_hand: u64,
    capacity: u64,
    cold_share: u64,
    has_evicted: bool,
    /// The size of the page that is being admitted, and whether it was a ghost.
    newcomer: (u64, bool),
}

impl ClockPro {
    fn new(capacity: u64) -> Self {
        let (lists, places, cold_share) = (Lists::new(), Array::new(), (capacity / 100).max(1));
        Self {
            lists,
            places,
            head: 0,
            hot_hand: 0,
            capacity,
            cold_share,
            has_evicted: false,
            newcomer: (0, false),
        }
    }

    fn mark_at_head(&mut self, id: u32, flags: u16) {
        self.head += 1;
        (self.places[id as usize], *self.lists.hits(id)) = (self.head, flags);
    }

    fn grow_cold(&mut self, size: u64) {
        self.cold_share = self.cold_share.saturating_add(size).min(self.capacity);
    }

    fn shrink_cold(&mut self, size: u64) {
        self.cold_share = self.cold_share.saturating_sub(size).max((self.capacity / 100).max(1));
    }

    /// Passes one hot page, and ends the tests of the ghosts before it.
    fn turn_hot_hand(&mut self) {
        let page = self.lists.oldest(HOT);
        self.hot_hand = self.places[page as usize];
        let list = if *self.lists.hits(page) & REFERENCED != 0 { HOT } else { COLD };
        self.lists.move_to_back(page, HOT, list);
        self.mark_at_head(page, 0);
        self.end_tests();
    }

    fn end_tests(&mut self) {
        while !self.lists.is_empty(GHOST) {
            let is_passed = self.places[self.lists.oldest(GHOST) as usize] < self.hot_hand;
            if !is_passed && self.lists.weight(GHOST) <= self.capacity.into() {
                break;
            }
            let size = self.lists.remove_oldest(GHOST);
            self.shrink_cold(size);
        }
    }

    fn balance(&mut self) {
        while self.lists.weight(HOT) > (self.capacity - self.cold_share).into() {
            self.turn_hot_hand();
        }
    }
}

impl Eviction for ClockPro {
    fn reserve(&mut self, objects: usize) {
        self.lists.reserve(objects);
        self.places.grow(objects);
    }

    #[inline(always)]
    fn prefetch(&self, id: u32) {
        self.lists.prefetch(id);
    }

    #[inline(always)]
    fn contains(&self, id: u32) -> bool {
        self.lists.is_in_first(GHOST, id)
    }

    #[inline(always)]
    fn remembers(&self, id: u32) -> bool {
        self.lists.is_listed(id)
    }

    #[inline(always)]
    fn touch(&mut self, id: u32) -> bool {
        *self.lists.hits(id) |= REFERENCED;
        self.lists.list_of(id) < GHOST
    }

    fn miss(&mut self, id: u32, size: u64) {
        self.newcomer = (size, self.lists.list_of(id) == GHOST);
        if self.newcomer.1 {
            self.lists.remove(id, GHOST);
            self.grow_cold(size);
        }
    }

    fn victim(&mut self) -> u32 {
        loop {
            while self.lists.is_empty(COLD) {
                self.turn_hot_hand();
            }
            let page = self.lists.oldest(COLD);
            let size = self.lists.size(page);
            if *self.lists.hits(page) & ON_TEST != 0 && self.places[page as usize] < self.hot_hand {
                *self.lists.hits(page) ^= ON_TEST;
                self.shrink_cold(size);
            }
            match *self.lists.hits(page) {
                0 | ON_TEST => return page,
                REFERENCED => {
                    self.lists.move_to_back(page, COLD, COLD);
                    self.mark_at_head(page, ON_TEST);
                }
                _ => {
                    self.lists.move_to_back(page, COLD, HOT);
                    self.mark_at_head(page, 0);
                    self.grow_cold(size);
                    self.balance();
                }
            }
        }
    }

    fn evict(&mut self, victim: u32) {
        self.has_evicted = true;
        if *self.lists.hits(victim) == ON_TEST {
            self.lists.move_to_back(victim, COLD, GHOST);
            self.end_tests();
        } else {
            self.remove(victim);
        }
    }

    fn admit(&mut self, id: u32) {
        let (size, was_ghost) = self.newcomer;
        let fits_hot =
            self.lists.weight(HOT) + u128::from(size) <= (self.capacity - self.cold_share).into();
        let is_hot = was_ghost || (fits_hot && !self.has_evicted);
        self.lists.push(if is_hot { HOT } else { COLD }, id, size);
        self.mark_at_head(id, if is_hot { 0 } else { ON_TEST });
        self.balance();
    }

    fn remove(&mut self, id: u32) {
        self.lists.remove(id, self.lists.list_of(id));
    }
}
