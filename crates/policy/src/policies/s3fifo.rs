//! S3-FIFO: a small queue that filters, a main queue, and a ghost.
//!
//! Rule: newcomers join the small queue, and leave it for the main one if hit often enough, else
//! for the ghost. A former ghost joins the main queue, where each hit, up to 3, buys a turn.
//! Source: Yang and others, SOSP 2023. Departures: as in libCacheSim, the first fill overflows
//! into the main queue. The small queue's share is at least 1.
//! State: by objects, 6 bytes an object (count, ghost's stamp) and up to 16 a resident. By bytes, 16
//! an object and up to 22 a resident or ghost.
//!
//! Two FIFO queues, *small* and *main*, and a ghost. Main has what small leaves of *k*.
//!
//! ```text
//! hit:
//!     add one to the object's hits, up to 3
//! miss:
//!     take the key out of the ghost, if it is there
//!     until the newcomer fits:
//!         if main is over its share, or small is empty:
//!             while main's oldest has hits:
//!                 take one away, and renew it
//!             evict main's oldest
//!         else:
//!             while small's oldest has at least `threshold` hits:
//!                 move it to main, with no hits
//!             unless small is now empty, evict its oldest into the ghost
//!     if the key was in the ghost, or small is full and nothing has been evicted yet:
//!         the newcomer joins main
//!     else:
//!         it joins small
//! ```

use std::hint::select_unpredictable;

use missmark_memory::Array;

use crate::driver::{Algorithm, Request};
use crate::lanes::{self, ABSENT, Column, Lane, RESIDENT};
use crate::structures::{Departures, FIRST_STAMP, Lists, Ring, Timeline, array_bytes, lists_bytes};
use crate::{Allowed, Config, Draws, Family, Form, Keeps, Parameter, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "s3fifo",
    aliases: &["s3-fifo"],
    summary: "a small fifo keeps objects that are seldom hit out of the main one",
    parameters: &[SMALL_SHARE, GHOST_SHARE, THRESHOLD],
    grouping: lanes::grouping::<S3FifoLane<false>>(),
    ..Spec::new(Family::Modern, Units::Both, Draws::Never, Keeps::Ghosts, form::<false>)
};

/// With `CLOCK2Q` it is [Clock2Q+](super::clock2q).
pub(super) fn form<const CLOCK2Q: bool>(config: &Config) -> Form {
    if config.is_plain() {
        return lanes::form::<S3FifoLane<CLOCK2Q>>(config);
    }
    let capacity = config.capacity.amount();
    let bytes =
        lists_bytes(config, 3, capacity.saturating_add(config.share(&GHOST_SHARE, capacity)));
    let stamps = if CLOCK2Q { array_bytes::<u64>(config.objects) } else { 0 };
    Form::by_unit(
        config,
        bytes + stamps,
        S3Fifo::<false, CLOCK2Q>::new,
        S3Fifo::<true, CLOCK2Q>::new,
    )
}

pub(super) const SMALL_SHARE: Parameter =
    Parameter::new("small", "0.1", Allowed::Part, "the small queue's share of the cache");
pub(super) const GHOST_SHARE: Parameter =
    Parameter::new("ghost", "0.9", Allowed::Share(10), "the ghost's size, as a share of the cache");
const THRESHOLD: Parameter = Parameter::new(
    "threshold",
    "2",
    Allowed::Whole(1, 3),
    "the hits that earn a place in the main queue",
);

const SMALL: usize = 0;
const MAIN: usize = 1;
const GHOST: usize = 2;
const MOST_HITS: u16 = 3;

/// Under Clock2Q+, the admissions to the small queue after which an object's hits there count.
#[inline(always)]
fn window(small_share: u64) -> u64 {
    small_share.div_ceil(2)
}

type GhostStamps = Timeline<8>;

/// S3-FIFO for equal sizes. A hit need not know an object's queue, and the ghost needs no ids: a
/// key is in it if its stamp is `oldest_ghost` or later.
pub(super) struct S3FifoLane<const CLOCK2Q: bool> {
    small: Ring,
    main: Ring,
    ghost: GhostStamps,
    oldest_ghost: u32,
    ghost_free: u64,
    capacity: u64,
    free: u64,
    small_share: u64,
    /// The count that earns a place in the main queue.
    promoted_at: u8,
}

