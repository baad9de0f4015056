//! The lives of a key-value cache's keys, which are the same whatever the cache holds.
//!
//! Requests and orders go in, and out come reads that know whether their key is alive, stores, and
//! a removal wherever a life ends.

use bytemuck::{Pod, Zeroable};
use missmark_action::Action;
use missmark_memory::{Array, footprint, prefetch};
use missmark_message::{Reason, advise};

use super::KeyValue;
use super::deadlines::{Deadline, Deadlines};
use crate::{Batch, Chunk, Columns, Description, Op, Order, Problem, Totals, Ttl};

/// A key's fate. One more than each of the first three is its [`Cold`](missmark_action::Cold).
const DELETED: u8 = 1;
const EXPIRED: u8 = 2;
const ALIVE: u8 = 3;

const NEVER: u64 = u64::MAX;
/// On a size that a record gave, and that is not just its key's.
const KNOWN: u64 = 1 << 63;
const AHEAD: usize = 24;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Term {
    /// When its life ends, if it is alive.
    end: u64,
    latest_ttl: Ttl,
}

pub(super) struct Lives {
    rules: KeyValue,
    fates: Array<u8>,
    /// Empty unless a life can run out.
    terms: Array<Term>,
    can_expire: bool,
    /// For each live key that has an end, an entry at or before it. A life that is made longer adds
    /// none: its old entry is put back when it comes due.
    deadlines: Deadlines,
    due: Vec<u32>,
    now: u64,
    ticks_a_unit: u128,
    /// The last TTL that was turned into ticks, and those.
    last_ttl: (Ttl, u64),
    /// Each key's latest size, if sizes count.
    sizes: Array<u64>,
    /// Their sum, and the most that it has been.
    bytes: (u128, u128),
    wanted: Columns,
    reads: u64,
    /// The keys that have had a life.
    lived: usize,
    pub expire_orders: u64,
    /// The batch before, whose buffers take the events of the next.
    spare: Batch,
    events: Chunk,
}

