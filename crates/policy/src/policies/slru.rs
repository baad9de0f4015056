//! SLRU: segmented LRU.
//!
//! Rule: a hit moves an object up one of several equal LRU segments, and a segment over its share
//! hands its oldest down. A miss evicts from the lowest segment that has anything.
//! Source: Karedla, Love and Wherry, IEEE Computer 1994. Departures: as in libCacheSim, there are
//! four segments and not two, and a newcomer joins the lowest that has room.
//! State: by objects, 4 bytes an object and up to 33 a resident. By bytes, 16
//! an object and up to 23 a resident (30 above four segments).
//!
//! The segments have equal shares. If *k* is below `segments`, there is one segment.
//!
//! ```text
//! hit in the top segment:
//!     renew the object
//! hit in another:
//!     move the object up one segment
//!     starting with that segment, and stopping at the first that is within its share:
//!         move its oldest objects down one segment until it is within its share;
//!         the lowest segment evicts them instead
//!         go on to the segment below
//! miss:
//!     until the newcomer fits:
//!         evict the oldest of the lowest segment that is not empty
//!     the newcomer joins the lowest segment with room in its share, or else the lowest
//! ```

use super::slru_equal::{self, EqualSlru};
use crate::driver::{Algorithm, Request};
use crate::structures::{Departures, Lists, lists_bytes};
use crate::{Allowed, Capacity, Config, Draws, Family, Form, Keeps, Parameter, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "slru",
    summary: "lru in segments: a hit moves an object up one, and the lowest evicts",
    parameters: &[SEGMENTS],
    ..Spec::new(Family::Modern, Units::Both, Draws::Never, Keeps::Residents, form)
};

/// Each list that is compiled for costs a bit for every position of the log, so the default of four
/// segments does not pay for sixteen.
fn form(config: &Config) -> Form {
    let bytes = |lists| lists_bytes(config, lists, config.capacity.amount());
    match config.capacity {
        _ if slru_equal::suits(config) => {
            Form::plain(config, slru_equal::state_bytes(config), EqualSlru::new)
        }
        Capacity::Objects(_) => Form::new(bytes(MOST), Slru::<false, MOST>::new),
        _ if config.whole(&SEGMENTS) <= FEW as u64 => Form::new(bytes(FEW), Slru::<true, FEW>::new),
        Capacity::Bytes(_) => Form::new(bytes(MOST), Slru::<true, MOST>::new),
    }
}

const SEGMENTS: Parameter =
    Parameter::new("segments", "4", Allowed::Whole(1, MOST as u64), "how many segments there are");

const TOP: usize = 0;
const FEW: usize = 4;
pub(super) const MOST: usize = 16;

/// How many segments there are.
pub(super) fn segments(config: &Config) -> u64 {
    Some(config.whole(&SEGMENTS)).filter(|&asked| asked <= config.capacity.amount()).unwrap_or(1)
}

struct Slru<const BYTES: bool, const N: usize> {
    /// The segments, numbered from the top down, so that the top's number is a constant.
    segments: Lists<BYTES, N, TOP>,
    lowest: usize,
    share: u64,
    capacity: u64,
    free: u64,
}

impl<const BYTES: bool, const N: usize> Slru<BYTES, N> {
    fn new(config: &Config) -> Self {
        let (capacity, count) = (config.capacity.amount(), segments(config));
        Self {
            segments: Lists::new(),
            lowest: count as usize - 1,
            share: capacity / count,
            capacity,
            free: capacity,
        }
    }

    #[inline(always)]
    fn is_over(&self, segment: usize) -> bool {
        self.segments.weight(segment) > self.share.into()
    }

    #[inline(always)]
    fn demote_overflow(&mut self, mut segment: usize) {
        while segment < self.lowest && self.is_over(segment) {
            while self.is_over(segment) {
                let oldest = self.segments.oldest(segment);
                self.segments.move_to_back(oldest, segment, segment + 1);
            }
            segment += 1;
        }
        while segment == self.lowest && self.is_over(segment) {
            self.free += self.segments.remove_oldest(segment);
        }
    }

    #[inline(always)]
    fn lowest_occupied(&self) -> usize {
        (0..self.lowest + 1).rfind(|&segment| !self.segments.is_empty(segment)).unwrap_or(TOP)
    }
}

impl<const BYTES: bool, const N: usize> Algorithm for Slru<BYTES, N> {
    const BYTES: bool = BYTES;

    fn departures(&mut self) -> Option<&mut Departures> {
        Some(&mut self.segments.departures)
    }

    fn prepare(&mut self, objects: usize) -> usize {
        self.segments.reserve(objects);
        usize::MAX
    }

    #[inline(always)]
    fn prefetch(&self, coming: Request) {
        self.segments.prefetch(coming.id);
    }

    fn contains(&self, id: u32) -> bool {
        self.segments.is_in_first(N, id)
    }

    fn remove(&mut self, id: u32) {
        self.free += self.segments.remove(id, self.segments.list_of(id));
    }

    #[inline(always)]
    fn serve(&mut self, Request { id, size, .. }: Request) -> bool {
        let segment = self.segments.list_of(id);
        if segment == TOP {
            self.segments.renew(id);
            return true;
        }
        if segment < N {
            self.segments.move_to_back(id, segment, segment - 1);
            self.demote_overflow(segment - 1);
            return true;
        }
        if size > self.capacity {
            return false;
        }
        while size > self.free {
            self.free += self.segments.remove_oldest(self.lowest_occupied());
        }
        let has_room = |&segment: &usize| {
            self.segments.weight(segment) + u128::from(size) <= self.share.into()
        };
        self.segments.push((0..self.lowest + 1).rfind(has_room).unwrap_or(self.lowest), id, size);
        self.free -= size;
        false
    }

    fn victim(&mut self, size: u64) -> Option<u32> {
        (size <= self.capacity && size > self.free)
            .then(|| self.segments.oldest(self.lowest_occupied()))
    }
}
