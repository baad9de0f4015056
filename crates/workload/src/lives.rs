//! The lives of a key-value cache's keys, which are the same whatever the cache holds.
//!
//! Requests and invalidations go in, and out come reads that know whether their key is alive,
//! stores, and a removal wherever a life ends.

use std::hint::select_unpredictable;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use missmark_action::Action;
use missmark_memory::{Array, footprint, prefetch};
use missmark_message::{Reason, advise};
use missmark_trace::{Chunk, Columns, Description, Invalidation, Op, Problem, Totals, Ttl};

use crate::KeyValue;
use crate::deadlines::{Deadline, Deadlines};

/// A key's fate. One more than each of the first three is its [`Cold`](missmark_action::Cold).
const DELETED: u8 = 1;
const EXPIRED: u8 = 2;
const ALIVE: u8 = 3;

const NEVER: u64 = u64::MAX;
/// The flag on a size that a record gave, and that is not just its key's.
const KNOWN: u64 = 1 << 63;
const AHEAD: usize = 24;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Term {
    /// When the key's life ends, if it is alive.
    end: u64,
    latest_ttl: Ttl,
}

pub(super) struct Lives {
    rules: KeyValue,
    fates: Array<u8>,
    /// Each key's term. Empty unless a life can run out.
    terms: Array<Term>,
    can_expire: bool,
    /// For each live key that has an end, an entry at or before it. A life that is made longer adds
    /// none: its old entry is put back when it comes due.
    deadlines: Deadlines,
    due: Vec<u32>,
    now: u64,
    ticks_a_unit: u64,
    /// The shortest TTL so far, so that no life that starts now can end sooner.
    shortest_ttl: Ttl,
    /// For each request of the chunk at hand, the latest time up to it.
    clock: Vec<u64>,
    /// Scratch: the requests that start a life, each with its key's fate before.
    starts: Vec<(u32, u8)>,
    /// Each key's latest size, if sizes count.
    sizes: Array<u64>,
    /// The sum of `sizes`, and the most that it has been.
    bytes: (u128, u128),
    wanted: Columns,
    reads: u64,
    /// The keys that have had a life.
    lived: usize,
    pub ttl_changes: u64,
    /// The ids, actions, sizes and times of the events of the chunk at hand.
    events: Chunk,
}

impl Lives {
    pub fn new(mut rules: KeyValue, trace: &Description, wanted: Columns) -> Self {
        if !rules.ttl_is_seconds {
            rules.ttl = trace.given_time_unit.in_seconds(rules.ttl);
        }
        Self {
            rules,
            fates: Array::new(),
            terms: Array::new(),
            can_expire: trace.columns.times && (trace.columns.ttls || rules.ttl != Ttl::NONE),
            deadlines: Deadlines::new(0),
            due: Vec::new(),
            now: 0,
            ticks_a_unit: 10_u64.pow(trace.time_decimals.into()),
            shortest_ttl: if rules.ttl == Ttl::NONE { Ttl::ENDLESS } else { rules.ttl },
            clock: Vec::new(),
            starts: Vec::new(),
            sizes: Array::new(),
            bytes: (0, 0),
            wanted: wanted.and(trace.columns),
            reads: 0,
            lived: 0,
            ttl_changes: 0,
            events: Chunk::default(),
        }
    }

    /// The footprint is the most that the keys have weighed together, each at its latest size.
    pub fn totals(&self) -> Totals {
        let footprint = self.bytes.1.try_into().unwrap_or(u64::MAX);
        Totals { requests: self.reads, objects: self.fates.len() as u64, footprint }
    }

    pub fn memory(&self, more: u64) -> u64 {
        let objects = self.fates.len() as u64 + more;
        // A bucket can have twice the room that it uses, and be copied while it is sorted.
        let deadlines = 3 * size_of::<Deadline>() as u64 * (self.deadlines.len() as u64 + more);
        footprint(objects)
            + u64::from(self.can_expire) * (footprint(16 * objects) + deadlines)
            + u64::from(self.wanted.sizes) * footprint(8 * objects)
            + 4 * self.due.capacity() as u64
            + 16 * self.clock.capacity() as u64
            + 24 * self.events.ids.capacity() as u64
    }

    /// Replaces the chunk's requests and invalidations by their events.
    pub fn follow(&mut self, chunk: &mut Chunk) -> Result<(), Problem> {
        self.prepare(chunk)?;
        let mut done = 0;
        for invalidation in &chunk.invalidations {
            let until = invalidation.after as usize;
            self.take_requests(chunk, std::mem::replace(&mut done, until)..until);
            self.take_invalidation(invalidation);
        }
        self.take_requests(chunk, done..chunk.ids.len());
        self.reads += self.events.requests() as u64;

        chunk.invalidations.clear();
        chunk.retain(Columns { sizes: false, times: false, ..self.wanted });
        if chunk.values.memory() > 0 {
            // The other columns follow their requests, and a removal repeats the request before it.
            let mut requests = 0_usize;
            let place = |action: &Action| {
                requests += usize::from(matches!(action.kind(), Action::READ | Action::STORE));
                requests.saturating_sub(1)
            };
            chunk.pick(&self.events.actions.iter().map(place).collect::<Vec<_>>());
        }
        std::mem::swap(&mut chunk.ids, &mut self.events.ids);
        std::mem::swap(&mut chunk.actions, &mut self.events.actions);
        std::mem::swap(&mut chunk.sizes, &mut self.events.sizes);
        std::mem::swap(&mut chunk.times, &mut self.events.times);
        self.events.reset();
        Ok(())
    }