impl<const CLOCK2Q: bool> S3FifoLane<CLOCK2Q> {
    #[inline(always)]
    fn evict<const N: usize>(&mut self, column: &mut Column<'_, u32, N>) {
        // The cache is full, so the main queue is within its share just when this holds.
        if self.small.len() >= self.small_share {
            while self.small.len() > 0 {
                column.prefetch(self.small.upcoming());
                let is_too_new = CLOCK2Q && self.small.len() <= window(self.small_share);
                let oldest = self.small.pop();
                if is_too_new || *column.count(oldest) < self.promoted_at {
                    *column.count(oldest) = ABSENT;
                    *column.extra(oldest) = self.ghost.take();
                    let trimmed = self.ghost.without_first(self.oldest_ghost);
                    let is_full = self.ghost_free == 0;
                    self.oldest_ghost = select_unpredictable(is_full, trimmed, self.oldest_ghost);
                    self.ghost_free -= u64::from(!is_full);
                    return;
                }
                *column.count(oldest) = RESIDENT;
                self.main.push(oldest);
            }
        }
        loop {
            column.prefetch(self.main.upcoming());
            let oldest = self.main.pop();
            let count = column.count(oldest);
            *count -= 1;
            if *count == ABSENT {
                return;
            }
            self.main.push(oldest);
        }
    }
}

impl<const CLOCK2Q: bool> Lane for S3FifoLane<CLOCK2Q> {
    type Extra = u32;

    fn new(config: &Config) -> Self {
        let capacity = config.capacity.amount();
        Self {
            small: Ring::default(),
            main: Ring::default(),
            ghost: Timeline::new(u32::MAX),
            oldest_ghost: FIRST_STAMP,
            ghost_free: config.share(&GHOST_SHARE, capacity),
            capacity,
            free: capacity,
            small_share: config.share(&SMALL_SHARE, capacity).max(1),
            promoted_at: RESIDENT + if CLOCK2Q { 1 } else { config.whole(&THRESHOLD) as u8 },
        }
    }

    fn bytes(config: &Config) -> u64 {
        2 * Ring::bytes(config.most_residents()) + GhostStamps::bytes(config.objects)
    }

    #[inline(always)]
    fn is_ghost(&self, stamp: u32) -> bool {
        stamp >= self.oldest_ghost
    }

    fn highest_count(_: &Config) -> u8 {
        RESIDENT + if CLOCK2Q { 1 } else { MOST_HITS as u8 }
    }

    fn prepare<const N: usize>(&mut self, mut column: Column<'_, u32, N>) -> usize {
        let objects = column.objects();
        self.small.reserve(self.capacity.min(objects as u64));
        self.main.reserve(self.capacity.min(objects as u64));
        self.ghost.prepare(objects, self.oldest_ghost, |new| {
            (0..objects as u32).for_each(|id| *column.extra(id) = new.of(*column.extra(id)));
            self.oldest_ghost = FIRST_STAMP;
        })
    }

    #[inline(always)]
    fn admit<const N: usize>(&mut self, id: u32, mut column: Column<'_, u32, N>) {
        let joins_main = if self.free > 0 {
            self.free -= 1;
            self.small.len() >= self.small_share
        } else {
            let stamp = std::mem::take(column.extra(id));
            let was_ghost = stamp >= self.oldest_ghost;
            self.ghost.release(select_unpredictable(was_ghost, stamp, 0));
            self.ghost_free += u64::from(was_ghost);
            self.evict(&mut column);
            was_ghost
        };
        *column.count(id) = RESIDENT;
        self.main.push_if(joins_main, id);
        self.small.push_if(!joins_main, id);
        // Every hit is counted, so those that came too soon are taken back as the window passes.
        if CLOCK2Q && !joins_main && self.small.len() > window(self.small_share) {
            *column.count(self.small.before_newest(window(self.small_share))) = RESIDENT;
        }
    }
}

