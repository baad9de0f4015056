//! The loop for policies that only choose victims: on a miss, evict until the object fits, then
//! admit it.

use crate::driver::{Algorithm, Request, drive};
use crate::free_space::FreeSpace;
use crate::{Capacity, Simulator};

/// An order of eviction, which knows nothing of sizes.
///
/// Choosing a victim and removing it are separate steps, so that `admit=tinylfu` can weigh the
/// victim against the newcomer before anything is evicted.
pub(crate) trait Eviction: Send + 'static {
    /// Grows the state to cover ids below `objects`.
    fn reserve(&mut self, objects: usize);

    fn prefetch(&self, id: u32);

    fn contains(&self, id: u32) -> bool;

    /// Notes a request, and says whether its object is resident.
    fn touch(&mut self, id: u32) -> bool;

    /// Names the resident that should go next. The cache is not empty.
    fn victim(&mut self) -> u32;

    /// Removes the resident that [`victim`](Self::victim) has just named.
    fn evict(&mut self, victim: u32);

    fn admit(&mut self, id: u32);

    /// As [`Algorithm::remove`].
    fn remove(&mut self, id: u32);

    /// Whether evictions, once begun, go on until the cache is empty.
    fn flushes(&self) -> bool {
        false
    }

    /// A guess at a victim several evictions from now, only for prefetching.
    fn later_victim(&self) -> Option<u32> {
        None
    }

    fn take_choices(&mut self, _into: &mut Vec<u32>) {}
}

pub(crate) fn build(order: impl Eviction, capacity: Capacity) -> Box<dyn Simulator> {
    match capacity {
        Capacity::Objects(objects) => by_objects(order, objects),
        Capacity::Bytes(bytes) => by_bytes(order, bytes),
    }
}

pub(crate) fn by_objects(order: impl Eviction, objects: u64) -> Box<dyn Simulator> {
    drive(EvictionLoop { order, space: FreeSpace::<false>::new(objects), named_victim: None })
}

pub(crate) fn by_bytes(order: impl Eviction, bytes: u64) -> Box<dyn Simulator> {
    drive(EvictionLoop { order, space: FreeSpace::<true>::new(bytes), named_victim: None })
}

/// Makes a whole [`Algorithm`] of an [`Eviction`], by tracking the free space for it.
struct EvictionLoop<E, const BYTES: bool> {
    order: E,
    space: FreeSpace<BYTES>,
    /// The victim that the admission filter was just shown. It must be the one evicted, and a
    /// randomized policy could choose another if it were asked again.
    named_victim: Option<u32>,
}

impl<E: Eviction, const BYTES: bool> Algorithm for EvictionLoop<E, BYTES> {
    const BYTES: bool = BYTES;

    fn prepare(&mut self, objects: usize) -> usize {
        self.order.reserve(objects);
        self.space.reserve(objects);
        usize::MAX
    }

    #[inline(always)]
    fn prefetch(&self, coming: Request) {
        self.order.prefetch(coming.id);
    }

    #[inline(always)]
    fn serve(&mut self, Request { id, size, .. }: Request) -> bool {
        if self.order.touch(id) {
            return true;
        }
        if self.space.is_oversized(size) {
            return false;
        }
        let flushes = self.order.flushes() && !self.space.fits(size);
        while !self.space.fits(if flushes { self.space.capacity() } else { size }) {
            let victim = self.named_victim.take().unwrap_or_else(
                #[inline(always)]
                || self.order.victim(),
            );
            self.order.evict(victim);
            self.space.release(victim);
            if let Some(later) = self.order.later_victim() {
                self.order.prefetch(later);
                self.space.prefetch(later);
            }
            if !BYTES && !flushes {
                break;
            }
        }
        self.space.take(id, size);
        self.order.admit(id);
        false
    }

    fn contains(&self, id: u32) -> bool {
        self.order.contains(id)
    }

    fn victim(&mut self, size: u64) -> Option<u32> {
        let needs_room = !self.space.fits(size) && !self.space.is_oversized(size);
        self.named_victim = needs_room.then(|| self.order.victim());
        self.named_victim
    }

    fn remove(&mut self, id: u32) {
        self.order.remove(id);
        self.space.release(id);
    }

    fn take_choices(&mut self, into: &mut Vec<u32>) {
        self.order.take_choices(into);
    }
}
