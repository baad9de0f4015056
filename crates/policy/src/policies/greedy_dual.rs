//! What `lfuda` and `gdsf` share: a priority that is the cache's age plus the object's requests,
//! which `gdsf` divides by its size.
//!
//! A hit only updates the object's own [`Usage`], and the heap is put right lazily, as in
//! [`lfu`](super::lfu). That is sound because the age never falls, so a rank in the heap can only
//! be too low. Unless sizes count, newcomers arrive in order of rank, and so wait in a queue
//! instead of the heap.

use bytemuck::{Pod, Zeroable};
use missmark_memory::{Array, prefetch};

use crate::driver::{Algorithm, Request};
use crate::free_space::{self, FreeSpace};
use crate::structures::{Departures, Heap, Queue, array_bytes};
use crate::{Config, Form};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Usage {
    /// Its requests since admission, or 0 if the object is not resident.
    requests: u64,
    /// The cache's age at the last request. The priority is worked out only when it is needed.
    age: u64,
    time: u64,
}

/// A resident's place in the order of eviction: the least rank is the victim.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C, packed(4))]
struct Rank {
    priority: u64,
    time: u64,
    id: u32,
}

/// With `PER_BYTE`, ages and priorities are the bits of an `f64`. None is negative, so the bits
/// sort as the numbers do.
pub(super) struct GreedyDual<const BYTES: bool, const PER_BYTE: bool> {
    usage: Array<Usage>,
    space: FreeSpace<BYTES>,
    /// The residents that are not in `ranked`, oldest first. Some have had hits.
    newcomers: Queue,
    ranked: Heap<Rank>,
    age: u64,
    now: u64,
}

impl<const BYTES: bool, const PER_BYTE: bool> GreedyDual<BYTES, PER_BYTE> {
    pub fn form(config: &Config) -> Form {
        let bytes = array_bytes::<Usage>(config.objects)
            + if PER_BYTE { 0 } else { Queue::bytes(config) }
            + Heap::<Rank>::bytes_for_residents(config)
            + free_space::state_bytes(config);
        Form::new(bytes, Self::new)
    }

    fn new(config: &Config) -> Self {
        Self {
            usage: Array::new(),
            space: FreeSpace::new(config.capacity.amount()),
            newcomers: Queue::new(config),
            ranked: Heap::new(),
            age: 0,
            now: 0,
        }
    }

    #[inline(always)]
    fn rank(&self, id: u32) -> Rank {
        Self::rank_of(self.usage[id as usize], &self.space, id)
    }

    #[inline(always)]
    fn rank_of(Usage { requests, age, time }: Usage, space: &FreeSpace<BYTES>, id: u32) -> Rank {
        let priority = if PER_BYTE {
            (f64::from_bits(age) + requests as f64 / space.weight(id) as f64).to_bits()
        } else {
            age + requests
        };
        Rank { priority, time, id }
    }

    /// The heap, and what an item of it should now be: `None` if a removal left it there.
    #[inline(always)]
    fn lazy_heap(&mut self) -> (&mut Heap<Rank>, impl Fn(Rank) -> Option<Rank>) {
        let Self { ranked, usage, space, newcomers, .. } = self;
        (
            ranked,
            #[inline(always)]
            |Rank { id, .. }| {
                let usage = usage[id as usize];
                (usage.requests != 0 && !newcomers.contains(id))
                    .then(|| Self::rank_of(usage, space, id))
            },
        )
    }

    /// The rank of the oldest newcomer without a hit, which is then at the queue's front.
    #[inline(always)]
    fn least_newcomer(&mut self) -> Option<Rank> {
        while !PER_BYTE && !self.newcomers.is_empty() {
            let oldest = self.rank(self.newcomers.front());
            if let Some(later) = self.newcomers.upcoming() {
                prefetch(&self.usage, later as usize);
                self.space.prefetch(later);
            }
            if self.usage[oldest.id as usize].requests == 1 {
                return Some(oldest);
            }
            self.newcomers.remove_front();
            self.ranked.push(oldest);
        }
        None
    }

    /// The victim, and whether it is at the top of the heap or else at the queue's front.
    #[inline(always)]
    fn least(&mut self) -> (Rank, bool) {
        let newcomer = self.least_newcomer();
        let (ranked, current) = self.lazy_heap();
        let least = ranked.corrected_least(newcomer, current);
        (least.or(newcomer).expect("a cache that must evict is not empty"), least.is_some())
    }

    #[inline(always)]
    fn evict(&mut self) {
        let (victim, is_ranked) = self.least();
        if is_ranked {
            self.ranked.pop();
            if let Some(next) = self.ranked.least() {
                prefetch(&self.usage, next.id as usize);
                self.space.prefetch(next.id);
            }
        } else {
            self.newcomers.remove_front();
        }
        self.age = victim.priority;
        self.usage[victim.id as usize].requests = 0;
        self.space.release(victim.id);
    }
}

impl<const BYTES: bool, const PER_BYTE: bool> Algorithm for GreedyDual<BYTES, PER_BYTE> {
    const BYTES: bool = BYTES;

    fn departures(&mut self) -> Option<&mut Departures> {
        Some(&mut self.space.departures)
    }

    fn prepare(&mut self, objects: usize) -> usize {
        self.usage.grow(objects);
        self.space.reserve(objects);
        if !PER_BYTE {
            self.newcomers.reserve(objects);
        }
        usize::MAX
    }

    #[inline(always)]
    fn prefetch(&self, coming: Request) {
        prefetch(&self.usage, coming.id as usize);
    }

    #[inline(always)]
    fn serve(&mut self, Request { id, size, .. }: Request) -> bool {
        self.now += 1;
        let usage = &mut self.usage[id as usize];
        if usage.requests != 0 {
            *usage = Usage { requests: usage.requests + 1, age: self.age, time: self.now };
            return true;
        }
        if self.space.is_oversized(size) {
            return false;
        }
        while !self.space.fits(size) {
            self.evict();
        }
        self.space.take(id, size);
        self.usage[id as usize] = Usage { requests: 1, age: self.age, time: self.now };
        if PER_BYTE {
            self.ranked.push(self.rank(id));
        } else {
            self.newcomers.push(id);
        }
        false
    }

    fn contains(&self, id: u32) -> bool {
        self.usage.get(id as usize).is_some_and(|usage| usage.requests != 0)
    }

    fn remove(&mut self, id: u32) {
        self.usage[id as usize].requests = 0;
        self.space.release(id);
        if !self.newcomers.remove(id) {
            let (ranked, current) = self.lazy_heap();
            ranked.abandon(current);
        }
    }

    fn victim(&mut self, size: u64) -> Option<u32> {
        (!self.space.fits(size) && !self.space.is_oversized(size)).then(|| self.least().0.id)
    }
}