impl Lives {
    pub fn new(rules: KeyValue, trace: &Description, wanted: Columns) -> Self {
        Self {
            rules,
            fates: Array::new(),
            terms: Array::new(),
            can_expire: trace.columns.times && (trace.columns.ttls || rules.ttl != Ttl::NONE),
            deadlines: Deadlines::new(0),
            due: Vec::new(),
            now: 0,
            ticks_a_unit: 10_u128.pow(trace.time_decimals.into()),
            last_ttl: (Ttl::NONE, NEVER),
            sizes: Array::new(),
            bytes: (0, 0),
            wanted: wanted.and(trace.columns),
            reads: 0,
            lived: 0,
            expire_orders: 0,
            spare: Batch::default(),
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
            + self.spare.memory()
    }

    /// Replaces the batch's requests and orders by their events.
    pub fn follow(&mut self, batch: &mut Batch) -> Result<(), Problem> {
        let mut events = std::mem::take(&mut self.spare);
        events.truncate(0);
        for chunk in batch.chunks() {
            self.prepare(chunk)?;
            let mut done = 0;
            for order in &chunk.orders {
                self.take_requests(
                    chunk,
                    std::mem::replace(&mut done, order.after as usize)..order.after as usize,
                );
                self.take_order(order);
            }
            self.take_requests(chunk, done..chunk.ids.len());
            if !self.events.ids.is_empty() {
                self.reads += self.events.requests() as u64;
                self.events.objects = chunk.objects;
                std::mem::swap(&mut self.events, &mut events.append(1)[0]);
            }
        }
        self.spare = std::mem::replace(batch, events);
        Ok(())
    }

    fn prepare(&mut self, chunk: &Chunk) -> Result<(), Problem> {
        let mut ttls = chunk.ttls.iter().chain(chunk.orders.iter().map(|order| &order.ttl));
        if !self.can_expire && ttls.any(|ttl| ttl.length().is_some()) {
            let cause = advise!(
                "the trace gives TTLs but has no times, so nothing can expire; name a table's times with {TIME_COLUMN}, or leave the TTLs out with {TTL_COLUMN}=none"
            );
            return Err(Problem::new(cause).because(Reason::Unsuited));
        }
        self.fates.grow(chunk.objects);
        self.terms.grow(chunk.objects * usize::from(self.can_expire));
        self.sizes.grow(chunk.objects * usize::from(self.wanted.sizes));
        Ok(())
    }

    #[inline(always)]
    fn emit(&mut self, id: u32, action: Action, size: u64) {
        self.events.ids.push(id);
        self.events.actions.push(action);
        if self.wanted.sizes {
            self.events.sizes.push(size);
        }
        if self.wanted.times {
            self.events.times.push(self.now);
        }
    }

    fn take_requests(&mut self, chunk: &Chunk, requests: std::ops::Range<usize>) {
        let read = Action::READ.staying_out(!self.rules.fills);
        for at in requests {
            let (id, coming) =
                (chunk.ids[at], chunk.ids.get(at + AHEAD).map_or(0, |&id| id as usize));
            prefetch(&self.fates, coming);
            prefetch(&self.terms, coming);
            self.move_on(chunk.times.get(at).copied().unwrap_or(0));
            let (fate, is_write) =
                (self.fates[id as usize], chunk.writes.get(at).is_some_and(|&it| it != 0));
            let (mut action, mut size) = (read, 0);
            if is_write | (fate != ALIVE) {
                action = if is_write { Action::STORE } else { read.cold(fate + 1) };
                if is_write | self.rules.fills {
                    self.start(id, is_write, chunk.ttls.get(at).copied().unwrap_or_default());
                }
            }
            if self.wanted.sizes {
                prefetch(&self.sizes, coming);
                let earlier;
                (earlier, size) =
                    self.weigh(id, chunk.sizes[at], chunk.bare_sizes.get(at).copied().unwrap_or(0));
                action = action.resized(fate == ALIVE && size != earlier);
            }
            self.emit(id, action, size);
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

    fn take_order(&mut self, order: &Order) {
        self.move_on(order.time * u64::from(self.can_expire || self.wanted.times));
        let live = order.id.filter(|&id| self.fates[id as usize] == ALIVE);
        if order.op == Op::Expire {
            self.expire_orders += u64::from(order.count);
            if let Some(id) = live.filter(|_| self.can_expire && order.ttl != Ttl::NONE) {
                self.terms[id as usize].latest_ttl = order.ttl;
                self.end_after(id, order.ttl, true);
            }
            return;
        }
        if let Some(id) = live {
            self.fates[id as usize] = DELETED;
            self.emit(id, Action::DELETE, 0);
        }
        (u32::from(live.is_some())..order.count).for_each(|_| self.emit(0, Action::IDLE_DELETE, 0));
    }

    /// Starts a life, with the TTL that its record gives.
    #[inline(always)]
    fn start(&mut self, id: u32, is_write: bool, given: Ttl) {
        let fate = std::mem::replace(&mut self.fates[id as usize], ALIVE);
        self.lived += usize::from(fate == 0);
        if !self.can_expire || (given == Ttl::KEPT && fate == ALIVE) {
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
        if ttl != self.last_ttl.0 {
            let ticks =
                || (u128::from(ttl.0) * self.ticks_a_unit).div_ceil(1_000_000).try_into().ok();
            self.last_ttl = (ttl, ttl.length().and_then(|_| ticks()).unwrap_or(NEVER));
        }
        let end = self.now.saturating_add(self.last_ttl.1);
        let earlier = std::mem::replace(&mut self.terms[id as usize].end, end);
        if end < if was_alive { earlier } else { NEVER } {
            self.deadlines.push((end, id));
            if self.deadlines.len() > 2 * self.lived + 1024 {
                self.drop_stale_deadlines();
            }
        }
    }

    /// Keeps the deadlines in proportion to the keys, however often those are deleted and written.
    #[cold]
    fn drop_stale_deadlines(&mut self) {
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
        for (at, &id) in due.iter().enumerate() {
            prefetch(&self.terms, due.get(at + AHEAD).map_or(0, |&id| id as usize));
            match self.terms[id as usize].end {
                end if end == NEVER || self.fates[id as usize] != ALIVE => {}
                end if end > self.now => self.deadlines.push((end, id)),
                _ => {
                    self.fates[id as usize] = EXPIRED;
                    self.emit(id, Action::EXPIRY, 0);
                }
            }
        }
        due.clear();
        self.due = due;
    }
}
