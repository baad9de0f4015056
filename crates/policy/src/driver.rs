//! The one request loop, compiled for each policy and unit.

pub(crate) use crate::Request;
use crate::admission::AdmissionFilter;
use crate::structures::Departures;
use crate::{Action, Annotation, Keeps, Requests, Simulator};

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
    /// Whether it reads [`Request::next_use`]. If not, every next use is given as 0.
    const OFFLINE: bool = false;
    /// Whether it changes a resident's size itself, when that is served with another.
    const RESIZES: bool = false;

    /// Grows the state to cover ids below `objects`, and returns how many requests, at least 1, may
    /// follow before the next call. Growing and renumbering happen here and not in `serve`, so that
    /// the request loop can keep its counters in registers.
    fn prepare(&mut self, objects: usize) -> usize;

    /// Prefetches the state for `coming`, which is [`LOOKAHEAD`] requests after the next.
    fn prefetch(&self, coming: Request);

    /// Serves a request and says whether it was a hit.
    fn serve(&mut self, request: Request) -> bool;

    fn contains(&self, id: u32) -> bool;

    /// Whether it holds the object as a resident or a ghost, asked only under [`Keeps::Ghosts`]. Any
    /// other id may be given to another object, so the default lets none go. The id has been prepared for.
    fn remembers(&self, _id: u32) -> bool {
        true
    }

    /// The first object that would be evicted to admit one of this size, or `None` if none would.
    /// Called only when [`Config::names_victims`](crate::Config::names_victims) is set.
    fn victim(&mut self, size: u64) -> Option<u32>;

    /// Takes out a resident: it enters no ghost, and nothing ages or adapts. Called only when
    /// [`Config::removes`](crate::Config::removes).
    fn remove(&mut self, id: u32);

    /// Gives the trace's time of the next event, in microseconds.
    fn set_time(&mut self, _micros: u64) {}

    /// Says what the next event is, and when the life of its object [ends](Requests::ends).
    #[inline(always)]
    fn foresee(&mut self, _action: Action, _end: u64) {}

    /// Comes before each event, unless the trace has nothing to say of any.
    #[inline(always)]
    fn annotate(&mut self, _annotation: &Annotation) {}

    /// Where it notes its victims, if it [names them](crate::Config::names_victims).
    fn departures(&mut self) -> Option<&mut Departures> {
        None
    }

    /// As [`Simulator::take_rejections`].
    fn take_rejections(&mut self) -> u64 {
        0
    }

    /// Tells an offline algorithm of an event that it is not given to serve.
    fn skip(&mut self) {}

    /// Brackets the serving of an object that is offered and not requested.
    fn set_offering(&mut self, _is_offering: bool) {}

    fn take_choices(&mut self, _into: &mut Vec<u32>) {}

    fn fault(&self) -> Option<&str> {
        None
    }
}

/// A simulator that lets no id go.
#[cfg(test)]
pub(crate) fn drive(algorithm: impl Algorithm) -> Box<dyn Simulator> {
    drive_keeping(algorithm, Keeps::Everything)
}

pub(crate) fn drive_keeping(algorithm: impl Algorithm, keeps: Keeps) -> Box<dyn Simulator> {
    Box::new(Driver { algorithm, filter: None, keeps })
}

// Simulators run on different cores, so two must not share a CPU cache line. The alignment is two
// lines, because processors fetch lines in adjacent pairs.
#[repr(align(128))]
struct Driver<A> {
    algorithm: A,
    filter: Option<Box<AdmissionFilter>>,
    keeps: Keeps,
}

impl<A: Algorithm> Simulator for Driver<A> {
    fn replay(&mut self, requests: Requests<'_>, hits: &mut [bool]) {
        let mut start = 0;
        while start < requests.ids.len() {
            let end = start + self.prepare(requests.objects).min(requests.ids.len() - start);
            let (ids, hits) = (&requests.ids[start..end], &mut hits[start..end]);
            let sizes = if A::BYTES { &requests.sizes[start..end] } else { &[] };
            let next_uses = if A::OFFLINE { &requests.next_uses[start..end] } else { &[] };
            match &mut self.filter {
                filter
                    if requests.actions.len()
                        + requests.times.len()
                        + requests.annotations.len()
                        > 0 =>
                {
                    let events = requests.part(start..end);
                    act_on_all(&mut self.algorithm, filter.as_deref_mut(), events, hits);
                }
                None => serve_all(&mut self.algorithm, ids, sizes, next_uses, hits),
                Some(filter) => serve_filtered(&mut self.algorithm, filter, ids, sizes, hits),
            }
            start = end;
        }
    }

    fn contains(&self, id: u32) -> bool {
        self.algorithm.contains(id)
    }

    fn prepare(&mut self, objects: usize) -> usize {
        self.filter.iter_mut().for_each(|filter| filter.prepare(objects));
        self.algorithm.prepare(objects)
    }

    fn serve(&mut self, request: Request) -> bool {
        match &mut self.filter {
            None => serve_one(&mut self.algorithm, request),
            Some(filter) => filter.serve(&mut self.algorithm, request),
        }
    }

