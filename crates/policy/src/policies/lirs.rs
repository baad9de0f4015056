//! LIRS: low inter-reference recency set.
//!
//! Rule: objects that came back sooner than the least recent LIR object are LIR, and stay; the
//! others pass through a short queue.
//! Source: Jiang and Zhang, SIGMETRICS 2002. Departures: a ghost bounds the evicted keys that the
//! stack remembers, and by bytes the shares are weighed.
//! State: 16 bytes an object (time, membership) and up to 12.4 for each place in the LIR set, the
//! queue and the ghost. By bytes, 8 more an object.
//!
//! A resident is either *LIR* or waits in a FIFO *queue*. Every evicted key enters a ghost.
//!
//! The share `hir` is at least 1, and the rest of *k* is the share of the LIR objects. The ghost's
//! limit is `history` times *k*.
//!
//! A resident or ghost is *in the stack* if its last request came after that of the least recent LIR
//! object. If no object is LIR, nothing is in the stack.
//!
//! ```text
//! hit on an LIR object:
//!     it becomes the most recent
//! hit on a queued object:
//!     if it is in the stack, it becomes LIR; else renew it in the queue
//! miss:
//!     note whether the key is in the stack, and take it out of the ghost
//!     until the newcomer fits:
//!         if the queue is empty, demote
//!         evict the queue's oldest into the ghost
//!     if the key was in the stack, or the newcomer fits in the LIR share:
//!         the newcomer becomes LIR
//!     else:
//!         it joins the queue
//! after a hit or a miss:
//!     while the LIR objects are over their share, demote
//!
//! demote:
//!     the least recent LIR object joins the queue
//! ```
//!
//! # Implementation
//!
//! The paper's stack holds keys by recency, and is pruned so that its bottom is an LIR object. Here
//! it is never built: a resident or ghost is in it if its last request came after that of the least
//! recent LIR object.
//!
//! ```text
//! last request   3       5     6        8       9
//! kind           ghost   LIR   queued   ghost   LIR
//!                        └─────── the stack ──────┘
//! ```

use bytemuck::{Pod, Zeroable};

use crate::driver::{Algorithm, Request};
use crate::structures::{
    Departures, Ghost, HasMembership, LogQueue, Membership, ObjectTable, WeightedQueue,
    ghost_bytes, object_table_bytes,
};
use crate::{Allowed, Config, Draws, Family, Form, Keeps, Parameter, Spec, Units};

const HIR: Parameter =
    Parameter::new("hir", "0.01", Allowed::Part, "the share of the queue of other residents");
const HISTORY: Parameter =
    Parameter::new("history", "2", Allowed::Share(16), "the ghost's size, in caches");

pub(crate) const SPEC: Spec = Spec {
    name: "lirs",
    summary: "keeps the objects whose last two requests were closest together",
    parameters: &[HIR, HISTORY],
    ..Spec::new(Family::Modern, Units::Both, Draws::Never, Keeps::Ghosts, form)
};

fn form(config: &Config) -> Form {
    let (residents, lir_share) = (config.most_residents(), lir_share(config));
    // By objects, nothing is queued unless the LIR set is full.
    let never_queued = if config.capacity.is_bytes() { 0 } else { lir_share };
    let bytes = object_table_bytes::<ObjectState>(config)
        + LogQueue::bytes(residents.min(lir_share + 1))
        + LogQueue::bytes(residents.saturating_sub(never_queued))
        + ghost_bytes(config, config.share(&HISTORY, config.capacity.amount()));
    Form::by_unit(config, bytes, Lirs::<false>::new, Lirs::<true>::new)
}

fn lir_share(config: &Config) -> u64 {
    let capacity = config.capacity.amount();
    capacity.saturating_sub(config.share(&HIR, capacity).max(1))
}

/// The queues' numbers. Those from `QUEUED` up hold residents.
const GHOST: u32 = 1;
const QUEUED: u32 = 2;
const LIR: u32 = 3;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ObjectState {
    membership: Membership,
    /// When the object was last requested.
    time: u64,
}

impl HasMembership for ObjectState {
    #[inline(always)]
    fn membership(&mut self) -> &mut Membership {
        &mut self.membership
    }
}

