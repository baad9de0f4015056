//! InnoDB's buffer pool: LRU with midpoint insertion.
//!
//! Rule: a newcomer joins an old sublist of 37%, from whose end victims go. A hit there moves a page to
//! the young sublist only a second or more after its admission, so that a scan cannot.
//! Source: MySQL 8.0. Departures: newcomers fill the young sublist while it is under its share. A hit
//! moves a page even in that sublist's first quarter, and even before the first eviction.
//! State: 16 bytes an object and up to 22 a resident.
//!
//! It [tells the time](#time). It has been checked only against its source.

use missmark_memory::{Array, prefetch};

use crate::driver::Request;
use crate::eviction::Eviction;
use crate::structures::{Lists, RATE, Timer, array_bytes, lists_bytes};
use crate::{Allowed, Config, Draws, Family, Form, Keeps, Parameter, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "innodb",
    summary: "InnoDB's lru: newcomers start near the end, and move up only if hit a second later",
    parameters: &[OLD_SHARE, RATE],
    ..Spec::new(Family::Systems, Units::Objects, Draws::Never, Keeps::Residents, form)
};

fn form(config: &Config) -> Form {
    let bytes =
        lists_bytes(config, 2, config.capacity.amount()) + array_bytes::<u64>(config.objects);
    Form::evicting_in::<false, _>(config, bytes, Midpoint::new)
}

const OLD_SHARE: Parameter =
    Parameter::new("old", "0.37", Allowed::Part, "the old sublist's share");

const YOUNG: usize = 0;
const OLD: usize = 1;

struct Midpoint {
    lists: Lists<false, 2, YOUNG>,
    admitted_at: Array<u64>,
    young_share: u128,
    timer: Timer,
}

impl Midpoint {
    fn new(config: &Config) -> Self {
        let capacity = config.capacity.amount();
        let young_share = (capacity - config.share(&OLD_SHARE, capacity).max(1)).into();
        Self {
            lists: Lists::new(),
            admitted_at: Array::new(),
            young_share,
            timer: Timer::new(config),
        }
    }
}

impl Eviction for Midpoint {
    fn reserve(&mut self, objects: usize) {
        self.lists.reserve(objects);
        self.admitted_at.grow(objects);
    }

    #[inline(always)]
    fn prefetch(&self, id: u32) {
        self.lists.prefetch(id);
        prefetch(&self.admitted_at, id as usize);
    }

    #[inline(always)]
    fn contains(&self, id: u32) -> bool {
        self.lists.is_in_first(2, id)
    }

    #[inline(always)]
    fn touch(&mut self, id: u32) -> bool {
        match self.lists.list_of(id) {
            YOUNG => self.lists.renew(id),
            OLD if self.timer.ticks - self.admitted_at[id as usize]
                >= self.timer.ticks_a_second =>
            {
                self.lists.move_to_back(id, OLD, YOUNG);
                if self.lists.weight(YOUNG) > self.young_share {
                    let oldest = self.lists.oldest(YOUNG);
                    self.lists.move_to_back(oldest, YOUNG, OLD);
                }
            }
            list => return list == OLD,
        }
        true
    }

    /// A full cache has a page in its old sublist.
    #[inline(always)]
    fn victim(&mut self) -> u32 {
        self.lists.oldest(OLD)
    }

    #[inline(always)]
    fn evict(&mut self, victim: u32) {
        self.lists.remove(victim, OLD);
    }

    #[inline(always)]
    fn admit(&mut self, id: u32) {
        self.admitted_at[id as usize] = self.timer.ticks;
        self.lists.push(
            if self.lists.weight(YOUNG) < self.young_share { YOUNG } else { OLD },
            id,
            1,
        );
    }

    fn remove(&mut self, id: u32) {
        self.lists.remove(id, self.lists.list_of(id));
    }

    #[inline(always)]
    fn after(&mut self, _: Request) {
        self.timer.end_request();
    }

    fn set_time(&mut self, micros: u64) {
        self.timer.set(micros);
    }
}
