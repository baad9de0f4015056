//! The lives of a key-value cache's keys, which are the same whatever the cache holds.
//!
//! Requests and invalidations go in, and out come reads that know whether their key is alive,
//! stores, and a removal wherever a life ends.

use std::hint::select_unpredictable;
use std::ops::Range;

use missmark_action::Action;
use missmark_memory::{Array, footprint, prefetch};
use missmark_message::{Reason, advise};
use missmark_server::Makeup;
use missmark_trace::{Chunk, Columns, Description, Invalidation, Op, Problem, Totals, Ttl};

use crate::allocations::Allocations;
use crate::mark::{ALIVE, DELETED, FATE, RESIZED, START, WRITE};
use crate::terms::Terms;
use crate::unwritten::Unwritten;
use crate::weights::Weights;
use crate::{AHEAD, Fill, KeyValue};

/// The action of a request with this mark, and the mark with [`START`] if that applies.
fn step(mark: u8, fill: Fill) -> (Action, u8) {
    let (fate, is_write) = (mark & FATE, mark & WRITE != 0);
    let fills = fill == Fill::All || fill == Fill::Live && fate == ALIVE;
    let read = Action::READ.staying_out(!fills).cold((fate + 1) & FATE);
    let action = if is_write { Action::STORE } else { read }.resized(mark & RESIZED != 0);
    (action, if is_write || fills && fate != ALIVE { mark | START } else { mark })
}

pub(super) struct Lives {
    overhead: u64,
    /// Whether a read starts a life.
    fills: bool,
    allocations: Option<Box<Allocations>>,
    /// Counted in a server's log, until it shows a preload.
    pub unwritten: Option<Unwritten>,
    pub preloaded: u64,
    /// The [`step`] for each mark.
    steps: [(Action, u8); START as usize],
    fates: Array<u8>,
    /// `None` unless a life can run out.
    terms: Option<Terms>,
    weights: Weights,
    now: u64,
    /// The shortest TTL so far, so that no life that starts now can end sooner.
    shortest_ttl: Ttl,
    /// No life ends before this time. Until then the terms can lag, and are worked out in bulk.
    quiet_until: u64,
    /// How many requests of the chunk at hand the terms have taken in.
    settled: usize,
    /// The marks of the requests of the chunk at hand.
    marks: Vec<u8>,
    wanted: Columns,
    reads: u64,
    pub ttl_changes: u64,
    /// The ids, actions, sizes and times of the events of the chunk at hand.
    events: Chunk,
}

impl Lives {
    pub fn new(rules: KeyValue, trace: &Description, wanted: Columns) -> Self {
        let KeyValue { fill, server, ttl, ttl_is_seconds, overhead } = rules;
        let ttl = if ttl_is_seconds { ttl } else { trace.given_time_unit.in_seconds(ttl) };
        let can_expire = trace.columns.times && (trace.columns.ttls || ttl != Ttl::NONE);
        Self {
            overhead,
            fills: fill == Fill::All,
            allocations: server
                .filter(|_| wanted.sizes && trace.columns.sizes)
                .map(|it| Box::new(Allocations::new(it))),
            unwritten: (trace.columns.makeups
                || trace.format == "memcached-watch"
                || server.is_some() && fill == Fill::Live)
                .then(Unwritten::default),
            preloaded: 0,
            steps: std::array::from_fn(|mark| step(mark as u8, fill)),
            fates: Array::new(),
            terms: can_expire.then(|| Terms::new(ttl, trace.time_decimals)),
            weights: Weights::default(),
            now: 0,
            shortest_ttl: if ttl == Ttl::NONE { Ttl::ENDLESS } else { ttl },
            quiet_until: 0,
            settled: 0,
            marks: Vec::new(),
            wanted: wanted.and(trace.columns),
            reads: 0,
            ttl_changes: 0,
            events: Chunk::default(),
        }
    }

