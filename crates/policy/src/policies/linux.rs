//! Linux's page cache, with its two lists and refault distances.
//!
//! Rule: a newcomer joins the inactive list, from whose end victims go, and a second request activates
//! it. A request for the same page as the one before is the rest of one read, and changes nothing.
//! Before an eviction, the oldest active pages are moved back until the inactive list has its share.
//! A victim leaves a shadow with the count of evictions and activations so far. A page that returns
//! after no more of those than there are active pages is activated at once.
//! Source: `mm/workingset.c` and `filemap_read` of Linux 5.9 and later, without the multi-generational
//! LRU. Departures: all pages are unmapped file pages of 4 KiB, read through one descriptor and
//! reclaimed one at a time. A page that is read ahead counts as read once. Shadows are never shrunk.
//! State: 16 bytes an object and up to 22 a resident.
//!
//! Its miss counts have been compared with Linux 6.1's.

use missmark_memory::Array;

use crate::driver::Request;
use crate::eviction::Eviction;
use crate::structures::{Lists, array_bytes, lists_bytes};
use crate::{Config, Draws, Family, Form, Keeps, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "linux",
    summary: "Linux's page cache: an inactive and an active list, and shadows of evicted pages",
    ..Spec::new(Family::Systems, Units::Objects, Draws::Never, Keeps::Ghosts, form)
};

fn form(config: &Config) -> Form {
    let bytes =
        lists_bytes(config, 2, config.capacity.amount()) + array_bytes::<u64>(config.objects);
    Form::evicting_in::<false, _>(config, bytes, |config| PageCache::new(config.capacity.amount()))
}

const INACTIVE: usize = 0;
const ACTIVE: usize = 1;
const NO_PAGE: u32 = u32::MAX;
const PAGES_A_GIB: u64 = 1 << 18;

/// A page's `hits` is its referenced flag.
struct PageCache {
    lists: Lists<false, 2, INACTIVE>,
    /// The age just after each page's eviction, or 0 if it has no shadow.
    shadows: Array<u64>,
    /// The evictions and activations so far.
    age: u64,
    /// The most active pages for each inactive one.
    ratio: u128,
    capacity: u64,
    /// The page of the latest request, and a copy that outlasts an offer.
    previous: u32,
    before_offer: u32,
}

impl PageCache {
    fn new(capacity: u64) -> Self {
        let ratio = (capacity / PAGES_A_GIB * 10).isqrt().max(1).into();
        Self {
            lists: Lists::new(),
            shadows: Array::new(),
            age: 0,
            ratio,
            capacity,
            previous: NO_PAGE,
            before_offer: NO_PAGE,
        }
    }

    /// Whether the page has a shadow that is no further back than this.
    #[inline(always)]
    fn left_within(&self, id: u32, distance: u64) -> bool {
        let shadow = self.shadows[id as usize];
        shadow != 0 && self.age - shadow <= distance
    }
}

impl Eviction for PageCache {
    fn reserve(&mut self, objects: usize) {
        self.lists.reserve(objects);
        self.shadows.grow(objects);
    }

    #[inline(always)]
    fn prefetch(&self, id: u32) {
        self.lists.prefetch(id);
    }

    #[inline(always)]
    fn contains(&self, id: u32) -> bool {
        self.lists.is_in_first(2, id)
    }

    #[inline(always)]
    fn remembers(&self, id: u32) -> bool {
        self.contains(id) || self.left_within(id, self.capacity) || id == self.previous
    }

    #[inline(always)]
    fn touch(&mut self, id: u32) -> bool {
        let list = self.lists.list_of(id);
        let (marks, referenced) = (u16::from(id != self.previous), *self.lists.hits(id));
        *self.lists.hits(id) = referenced | marks;
        if (referenced & marks == 1) & (list == INACTIVE) {
            *self.lists.hits(id) = 0;
            self.lists.move_to_back(id, INACTIVE, ACTIVE);
            self.age += 1;
        }
        list <= ACTIVE
    }

    #[inline(always)]
    fn victim(&mut self) -> u32 {
        while self.lists.weight(INACTIVE) * self.ratio < self.lists.weight(ACTIVE) {
            let oldest = self.lists.oldest(ACTIVE);
            self.lists.move_to_back(oldest, ACTIVE, INACTIVE);
        }
        self.lists.oldest(INACTIVE)
    }

    #[inline(always)]
    fn evict(&mut self, victim: u32) {
        self.lists.remove(victim, INACTIVE);
        self.age += 1;
        self.shadows[victim as usize] = self.age;
    }

    #[inline(always)]
    fn admit(&mut self, id: u32) {
        let is_refault = self.left_within(id, self.lists.weight(ACTIVE) as u64);
        self.shadows[id as usize] = 0;
        self.age += u64::from(is_refault);
        self.lists.push(if is_refault { ACTIVE } else { INACTIVE }, id, 1);
        *self.lists.hits(id) = 1;
    }

    fn remove(&mut self, id: u32) {
        self.lists.remove(id, self.lists.list_of(id));
    }

    #[inline(always)]
    fn after(&mut self, request: Request) {
        self.previous = request.id;
    }

    fn set_offering(&mut self, is_offering: bool) {
        if is_offering {
            self.before_offer = self.previous;
        } else {
            self.previous = self.before_offer;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::SPEC;
    use crate::Capacity::Objects;
    use crate::testing::Trace;
    use crate::{Action, Requests};

    #[test]
    fn an_offer_does_not_part_the_pieces() {
        let (trace, mut actions) = (Trace::of("abacdea"), [Action::READ; 7]);
        actions[1] = Action::OFFER;
        let requests =
            Requests { ids: &trace.ids, actions: &actions, objects: 5, ..Requests::default() };
        let mut hits = [false; 7];
        SPEC.build(&trace.config(Objects(2))).replay(requests, &mut hits);
        assert_eq!(hits, [false, false, true, false, false, false, false]);
    }
}
