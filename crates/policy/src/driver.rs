//! The one request loop, compiled for each policy and unit.

pub(crate) use crate::Request;
use crate::{Requests, Simulator};

/// How many requests before its turn an object's state is prefetched.
pub(crate) const LOOKAHEAD: usize = 24;

/// A whole cache, a request at a time. Most policies get this from
/// [`Eviction`](crate::bounded::Eviction); those with a shortcut implement it themselves.
pub(crate) trait Cache: Send + 'static {
    const BYTES: bool = false;
    const OFFLINE: bool = false;

    /// Makes room for ids below `objects`, and returns how many requests, at least 1, may follow
    /// before the next call. With upkeep out of the loop, the counters can stay in registers.
    fn prepare(&mut self, objects: usize) -> usize;

    /// Warns of the request that comes [`LOOKAHEAD`] after the next.
    fn prefetch(&self, coming: Request);

    /// Serves a request and says whether it was a hit.
    fn serve(&mut self, request: Request) -> bool;

    fn contains(&self, id: u32) -> bool;

    /// See [`Simulator::victim`]. A cache that cannot name one must not be built when
    /// [`Config::names_victims`](crate::Config::names_victims) is set.
    fn victim(&mut self, _size: u64) -> Option<u32> {
        None
    }

    fn take_choices(&mut self, _into: &mut Vec<u32>) {}

    fn fault(&self) -> Option<&str> {
        None
    }
}

pub(crate) fn drive(cache: impl Cache) -> Box<dyn Simulator> {
    Box::new(Driver(cache))
}

// Simulators run on different cores, and must not share a cache line or its prefetched twin.
#[repr(align(128))]
struct Driver<C>(C);

impl<C: Cache> Simulator for Driver<C> {
    fn replay(&mut self, requests: Requests<'_>, hits: &mut [bool]) {
        let mut start = 0;
        while start < requests.ids.len() {
            let end = start + self.0.prepare(requests.objects).min(requests.ids.len() - start);
            let sizes = if C::BYTES { &requests.sizes[start..end] } else { &[] };
            let gaps = if C::OFFLINE { &requests.gaps[start..end] } else { &[] };
            serve_all(&mut self.0, &requests.ids[start..end], sizes, gaps, &mut hits[start..end]);
            start = end;
        }
    }

    fn contains(&self, id: u32) -> bool {
        self.0.contains(id)
    }

    fn prepare(&mut self, objects: usize) -> usize {
        self.0.prepare(objects)
    }

    fn serve(&mut self, request: Request) -> bool {
        self.0.serve(request)
    }

    fn prefetch(&self, coming: Request) {
        self.0.prefetch(coming);
    }

    fn victim(&mut self, size: u64) -> Option<u32> {
        self.0.victim(size)
    }

    fn take_choices(&mut self, into: &mut Vec<u32>) {
        self.0.take_choices(into);
    }

    fn fault(&self) -> Option<&str> {
        self.0.fault()
    }
}

// A function of its own, so that the compiler knows that no array overlaps `cache`.
#[inline(never)]
fn serve_all<C: Cache>(cache: &mut C, ids: &[u32], sizes: &[u64], gaps: &[u64], hits: &mut [bool]) {
    let len = ids.len();
    let hits = &mut hits[..len];
    let sizes = if C::BYTES { &sizes[..len] } else { sizes };
    let gaps = if C::OFFLINE { &gaps[..len] } else { gaps };
    let request = |index: usize| Request {
        id: ids[index],
        size: if C::BYTES { sizes[index].max(1) } else { 1 },
        gap: if C::OFFLINE { gaps[index] } else { 0 },
    };
    for coming in LOOKAHEAD..len {
        cache.prefetch(request(coming));
        hits[coming - LOOKAHEAD] = cache.serve(request(coming - LOOKAHEAD));
    }
    for (index, hit) in hits.iter_mut().enumerate().skip(len.saturating_sub(LOOKAHEAD)) {
        *hit = cache.serve(request(index));
    }
}
