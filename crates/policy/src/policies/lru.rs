//! LRU: least recently used.
//!
//! Rule: evict the resident whose last request is the oldest.
//! Source: Sleator and Tarjan, CACM 1985, among many. Departures: none.
//! State: by objects, 7 bytes an object (its stamp, and its share of the live bits and their ranks).
//! By bytes, 16.4 bytes an object (stamp, size, two logged sizes), or 28.4 from 4 GiB up. Under a
//! filter, or by bytes under removals, up to 12 an object and 12.4 a resident (the log).

use missmark_memory::{Array, prefetch};

use super::lru_bytes;
use crate::driver::{Algorithm, Request};
use crate::eviction::Eviction;
use crate::group::{GroupAlgorithm, drive_group};
use crate::structures::{FIRST_STAMP, LogQueue, Timeline, array_bytes};
use crate::{Config, Draws, Family, Form, Grouping, Keeps, Sharing, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "lru",
    summary: "evicts the least recently requested",
    grouping: Some(Grouping {
        sharing: Sharing::Nested,
        fewest_members: 2,
        build: |configs| drive_group(NestedLru::new(configs)),
        state_bytes: |configs| stamped_bytes(&configs[0]),
    }),
    ..Spec::new(Family::Classic, Units::Both, Draws::Never, Keeps::Residents, form)
};

fn form(config: &Config) -> Form {
    if config.capacity.is_bytes() && config.allows_shortcut() {
        return lru_bytes::form(config);
    }
    if config.capacity.is_bytes() || config.names_victims {
        return Lru::form(config);
    }
    Form::new(stamped_bytes(config), |config| StampedLru::new(config.capacity.amount(), u32::MAX))
}

type Stamps = Timeline<16>;

fn stamped_bytes(config: &Config) -> u64 {
    array_bytes::<u32>(config.objects) + Stamps::bytes(config.objects)
}

/// One capacity's view of the stamps: an object is resident if its stamp is `oldest` or later.
struct Extent {
    oldest: u32,
    free: u64,
}

impl Extent {
    #[inline(always)]
    fn make_room(&mut self, timeline: &Stamps) {
        if self.free == 0 {
            self.oldest = timeline.without_first(self.oldest);
        } else {
            self.free -= 1;
        }
    }
}

/// `extents` are in rising order of capacity.
fn prepare(
    timeline: &mut Stamps,
    stamps: &mut Array<u32>,
    extents: &mut [Extent],
    objects: usize,
) -> usize {
    stamps.grow(objects);
    timeline.prepare(objects, extents[extents.len() - 1].oldest, |new| {
        stamps.iter_mut().for_each(|stamp| *stamp = new.of(*stamp));
        extents.iter_mut().for_each(|extent| extent.oldest = new.of(extent.oldest));
    })
}

/// LRU for equal sizes, with no list: each request takes the next stamp of a [`Timeline`].
struct StampedLru {
    stamps: Array<u32>,
    timeline: Stamps,
    extent: Extent,
}

impl StampedLru {
    fn new(capacity: u64, highest_stamp: u32) -> Self {
        let extent = Extent { oldest: FIRST_STAMP, free: capacity };
        Self { stamps: Array::new(), timeline: Timeline::new(highest_stamp), extent }
    }
}

impl Algorithm for StampedLru {
    fn prepare(&mut self, objects: usize) -> usize {
        prepare(
            &mut self.timeline,
            &mut self.stamps,
            std::slice::from_mut(&mut self.extent),
            objects,
        )
    }

    #[inline(always)]
    fn prefetch(&self, coming: Request) {
        prefetch(&self.stamps, coming.id as usize);
    }

    #[inline(always)]
    fn serve(&mut self, request: Request) -> bool {
        let last = std::mem::replace(&mut self.stamps[request.id as usize], self.timeline.take());
        if last >= self.extent.oldest {
            self.timeline.release(last);
            return true;
        }
        self.extent.make_room(&self.timeline);
        false
    }

    fn contains(&self, id: u32) -> bool {
        self.stamps.get(id as usize).is_some_and(|&stamp| stamp >= self.extent.oldest)
    }

    fn victim(&mut self, _: u64) -> Option<u32> {
        unreachable!("a run that asks for victims takes the other form")
    }

    fn remove(&mut self, id: u32) {
        self.timeline.release(std::mem::take(&mut self.stamps[id as usize]));
        self.extent.free += 1;
    }
}