    /// The footprint is the most that the keys have weighed together, each at its latest size.
    pub fn totals(&self) -> Totals {
        let footprint = self.weights.most.try_into().unwrap_or(u64::MAX);
        let footprint = self.allocations.as_ref().map_or(footprint, |it| it.footprint());
        Totals { requests: self.reads, objects: self.fates.len() as u64, footprint }
    }

    /// The writes whose sizes are estimates, under a server.
    pub fn estimates(&self) -> u64 {
        self.allocations.as_ref().map_or(0, |it| it.estimates)
    }

    pub fn memory(&self, more: u64) -> u64 {
        let objects = self.fates.len() as u64 + more;
        footprint(objects)
            + self.terms.as_ref().map_or(0, |terms| terms.memory(more))
            + u64::from(self.wanted.sizes) * footprint(8 * objects)
            + u64::from(self.allocations.is_some()) * Allocations::memory(objects)
            + u64::from(self.unwritten.is_some()) * Unwritten::memory(objects)
            + self.marks.capacity() as u64
            + 24 * self.events.ids.capacity() as u64
    }

    /// Replaces the chunk's requests and invalidations by their events.
    pub fn follow(&mut self, chunk: &mut Chunk) -> Result<(), Problem> {
        let has_preload =
            chunk.makeups.iter().fold(0, |bits, it| bits | it) & Makeup::PRELOADED != 0;
        if has_preload {
            self.unwritten = None;
            // A preloaded size is the whole weight.
            let sizes = chunk.values.sizes.iter_mut().zip(&chunk.values.makeups);
            sizes.for_each(|(size, it)| {
                *size = size.saturating_sub(self.overhead * u64::from(it & Makeup::PRELOADED != 0))
            });
        }
        self.unwritten.iter_mut().for_each(|it| it.count(chunk));
        self.prepare(chunk)?;
        let mut done = 0;
        for invalidation in &chunk.invalidations {
            let until = invalidation.after as usize;
            self.take_requests(chunk, std::mem::replace(&mut done, until)..until);
            self.take_invalidation(chunk, invalidation);
        }
        self.take_requests(chunk, done..chunk.ids.len());
        self.settle(chunk, chunk.ids.len());
        self.reads += self.events.requests() as u64;
        let is_request = |action: &Action| {
            matches!(action.kind(), Action::READ | Action::STORE) && !action.is(Action::RETIME)
        };
        if has_preload {
            let actions = self.events.actions.iter_mut().filter(|it| is_request(it));
            for (action, _) in
                actions.zip(&chunk.makeups).filter(|it| it.1 & Makeup::PRELOADED != 0)
            {
                (*action, self.preloaded) =
                    (Action::PRELOAD.resized(action.is_resized()), self.preloaded + 1);
            }
        }
        self.allocations.iter_mut().for_each(|it| it.weigh(chunk, &mut self.events));

        chunk.invalidations.clear();
        let ttls = self.wanted.ttls && self.allocations.is_none();
        chunk.retain(Columns { sizes: false, times: false, ttls, ..self.wanted });
        if chunk.values.memory() > 0 {
            // The other columns follow their requests, and any other event repeats the request before it.
            let mut requests = 0_usize;
            let place = |action: &Action| {
                requests += usize::from(is_request(action));
                requests.saturating_sub(1)
            };
            chunk.pick(&self.events.actions.iter().map(place).collect::<Vec<_>>());
        }
        // A chunk may have no request for its other events to repeat.
        let len = |is_wanted: bool| self.events.ids.len() * usize::from(is_wanted);
        chunk.groups.resize(len(self.wanted.groups), 0);
        chunk.costs.resize(len(self.wanted.costs), 1.0);
        chunk.predictions.resize(len(self.wanted.predictions), 0.0);
        if self.allocations.is_some() {
            std::mem::swap(&mut chunk.ttls, &mut self.events.ttls);
        }
        std::mem::swap(&mut chunk.ids, &mut self.events.ids);
        std::mem::swap(&mut chunk.actions, &mut self.events.actions);
        std::mem::swap(&mut chunk.sizes, &mut self.events.sizes);
        std::mem::swap(&mut chunk.times, &mut self.events.times);
        self.events.reset();
        Ok(())
    }