struct Lirs<const BYTES: bool> {
    table: ObjectTable<ObjectState, BYTES>,
    lir: WeightedQueue<LIR>,
    queued: WeightedQueue<QUEUED>,
    ghost: Ghost<GHOST>,
    capacity: u64,
    lir_share: u64,
    now: u64,
}

impl<const BYTES: bool> Lirs<BYTES> {
    fn new(config: &Config) -> Self {
        let capacity = config.capacity.amount();
        Self {
            table: ObjectTable::new(),
            lir: WeightedQueue::default(),
            queued: WeightedQueue::default(),
            ghost: Ghost::new(config.share(&HISTORY, capacity)),
            capacity,
            lir_share: lir_share(config),
            now: 0,
        }
    }

    #[inline(always)]
    fn fits(&self, size: u64) -> bool {
        size <= self.capacity - self.lir.weight() - self.queued.weight()
    }

    /// Whether a key last requested at `time` is in the stack, which is empty if no object is LIR.
    #[inline(always)]
    fn is_in_stack(&mut self, time: u64) -> bool {
        self.lir.oldest().is_some_and(|bottom| time > self.table.states[bottom as usize].time)
    }

    #[inline(always)]
    fn make_lir(&mut self, id: u32) {
        self.lir.push(id, &mut self.table);
        while self.lir.weight() > self.lir_share {
            let demoted = self.lir.pop(&mut self.table);
            self.queued.push(demoted, &mut self.table);
        }
    }

    #[inline(always)]
    fn admit(&mut self, id: u32, size: u64, was_in_stack: bool) {
        while !self.fits(size) {
            let victim = if self.queued.is_empty() {
                self.lir.pop(&mut self.table)
            } else {
                self.queued.pop(&mut self.table)
            };
            self.ghost.push(victim, &mut self.table);
        }
        self.table.set_weight(id, size);
        if was_in_stack || size <= self.lir_share - self.lir.weight() {
            self.make_lir(id);
        } else {
            self.queued.push(id, &mut self.table);
        }
    }
}

impl<const BYTES: bool> Algorithm for Lirs<BYTES> {
    const BYTES: bool = BYTES;

    fn departures(&mut self) -> Option<&mut Departures> {
        Some(&mut self.table.departures)
    }

    fn prepare(&mut self, objects: usize) -> usize {
        self.table.reserve(objects);
        usize::MAX
    }

    #[inline(always)]
    fn prefetch(&self, coming: Request) {
        self.table.prefetch(coming.id);
    }

    #[inline(always)]
    fn serve(&mut self, Request { id, size, .. }: Request) -> bool {
        self.now += 1;
        let state = &mut self.table.states[id as usize];
        let queue = state.membership.queue;
        if queue == LIR {
            state.time = self.now;
            self.lir.renew(id, &mut self.table);
            return true;
        }
        if BYTES && queue != QUEUED && size > self.capacity {
            return false;
        }
        let last = std::mem::replace(&mut state.time, self.now);
        let in_stack = queue != Membership::NO_QUEUE && self.is_in_stack(last);
        if queue == QUEUED {
            if in_stack {
                self.queued.remove(id, &mut self.table);
                self.make_lir(id);
            } else {
                self.queued.renew(id, &mut self.table);
            }
            return true;
        }
        if queue == GHOST {
            self.ghost.remove(id, &mut self.table);
        }
        self.admit(id, size, in_stack);
        false
    }

    fn contains(&self, id: u32) -> bool {
        self.table.queue_of(id) >= QUEUED
    }

    fn remove(&mut self, id: u32) {
        match self.table.queue_of(id) {
            LIR => self.lir.remove(id, &mut self.table),
            _ => self.queued.remove(id, &mut self.table),
        }
    }

    fn victim(&mut self, size: u64) -> Option<u32> {
        if self.fits(size) || size > self.capacity {
            return None;
        }
        self.queued.oldest().or_else(|| self.lir.oldest())
    }

    #[inline(always)]
    fn remembers(&self, id: u32) -> bool {
        self.table.queue_of(id) != Membership::NO_QUEUE
    }
}
