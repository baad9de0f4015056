//! LRU-K.
//!
//! Rule: evict the resident whose k-th latest request is oldest; first those with fewer requests,
//! least recent first.
//! Source: O'Neil, O'Neil and Weikum, SIGMOD 1993. Departures: no correlated-reference period, and
//! history is kept by a ghost as large as the cache, not for a period.
//! State: 8 + 8k bytes an object (membership, times), up to 24.4 a resident (queue, heap) and 12.4
//! a ghost. By bytes, 8 more an object.
//!
//! An evicted object's history is kept while its key is in the ghost. A miss takes its key out of the
//! ghost before room is made.
//!
//! # Implementation
//!
//! A hit leaves the heap alone. Its ranks can only be too low, so it is put right from the top at
//! an eviction, as in [`lfu`](super::lfu).

use bytemuck::{Pod, Zeroable};
use missmark_memory::{Array, prefetch};

use crate::driver::{Algorithm, Request};
use crate::structures::{
    Departures, Ghost, Heap, LogQueue, Membership, ObjectTable, WeightedQueue, array_bytes,
    ghost_bytes, object_table_bytes,
};
use crate::{Allowed, Config, Draws, Family, Form, Keeps, Parameter, Spec, Units};

const K: Parameter =
    Parameter::new("k", "2", Allowed::Whole(1, 8), "how many requests back it looks");

pub(crate) const SPEC: Spec = Spec {
    name: "lru-k",
    summary: "evicts the object whose k-th latest request is oldest",
    parameters: &[K],
    ..Spec::new(Family::Modern, Units::Both, Draws::Never, Keeps::Ghosts, form)
};

fn form(config: &Config) -> Form {
    let bytes = object_table_bytes::<Membership>(config)
        + array_bytes::<u64>(config.objects * config.whole(&K))
        + LogQueue::bytes(config.most_residents())
        + Heap::<Rank>::bytes_for_residents(config)
        + ghost_bytes(config, config.capacity.amount());
    Form::by_unit(config, bytes, LruK::<false>::new, LruK::<true>::new)
}

/// The queues' numbers. `RANKED` is no queue, and marks the residents that are in the heap.
const GHOST: u32 = 1;
const YOUNG: u32 = 2;
const RANKED: u32 = 3;

/// A resident's place in the order of eviction: the least rank is the victim.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C, packed(4))]
struct Rank {
    kth_latest: u64,
    id: u32,
}

#[inline(always)]
fn rank(times: &[u64], k: usize, id: u32) -> Rank {
    Rank { kth_latest: times[(id as usize + 1) * k - 1], id }
}

struct LruK<const BYTES: bool> {
    table: ObjectTable<Membership, BYTES>,
    /// For each object the times of `k` requests, latest first, and 0 where it had none.
    times: Array<u64>,
    k: usize,
    /// The residents with fewer than `k` requests, in LRU order. At `k` = 1 the policy is LRU, so
    /// all residents stay here and the heap is not used.
    young: WeightedQueue<YOUNG>,
    ranked: Heap<Rank>,
    ghost: Ghost<GHOST>,
    capacity: u64,
    free: u64,
    now: u64,
    removes: bool,
}

impl<const BYTES: bool> LruK<BYTES> {
    fn new(config: &Config) -> Self {
        let capacity = config.capacity.amount();
        Self {
            table: ObjectTable::new(),
            times: Array::new(),
            k: config.whole(&K) as usize,
            young: WeightedQueue::default(),
            ranked: Heap::new(),
            ghost: Ghost::new(capacity),
            capacity,
            free: capacity,
            now: 0,
            removes: config.removes(),
        }
    }

    #[inline(always)]
    fn times_of(&mut self, id: u32) -> &mut [u64] {
        &mut self.times[id as usize * self.k..][..self.k]
    }