/// Several capacities on one set of stamps. A larger one is looked at only after a miss in the smaller.
struct NestedLru {
    stamps: Array<u32>,
    timeline: Stamps,
    extents: Vec<Extent>,
}

impl NestedLru {
    fn new(configs: &[Config]) -> Self {
        let extent =
            |config: &Config| Extent { oldest: FIRST_STAMP, free: config.capacity.amount() };
        let extents = configs.iter().map(extent).collect();
        Self { stamps: Array::new(), timeline: Timeline::new(u32::MAX), extents }
    }
}

impl GroupAlgorithm for NestedLru {
    fn prepare(&mut self, objects: usize) -> usize {
        prepare(&mut self.timeline, &mut self.stamps, &mut self.extents, objects)
    }

    #[inline(always)]
    fn prefetch(&self, id: u32) {
        prefetch(&self.stamps, id as usize);
    }

    #[inline(always)]
    fn serve(&mut self, id: u32) -> u8 {
        let last = std::mem::replace(&mut self.stamps[id as usize], self.timeline.take());
        let mut misses = 0;
        for extent in self.extents.iter_mut().take_while(|extent| last < extent.oldest) {
            extent.make_room(&self.timeline);
            misses += 1;
        }
        self.timeline.release(last);
        misses
    }

    #[inline(always)]
    fn remembers(&self, id: u32) -> bool {
        self.stamps[id as usize] >= self.extents[self.extents.len() - 1].oldest
    }
}

/// LRU that names its victims, as removal by bytes and `admit=tinylfu` require.
type Lru = Recency<false>;

/// The residents in order of their last request. The victim is the oldest, or with `NEWEST` the
/// newest, which is MRU.
#[derive(Default)]
pub(super) struct Recency<const NEWEST: bool> {
    /// Each object's position in `queue`, or 0 if it is not resident.
    positions: Array<u32>,
    queue: LogQueue,
}

impl<const NEWEST: bool> Recency<NEWEST> {
    pub fn form(config: &Config) -> Form {
        let bytes = array_bytes::<u32>(config.objects) + LogQueue::bytes(config.most_residents());
        Form::evicting(config, bytes, |_| Self::default())
    }
}

impl<const NEWEST: bool> Eviction for Recency<NEWEST> {
    fn reserve(&mut self, objects: usize) {
        self.positions.grow(objects);
    }

    #[inline(always)]
    fn prefetch(&self, id: u32) {
        prefetch(&self.positions, id as usize);
    }

    fn contains(&self, id: u32) -> bool {
        self.positions.get(id as usize).is_some_and(|&position| position != 0)
    }

    #[inline(always)]
    fn touch(&mut self, id: u32) -> bool {
        let position = self.positions[id as usize];
        if position != 0 {
            self.queue.renew(id, &mut self.positions);
        }
        position != 0
    }

    #[inline(always)]
    fn victim(&mut self) -> u32 {
        if NEWEST { self.queue.newest() } else { self.queue.oldest() }
    }

    #[inline(always)]
    fn evict(&mut self, victim: u32) {
        if NEWEST {
            self.queue.remove_newest();
        } else {
            self.queue.remove_oldest();
        }
        self.positions[victim as usize] = 0;
    }

    #[inline(always)]
    fn admit(&mut self, id: u32) {
        self.queue.push(id, &mut self.positions);
    }

    fn remove(&mut self, id: u32) {
        self.queue.remove(std::mem::take(&mut self.positions[id as usize]));
    }

    #[inline(always)]
    fn later_victim(&self) -> Option<u32> {
        if NEWEST { None } else { self.queue.upcoming() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::driver::drive;
    use crate::testing::{Trace, by_objects};

    #[test]
    fn narrow_stamps_give_the_same_hits() {
        let trace = Trace::skewed(30_000, 400);
        for (capacity, stamp_limit) in
            [(1, 3), (1, 64), (62, 64), (100, 128), (100, 255), (500, 1000)]
        {
            let narrow = trace.replay(&mut *drive(StampedLru::new(capacity, stamp_limit)), 500);
            let queued = trace.replay(&mut *by_objects(Lru::default(), capacity), 500);
            assert!(narrow == queued, "capacity {capacity}, limit {stamp_limit}");
        }
    }
}