    fn prepare(&mut self, chunk: &mut Chunk) -> Result<(), Problem> {
        let of_invalidations = chunk.invalidations.iter().map(|it| it.ttl);
        self.shortest_ttl = shortest(self.shortest_ttl, chunk.ttls.iter().copied());
        self.shortest_ttl = shortest(self.shortest_ttl, of_invalidations);
        if self.terms.is_none() && self.shortest_ttl.length().is_some() {
            let cause = advise!(
                "the trace gives TTLs but has no times, so nothing can expire; name a table's times with {TIME_COLUMN}, or leave the TTLs out with {TTL_COLUMN}=none"
            );
            return Err(Problem::new(cause).because(Reason::Unsuited));
        }
        (self.settled, self.quiet_until) = (0, 0);
        self.fates.grow(chunk.objects);
        self.terms.iter_mut().for_each(|terms| terms.grow(chunk.objects));
        if let Some(Allocations { ends, .. }) = self.allocations.as_deref_mut() {
            ends.clear();
            ends.resize(chunk.ids.len(), u64::MAX);
        }
        self.marks.clear();
        self.marks.extend(chunk.ops.iter().map(|&op| WRITE * u8::from(op == Op::Write)));
        self.marks.resize(chunk.ids.len() + 64, 0);
        if self.wanted.sizes {
            self.weights.weigh(chunk, self.overhead, &mut self.marks);
        }
        self.make_times_rise(chunk);
        Ok(())
    }

    /// Makes each request's time the latest that has been seen up to it.
    fn make_times_rise(&self, chunk: &mut Chunk) {
        let times = &mut chunk.values.times[..];
        let between = chunk.invalidations.iter().map(|it| (it.after as usize, it.time));
        for (at, time) in between.chain([(0, self.now)]) {
            times.get_mut(at).into_iter().for_each(|own| *own = time.max(*own));
        }
        if !times.is_sorted() {
            let mut now = 0;
            for time in times {
                now = now.max(*time);
                *time = now;
            }
        }
    }

    /// Takes requests in stretches during which no life can end.
    fn take_requests(&mut self, chunk: &Chunk, Range { mut start, end }: Range<usize>) {
        let times = &chunk.values.times[..];
        while start < end {
            let mut stop = end;
            if let Some(&time) = times.get(start) {
                self.move_on(chunk, start, time);
                if times[end - 1] >= self.quiet_until {
                    let later = times[start + 1..end].iter();
                    stop = start + 1 + later.take_while(|&&it| it < self.quiet_until).count();
                }
                self.now = times[stop - 1];
            }
            match self.fills {
                true => self.take_stretch::<true>(chunk, start..stop),
                false => self.take_stretch::<false>(chunk, start..stop),
            }
            start = stop;
        }
    }

    /// With `FILLS` a key's new fate does not depend on its old one, so no request waits for another.
    #[inline(never)]
    fn take_stretch<const FILLS: bool>(&mut self, chunk: &Chunk, requests: Range<usize>) {
        let (ids, events) = (&chunk.ids[requests.clone()], &mut self.events.values);
        let (fates, steps) = (&mut *self.fates, &self.steps);
        // Near the chunk's end there is nothing to look ahead to.
        let coming = chunk.ids.get(requests.start + AHEAD..requests.end + AHEAD).unwrap_or(ids);
        let marked = ids.iter().zip(coming).zip(&mut self.marks[requests.clone()]);
        events.actions.extend(marked.map(move |((&id, &coming), mark)| {
            prefetch(fates, coming as usize);
            let fate = &mut fates[id as usize];
            let (action, known) = steps[usize::from((*mark | *fate) % START)];
            *fate = select_unpredictable(FILLS | (*mark & WRITE != 0), ALIVE, *fate);
            *mark = known;
            action
        }));
        self.events.ids.extend_from_slice(ids);
        if self.wanted.times {
            events.times.extend_from_slice(&chunk.values.times[requests.clone()]);
        }
        if self.wanted.sizes {
            events.sizes.extend_from_slice(&chunk.values.sizes[requests]);
        }
    }

