//! The one request loop, compiled for each policy and unit.

pub(crate) use crate::Request;
use crate::{Requests, Simulator};

/// How many requests before its turn an object's state is prefetched.
pub(crate) const LOOKAHEAD: usize = 24;

/// A whole replacement algorithm, which serves one request at a time.
///
/// A policy that only chooses victims implements [`Eviction`](crate::eviction::Eviction) instead,
/// and is wrapped. A policy implements this itself if it weighs its own lists, as ARC does, or can
/// do without naming victims, as LRU by objects does.
pub(crate) trait Algorithm: Send + 'static {
    /// Whether it reads [`Request::size`]. If not, every size is given as 1.
    const BYTES: bool = false;
    /// Whether it reads [`Request::gap`]. If not, every gap is given as 0.
    const OFFLINE: bool = false;

    /// Grows the state to cover ids below `objects`, and returns how many requests, at least 1, may
    /// follow before the next call. Growing and renumbering happen here and not in `serve`, so that
    /// the request loop can keep its counters in registers.
    fn prepare(&mut self, objects: usize) -> usize;

    /// Prefetches the state for `coming`, which is [`LOOKAHEAD`] requests after the next.
    fn prefetch(&self, coming: Request);

    /// Serves a request and says whether it was a hit.
    fn serve(&mut self, request: Request) -> bool;

    fn contains(&self, id: u32) -> bool;

    /// See [`Simulator::victim`]. An algorithm that cannot name one must not be built when
    /// [`Config::names_victims`](crate::Config::names_victims) is set.
    fn victim(&mut self, _size: u64) -> Option<u32> {
        None
    }

    fn take_choices(&mut self, _into: &mut Vec<u32>) {}

    fn fault(&self) -> Option<&str> {
        None
    }
}

pub(crate) fn drive(algorithm: impl Algorithm) -> Box<dyn Simulator> {
    Box::new(Driver(algorithm))
}

// Simulators run on different cores, so two must not share a CPU cache line. The alignment is two
// lines, because processors fetch lines in adjacent pairs.
#[repr(align(128))]
struct Driver<A>(A);

impl<A: Algorithm> Simulator for Driver<A> {
    fn replay(&mut self, requests: Requests<'_>, hits: &mut [bool]) {
        let mut start = 0;
        while start < requests.ids.len() {
            let end = start + self.0.prepare(requests.objects).min(requests.ids.len() - start);
            let sizes = if A::BYTES { &requests.sizes[start..end] } else { &[] };
            let gaps = if A::OFFLINE { &requests.gaps[start..end] } else { &[] };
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

// A function of its own, so that the compiler knows that no array overlaps `algorithm`.
#[inline(never)]
fn serve_all<A: Algorithm>(
    algorithm: &mut A,
    ids: &[u32],
    sizes: &[u64],
    gaps: &[u64],
    hits: &mut [bool],
) {
    let len = ids.len();
    let hits = &mut hits[..len];
    let sizes = if A::BYTES { &sizes[..len] } else { sizes };
    let gaps = if A::OFFLINE { &gaps[..len] } else { gaps };
    let request = |index: usize| Request {
        id: ids[index],
        size: if A::BYTES { sizes[index].max(1) } else { 1 },
        gap: if A::OFFLINE { gaps[index] } else { 0 },
    };
    for coming in LOOKAHEAD..len {
        algorithm.prefetch(request(coming));
        hits[coming - LOOKAHEAD] = algorithm.serve(request(coming - LOOKAHEAD));
    }
    for (index, hit) in hits.iter_mut().enumerate().skip(len.saturating_sub(LOOKAHEAD)) {
        *hit = algorithm.serve(request(index));
    }
}
