//! The loop for policies that only choose victims: on a miss, evict until the object fits, then
//! admit it.

use crate::Annotation;
use crate::driver::{Algorithm, Request};
use crate::free_space::FreeSpace;
use crate::structures::Departures;

/// An order of eviction, which need not know how much room is left.
///
/// Choosing a victim and removing it are separate steps, so that `admit=tinylfu` can weigh the
/// victim against the newcomer before anything is evicted.
pub(crate) trait Eviction: Send + 'static {
    /// As [`Algorithm::OFFLINE`].
    const OFFLINE: bool = false;

    /// Grows the state to cover ids below `objects`.
    fn reserve(&mut self, objects: usize);

    fn prefetch(&self, id: u32);

    fn contains(&self, id: u32) -> bool;

    /// Notes a request, and says whether its object is resident.
    fn touch(&mut self, id: u32) -> bool;

    /// An object of this weight will be admitted, once room has been made.
    fn miss(&mut self, _id: u32, _size: u64) {}

    /// Names the resident that should go next. The cache is not empty.
    fn victim(&mut self) -> u32;

    /// Removes the resident that [`victim`](Self::victim) has just named.
    fn evict(&mut self, victim: u32);

    fn admit(&mut self, id: u32);

    /// As [`Algorithm::remove`].
    fn remove(&mut self, id: u32);

    /// Ends every request.
    #[inline(always)]
    fn after(&mut self, _request: Request) {}

    /// As [`Algorithm::remembers`].
    fn remembers(&self, _id: u32) -> bool {
        true
    }

    /// As [`Algorithm::set_time`].
    fn set_time(&mut self, _micros: u64) {}

    /// Gives the end of the life of the next object.
    fn set_end(&mut self, _end: u64) {}

    /// As [`Algorithm::annotate`].
    #[inline(always)]
    fn annotate(&mut self, _annotation: &Annotation) {}

    /// As [`Algorithm::skip`].
    fn skip(&mut self) {}

    /// As [`Algorithm::set_offering`].
    fn set_offering(&mut self, _is_offering: bool) {}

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

/// Makes a whole [`Algorithm`] of an [`Eviction`], by tracking the free space for it.
pub(crate) struct EvictionLoop<E, const BYTES: bool> {
    order: E,
    space: FreeSpace<BYTES>,
    /// The victim that the admission filter was just shown. It must be the one evicted, and a
    /// randomized policy could choose another if it were asked again.
    named_victim: Option<u32>,
}

impl<E: Eviction, const BYTES: bool> EvictionLoop<E, BYTES> {
    pub fn new(order: E, capacity: u64) -> Self {
        Self { order, space: FreeSpace::new(capacity), named_victim: None }
    }

    #[inline(always)]
    fn hit_or_admit(&mut self, Request { id, size, .. }: Request) -> bool {
        if self.order.touch(id) {
            return true;
        }
        if self.space.is_oversized(size) {
            return false;
        }
        self.order.miss(id, size);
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
}

impl<E: Eviction, const BYTES: bool> Algorithm for EvictionLoop<E, BYTES> {
    const BYTES: bool = BYTES;
    const OFFLINE: bool = E::OFFLINE;

    fn departures(&mut self) -> Option<&mut Departures> {
        Some(&mut self.space.departures)
    }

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
    fn serve(&mut self, request: Request) -> bool {
        let hit = self.hit_or_admit(request);
        self.order.after(request);
        hit
    }

    #[inline(always)]
    fn remembers(&self, id: u32) -> bool {
        self.order.remembers(id)
    }

    fn set_time(&mut self, micros: u64) {
        self.order.set_time(micros);
    }

    #[inline(always)]
    fn annotate(&mut self, annotation: &Annotation) {
        self.order.annotate(annotation);
    }

    fn skip(&mut self) {
        self.order.skip();
    }

    fn set_offering(&mut self, is_offering: bool) {
        self.order.set_offering(is_offering);
    }

    #[inline(always)]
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