/// S3-FIFO that weighs its queues and names its victims.
struct S3Fifo<const BYTES: bool, const CLOCK2Q: bool> {
    lists: Lists<BYTES, 3, MAIN>,
    capacity: u64,
    small_share: u64,
    ghost_share: u64,
    threshold: u16,
    /// Whether anything has been evicted. Until then, a full small queue overflows into the main.
    has_made_room: bool,
    /// Under Clock2Q+, the weight of all admissions to the small queue, and that sum at each object's own.
    admitted: u64,
    stamps: Array<u64>,
}

impl<const BYTES: bool, const CLOCK2Q: bool> S3Fifo<BYTES, CLOCK2Q> {
    fn new(config: &Config) -> Self {
        let capacity = config.capacity.amount();
        Self {
            lists: Lists::new(),
            capacity,
            small_share: config.share(&SMALL_SHARE, capacity).max(1),
            ghost_share: config.share(&GHOST_SHARE, capacity),
            threshold: if CLOCK2Q { 1 } else { config.whole(&THRESHOLD) as u16 },
            has_made_room: false,
            admitted: 0,
            stamps: Array::new(),
        }
    }

    #[inline(always)]
    fn fits(&self, size: u64) -> bool {
        self.lists.weight_of_both(SMALL, MAIN) <= (self.capacity - size).into()
    }

    /// Promotes from the small queue, and gives second chances in the main one, until an object has
    /// to go. Returns it and its queue.
    #[inline(always)]
    fn next_victim(&mut self) -> (u32, usize) {
        let lists = &mut self.lists;
        if lists.weight(MAIN) <= (self.capacity - self.small_share).into() {
            while !lists.is_empty(SMALL) {
                let oldest = lists.oldest(SMALL);
                if *lists.hits(oldest) < self.threshold {
                    return (oldest, SMALL);
                }
                *lists.hits(oldest) = 0;
                lists.move_to_back(oldest, SMALL, MAIN);
            }
        }
        loop {
            let oldest = lists.oldest(MAIN);
            if *lists.hits(oldest) == 0 {
                return (oldest, MAIN);
            }
            *lists.hits(oldest) -= 1;
            lists.renew(oldest);
        }
    }
}

impl<const BYTES: bool, const CLOCK2Q: bool> Algorithm for S3Fifo<BYTES, CLOCK2Q> {
    const BYTES: bool = BYTES;

    fn departures(&mut self) -> Option<&mut Departures> {
        Some(&mut self.lists.departures)
    }

    fn prepare(&mut self, objects: usize) -> usize {
        self.lists.reserve(objects);
        self.stamps.grow(if CLOCK2Q { objects } else { 0 });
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
            let hits = self.lists.hits(id);
            if CLOCK2Q {
                let since = self.admitted.wrapping_sub(self.stamps[id as usize]);
                *hits |= u16::from(list == MAIN || since >= window(self.small_share));
            } else {
                *hits += u16::from(*hits < MOST_HITS);
            }
            return true;
        }
        if size > self.capacity {
            return false;
        }
        if list == GHOST {
            self.lists.remove(id, GHOST);
        }
        while !self.fits(size) {
            self.has_made_room = true;
            match self.next_victim() {
                (victim, SMALL) => {
                    self.lists.evict_to_bounded_ghost(victim, SMALL, GHOST, self.ghost_share)
                }
                (victim, _) => _ = self.lists.remove(victim, MAIN),
            }
        }
        let overflows = !self.has_made_room && self.lists.weight(SMALL) >= self.small_share.into();
        self.lists.push(if list == GHOST || overflows { MAIN } else { SMALL }, id, size);
        if CLOCK2Q && list != GHOST && !overflows {
            self.admitted = self.admitted.wrapping_add(size);
            self.stamps[id as usize] = self.admitted;
        }
        false
    }

    fn victim(&mut self, size: u64) -> Option<u32> {
        (size <= self.capacity && !self.fits(size)).then(|| self.next_victim().0)
    }

    #[inline(always)]
    fn remembers(&self, id: u32) -> bool {
        self.lists.is_listed(id)
    }
}