    fn take_invalidation(&mut self, chunk: &Chunk, invalidation: &Invalidation) {
        let &Invalidation { after, id, op, count, time, ttl } = invalidation;
        self.move_on(chunk, after as usize, time);
        let live = id.filter(|&id| self.fates[id as usize] == ALIVE);
        if op == Op::Expire {
            self.ttl_changes += u64::from(count);
            if let Some(id) = live.filter(|_| ttl != Ttl::NONE) {
                self.settle(chunk, after as usize);
                self.terms.iter_mut().for_each(|terms| terms.change(id, self.now, ttl));
                self.quiet_until = 0;
                if let Some((allocations, terms)) =
                    self.allocations.as_mut().zip(self.terms.as_ref())
                {
                    allocations.new_ends.push(terms.end_of(id));
                    emit_sizeless(&mut self.events, self.wanted, self.now, &[id], Action::RETIME);
                }
            }
            return;
        }
        if let Some(id) = live {
            self.fates[id as usize] = DELETED;
        }
        let mut emit =
            |id, action| emit_sizeless(&mut self.events, self.wanted, self.now, &[id], action);
        live.into_iter().for_each(|id| emit(id, Action::DELETE));
        (u32::from(live.is_some())..count).for_each(|_| emit(0, Action::IDLE_DELETE));
    }

    /// Brings the terms up to the request `until`.
    fn settle(&mut self, chunk: &Chunk, until: usize) {
        let requests = std::mem::replace(&mut self.settled, until)..until;
        if let Some(terms) = self.terms.as_mut().filter(|_| !requests.is_empty()) {
            let ends = self.allocations.as_mut().map_or(&mut [][..], |it| &mut it.ends);
            terms.start(chunk, &self.marks, requests, ends);
        }
    }

    /// Moves the time on before the request `at`, and ends the lives that run out.
    #[inline(always)]
    fn move_on(&mut self, chunk: &Chunk, at: usize, time: u64) {
        self.now = self.now.max(time);
        if self.now < self.quiet_until {
            return;
        }
        self.settle(chunk, at);
        self.quiet_until = self.terms.as_mut().map_or(u64::MAX, |terms| {
            let expired = terms.expire(self.now, &mut self.fates);
            emit_sizeless(&mut self.events, self.wanted, self.now, expired, Action::EXPIRY);
            terms.quiet_until(self.now, self.shortest_ttl)
        });
    }
}

/// The shortest of these TTLs, of which `so_far` is not [`Ttl::NONE`].
fn shortest(so_far: Ttl, ttls: impl Iterator<Item = Ttl> + Clone) -> Ttl {
    // Taking 1 off makes the lack of a TTL the longest of all.
    let (least, ttls) = (so_far.0 - 1, ttls.map(|ttl| ttl.0.wrapping_sub(1)));
    // A shorter one is rare. The borrow of a subtraction shows it, and is quick in any vectors.
    let borrow = |ttl: u64| !ttl & least | !(ttl ^ least) & ttl.wrapping_sub(least);
    match ttls.clone().fold(0, |bits, ttl| bits | borrow(ttl)) >> 63 {
        0 => so_far,
        _ => Ttl(ttls.fold(least, u64::min) + 1),
    }
}

#[inline(always)]
fn emit_sizeless(events: &mut Chunk, wanted: Columns, now: u64, ids: &[u32], action: Action) {
    events.ids.extend_from_slice(ids);
    events.values.actions.extend(ids.iter().map(|_| action));
    if wanted.sizes {
        events.values.sizes.extend(ids.iter().map(|_| 0));
    }
    if wanted.times {
        events.values.times.extend(ids.iter().map(|_| now));
    }
}