    fn mark_remembered(&self, marks: &mut [bool]) {
        let (marks, algorithm) = ((0..).zip(marks), &self.algorithm);
        match self.keeps {
            Keeps::Residents => marks.for_each(|(id, mark)| *mark |= algorithm.contains(id)),
            Keeps::Ghosts => marks.for_each(|(id, mark)| *mark |= algorithm.remembers(id)),
            Keeps::Everything => marks.for_each(|(_, mark)| *mark = true),
        }
    }

    fn take_rejections(&mut self) -> u64 {
        self.algorithm.take_rejections()
    }

    fn take_departures(&mut self, into: &mut Vec<u32>) {
        self.algorithm.departures().expect("a tier's policy notes its victims").take(into);
    }

    fn set_filter(&mut self, filter: AdmissionFilter) {
        self.filter = Some(Box::new(filter));
    }

    fn take_choices(&mut self, into: &mut Vec<u32>) {
        self.filter.iter_mut().for_each(|filter| filter.take_choices(into));
        self.algorithm.take_choices(into);
    }

    fn fault(&self) -> Option<&str> {
        self.algorithm.fault()
    }
}

/// One copy of an algorithm's code, for every loop but the plain one.
#[inline(never)]
pub(crate) fn serve_one(algorithm: &mut impl Algorithm, request: Request) -> bool {
    algorithm.serve(request)
}

#[inline(always)]
fn request_at<A: Algorithm>(
    ids: &[u32],
    sizes: &[u64],
    next_uses: &[u64],
    index: usize,
) -> Request {
    Request {
        id: ids[index],
        size: if A::BYTES { sizes[index].max(1) } else { 1 },
        next_use: if A::OFFLINE { next_uses[index] } else { 0 },
    }
}

// A function of its own, so that the compiler knows that no array overlaps `algorithm`.
#[inline(never)]
fn serve_all<A: Algorithm>(
    algorithm: &mut A,
    ids: &[u32],
    sizes: &[u64],
    next_uses: &[u64],
    hits: &mut [bool],
) {
    let len = ids.len();
    let hits = &mut hits[..len];
    let sizes = if A::BYTES { &sizes[..len] } else { sizes };
    let next_uses = if A::OFFLINE { &next_uses[..len] } else { next_uses };
    let request = |index| request_at::<A>(ids, sizes, next_uses, index);
    for coming in LOOKAHEAD..len {
        algorithm.prefetch(request(coming));
        hits[coming - LOOKAHEAD] = algorithm.serve(request(coming - LOOKAHEAD));
    }
    for (index, hit) in hits.iter_mut().enumerate().skip(len.saturating_sub(LOOKAHEAD)) {
        *hit = serve_one(algorithm, request(index));
    }
}

/// Only an online policy has a filter, so there are no next uses.
#[inline(never)]
fn serve_filtered<A: Algorithm>(
    algorithm: &mut A,
    filter: &mut AdmissionFilter,
    ids: &[u32],
    sizes: &[u64],
    hits: &mut [bool],
) {
    let request = |index| request_at::<A>(ids, sizes, &[], index);
    for (index, hit) in hits.iter_mut().enumerate() {
        let coming = request((index + LOOKAHEAD).min(ids.len() - 1));
        algorithm.prefetch(coming);
        filter.prefetch(coming.id);
        *hit = filter.serve(algorithm, request(index));
    }
}

#[inline(never)]
fn act_on_all<A: Algorithm>(
    algorithm: &mut A,
    mut filter: Option<&mut AdmissionFilter>,
    events: Requests<'_>,
    hits: &mut [bool],
) {
    let Requests { ids, sizes, next_uses, actions, times, ends, annotations, .. } = events;
    let request = |index| request_at::<A>(ids, sizes, next_uses, index);
    for (index, hit) in hits.iter_mut().enumerate() {
        let action = actions.get(index).copied().unwrap_or_default();
        times.get(index).into_iter().for_each(|&time| algorithm.set_time(time));
        algorithm.foresee(action, ends.get(index).copied().unwrap_or(u64::MAX));
        annotations.get(index).into_iter().for_each(|it| algorithm.annotate(it));
        algorithm.prefetch(request((index + LOOKAHEAD).min(ids.len() - 1)));
        *hit = match filter.as_deref_mut() {
            None if action.is_ordinary() => algorithm.serve(request(index)),
            filter => act(algorithm, filter, action, request(index)),
        };
    }
}

#[inline(never)]
fn act<A: Algorithm>(
    algorithm: &mut A,
    filter: Option<&mut AdmissionFilter>,
    action: Action,
    request: Request,
) -> bool {
    let is_resident = action != Action::IDLE_DELETE && algorithm.contains(request.id);
    if is_resident
        && (action.is_removal() || action.takes() || A::BYTES && !A::RESIZES && action.is_resized())
    {
        algorithm.remove(request.id);
    }
    let is_served = match action.kind() {
        _ if action.takes() => false,
        Action::OFFER => !is_resident,
        Action::READ | Action::WRITE | Action::STORE => is_resident || !action.stays_out(),
        _ => false,
    };
    let is_offer = action.kind() == Action::OFFER;
    if is_offer {
        algorithm.set_offering(true);
    }
    match filter {
        _ if !is_served => algorithm.skip(),
        Some(filter) => _ = filter.serve(algorithm, request),
        None => _ = serve_one(algorithm, request),
    }
    if is_offer {
        algorithm.set_offering(false);
    }
    is_resident || action == Action::OFFER && !algorithm.contains(request.id)
}