    fn prepare(&mut self, chunk: &Chunk) -> Result<(), Problem> {
        // Taking 1 off makes the lack of a TTL the longest of all.
        let least = |least: u64, ttl: &Ttl| least.min(ttl.0.wrapping_sub(1));
        let of_invalidations = chunk
            .invalidations
            .iter()
            .map(|invalidation| &invalidation.ttl)
            .fold(self.shortest_ttl.0 - 1, least);
        self.shortest_ttl = Ttl(chunk.ttls.iter().fold(of_invalidations, least) + 1);
        if !self.can_expire && self.shortest_ttl.length().is_some() {
            let cause = advise!(
                "the trace gives TTLs but has no times, so nothing can expire; name a table's times with {TIME_COLUMN}, or leave the TTLs out with {TTL_COLUMN}=none"
            );
            return Err(Problem::new(cause).because(Reason::Unsuited));
        }
        let mut now = 0;
        self.clock.clear();
        self.clock.extend(chunk.times.iter().map(|&time| {
            now = time.max(now);
            now
        }));
        self.starts.resize(self.starts.len().max(chunk.ids.len()), (0, 0));
        self.fates.grow(chunk.objects);
        self.terms.grow(chunk.objects * usize::from(self.can_expire));
        self.sizes.grow(chunk.objects * usize::from(self.wanted.sizes));
        Ok(())
    }

    #[inline(always)]
    fn emit_removal(&mut self, id: u32, action: Action) {
        self.events.ids.push(id);
        self.events.actions.push(action);
        self.events.sizes.extend(self.wanted.sizes.then_some(0));
        self.events.times.extend(self.wanted.times.then_some(self.now));
    }

    /// Takes requests in stretches during which no life can end.
    fn take_requests(&mut self, chunk: &Chunk, Range { mut start, end }: Range<usize>) {
        while start < end {
            let mut stop = end;
            if let Some(&time) = self.clock.get(start) {
                self.move_on(time);
                let quiet = self
                    .deadlines
                    .soonest
                    .min(self.now.saturating_add(self.ticks(self.shortest_ttl)));
                if self.clock[end - 1] >= quiet {
                    stop = start
                        + 1
                        + self.clock[start + 1..end].iter().take_while(|&&it| it < quiet).count();
                }
            }
            self.take_stretch(chunk, start..stop);
            start = stop;
        }
    }

    /// Whether a request starts a life cannot be predicted, so one loop without branches lists those
    /// that do, and another works out their ends.
    fn take_stretch(&mut self, chunk: &Chunk, requests: Range<usize>) {
        let (ids, fills, first) =
            (&chunk.ids[requests.clone()], self.rules.fills, self.events.ids.len());
        let (fates, starts, mut started) = (&mut *self.fates, &mut *self.starts, 0);
        let read = Action::READ.staying_out(!fills);
        self.events.ids.extend_from_slice(ids);
        self.events.actions.resize(first + ids.len(), read);
        for ((action, &id), at) in
            self.events.actions[first..].iter_mut().zip(ids).zip(requests.clone())
        {
            prefetch(fates, chunk.ids.get(at + AHEAD).map_or(0, |&id| id as usize));
            let (fate, is_write) = (fates[id as usize], chunk.ops.get(at) == Some(&Op::Write));
            let is_start = is_write | (fills & (fate != ALIVE));
            *action = select_unpredictable(is_write, Action::STORE, read.cold((fate + 1) & ALIVE));
            fates[id as usize] = select_unpredictable(is_start, ALIVE, fate);
            starts[started] = (at as u32, fate);
            started += usize::from(is_start);
        }
        let earliest = self.now;
        if self.can_expire {
            self.starts[..started]
                .iter()
                .for_each(|&(at, _)| prefetch(&self.terms, chunk.ids[at as usize] as usize));
            for nth in 0..started {
                let (at, fate) = (self.starts[nth].0 as usize, self.starts[nth].1);
                self.now = earliest.max(self.clock[at]);
                let is_write = self.events.actions[first + at - requests.start] == Action::STORE;
                self.start(
                    chunk.ids[at],
                    fate,
                    is_write,
                    chunk.ttls.get(at).copied().unwrap_or_default(),
                );
            }
            self.drop_stale_deadlines();
        }
        let times = self.clock.get(requests.clone()).unwrap_or_default();
        self.now = times.last().map_or(earliest, |&time| earliest.max(time));
        if self.wanted.times {
            self.events.times.extend(times.iter().map(|&time| earliest.max(time)));
        }
        if self.wanted.sizes {
            for (event, at) in (first..).zip(requests) {
                prefetch(&self.sizes, chunk.ids.get(at + AHEAD).map_or(0, |&id| id as usize));
                let bare_size = chunk.bare_sizes.get(at).copied().unwrap_or(0);
                let (earlier, size) = self.weigh(chunk.ids[at], chunk.sizes[at], bare_size);
                self.events.sizes.push(size);
                self.events.actions[event] =
                    self.events.actions[event].resized(earlier != 0 && size != earlier);
            }
        }
    }