    /// Notes a request, and says whether the object now belongs in the heap.
    #[inline(always)]
    fn record_request(&mut self, id: u32) -> bool {
        self.now += 1;
        let now = self.now;
        match self.times_of(id) {
            [_] => false,
            [latest, second] => {
                (*latest, *second) = (now, *latest);
                *second != 0
            }
            times => {
                times.iter_mut().fold(now, |later, time| std::mem::replace(time, later));
                times[times.len() - 1] != 0
            }
        }
    }

    #[inline(always)]
    fn enter_heap(&mut self, id: u32) {
        self.table.states[id as usize].queue = RANKED;
        self.ranked.push(rank(&self.times, self.k, id));
    }

    /// The heap, and what an item of it should now be: `None` if a removal left it there.
    #[inline(always)]
    fn lazy_heap(&mut self) -> (&mut Heap<Rank>, impl Fn(Rank) -> Option<Rank>) {
        let Self { ranked, table, times, k, removes, .. } = self;
        (ranked, |Rank { id, .. }| {
            (!*removes || table.queue_of(id) == RANKED).then(|| rank(times, *k, id))
        })
    }

    fn least_ranked(&mut self) -> u32 {
        let (ranked, current) = self.lazy_heap();
        ranked.corrected_least(None, current).expect("a cache that must evict is not empty").id
    }

    #[inline(always)]
    fn evict(&mut self) {
        let victim = if self.young.is_empty() {
            let victim = self.least_ranked();
            self.ranked.pop();
            self.table.departures.note(victim);
            victim
        } else {
            self.young.pop(&mut self.table)
        };
        self.free += self.table.weight(victim);
        // The ghost is as large as the cache, so it takes every victim and overwrites `RANKED`.
        self.ghost.push(victim, &mut self.table);
    }
}

impl<const BYTES: bool> Algorithm for LruK<BYTES> {
    const BYTES: bool = BYTES;

    fn departures(&mut self) -> Option<&mut Departures> {
        Some(&mut self.table.departures)
    }

    fn prepare(&mut self, objects: usize) -> usize {
        self.table.reserve(objects);
        self.times.grow(objects * self.k);
        usize::MAX
    }

    #[inline(always)]
    fn prefetch(&self, coming: Request) {
        self.table.prefetch(coming.id);
        prefetch(&self.times, coming.id as usize * self.k);
    }

    #[inline(always)]
    fn serve(&mut self, Request { id, size, .. }: Request) -> bool {
        let queue = self.table.states[id as usize].queue;
        if queue == RANKED {
            self.record_request(id);
            return true;
        }
        if queue == YOUNG {
            if self.record_request(id) {
                self.young.remove(id, &mut self.table);
                self.enter_heap(id);
            } else {
                self.young.renew(id, &mut self.table);
            }
            return true;
        }
        if size > self.capacity {
            return false;
        }
        if queue == GHOST {
            self.ghost.remove(id, &mut self.table);
        } else {
            self.times_of(id).fill(0);
        }
        while size > self.free {
            self.evict();
        }
        self.free -= size;
        self.table.set_weight(id, size);
        if self.record_request(id) {
            self.enter_heap(id);
        } else {
            self.young.push(id, &mut self.table);
        }
        false
    }

    fn contains(&self, id: u32) -> bool {
        self.table.queue_of(id) >= YOUNG
    }

    fn remove(&mut self, id: u32) {
        self.free += self.table.weight(id);
        if self.table.queue_of(id) == YOUNG {
            return self.young.remove(id, &mut self.table);
        }
        self.table.states[id as usize].queue = Membership::NO_QUEUE;
        let (ranked, current) = self.lazy_heap();
        ranked.abandon(current);
    }

    fn victim(&mut self, size: u64) -> Option<u32> {
        (self.free < size && size <= self.capacity)
            .then(|| self.young.oldest().unwrap_or_else(|| self.least_ranked()))
    }

    #[inline(always)]
    fn remembers(&self, id: u32) -> bool {
        self.table.queue_of(id) != Membership::NO_QUEUE
    }
}