    /// The key's weight before this request, or 0, and with it.
    #[inline(always)]
    fn weigh(&mut self, id: u32, size: u64, bare_size: u32) -> (u64, u64) {
        let (latest, weight) =
            (&mut self.sizes[id as usize], |size: u64| (size + self.rules.overhead).max(1));
        let earlier = *latest & !KNOWN;
        match bare_size.checked_sub(1) {
            None => *latest = KNOWN | weight(size),
            Some(key_size) if *latest < KNOWN => *latest = weight(key_size.into()),
            Some(_) => {}
        }
        let weight = *latest & !KNOWN;
        self.bytes.0 = self.bytes.0 + u128::from(weight) - u128::from(earlier);
        self.bytes.1 = self.bytes.1.max(self.bytes.0);
        (earlier, weight)
    }

    fn take_invalidation(&mut self, invalidation: &Invalidation) {
        self.move_on(invalidation.time * u64::from(self.can_expire || self.wanted.times));
        let live = invalidation.id.filter(|&id| self.fates[id as usize] == ALIVE);
        if invalidation.op == Op::Expire {
            self.ttl_changes += u64::from(invalidation.count);
            if let Some(id) = live.filter(|_| self.can_expire && invalidation.ttl != Ttl::NONE) {
                self.terms[id as usize].latest_ttl = invalidation.ttl;
                self.end_after(id, invalidation.ttl, true);
                self.drop_stale_deadlines();
            }
            return;
        }
        if let Some(id) = live {
            self.fates[id as usize] = DELETED;
            self.emit_removal(id, Action::DELETE);
        }
        (u32::from(live.is_some())..invalidation.count)
            .for_each(|_| self.emit_removal(0, Action::IDLE_DELETE));
    }

    /// Gives a new life its end, by the TTL that its record gives. `fate` is the key's until now.
    #[inline(always)]
    fn start(&mut self, id: u32, fate: u8, is_write: bool, given: Ttl) {
        self.lived += usize::from(fate == 0);
        if given == Ttl::KEPT && fate == ALIVE {
            return;
        }
        let latest = &mut self.terms[id as usize].latest_ttl;
        let given = if given == Ttl::KEPT { Ttl::NONE } else { given };
        if given != Ttl::NONE {
            *latest = given;
        }
        let ttl = if is_write { given } else { *latest };
        let ttl = if ttl == Ttl::NONE { self.rules.ttl } else { ttl };
        self.end_after(id, ttl, fate == ALIVE);
    }

    #[inline(always)]
    fn end_after(&mut self, id: u32, ttl: Ttl, was_alive: bool) {
        let end = self.now.saturating_add(self.ticks(ttl));
        let earlier = std::mem::replace(&mut self.terms[id as usize].end, end);
        if end < if was_alive { earlier } else { NEVER } {
            self.deadlines.push((end, id));
        }
    }

    #[inline(always)]
    fn ticks(&self, ttl: Ttl) -> u64 {
        ttl.ticks(self.ticks_a_unit)
    }

    /// Keeps the deadlines in proportion to the keys, however often those are deleted and written.
    fn drop_stale_deadlines(&mut self) {
        if self.deadlines.len() <= 2 * self.lived + 1024 {
            return;
        }
        self.deadlines = Deadlines::new(self.now);
        for (id, (term, &fate)) in (0..).zip(self.terms.iter().zip(self.fates.iter())) {
            if fate == ALIVE && term.end != NEVER {
                self.deadlines.push((term.end, id));
            }
        }
    }

    #[inline(always)]
    fn move_on(&mut self, time: u64) {
        self.now = self.now.max(time);
        if self.now >= self.deadlines.soonest {
            self.expire();
        }
    }

    #[inline(never)]
    fn expire(&mut self) {
        let mut due = std::mem::take(&mut self.due);
        self.deadlines.advance(self.now, &mut due);
        // The order of the entries depends on where chunks end, and no result may.
        due.sort_unstable();
        for (at, &id) in due.iter().enumerate() {
            let coming = due.get(at + AHEAD).map_or(0, |&id| id as usize);
            prefetch(&self.terms, coming);
            prefetch(&self.fates, coming);
            match self.terms[id as usize].end {
                end if end == NEVER || self.fates[id as usize] != ALIVE => {}
                end if end > self.now => self.deadlines.push((end, id)),
                _ => {
                    self.fates[id as usize] = EXPIRED;
                    self.emit_removal(id, Action::EXPIRY);
                }
            }
        }
        due.clear();
        self.due = due;
    }
}
