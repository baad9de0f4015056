//! MQ: the multi-queue policy for second-level caches.
//!
//! Rule: an object with f requests is in LRU queue log₂ f, of 8. Victims go from the lowest queue that
//! has any, into a ghost of four caches that keeps their counts. After each request, a queue's oldest
//! moves down one if it has been there unrequested for over `lifetime` requests.
//! Source: Zhou, Philbin and Li, USENIX ATC 2001. Departures: the lifetime is fixed. By bytes, the
//! ghost is weighed.
//! State: 16 bytes an object. By bytes, 16 more.

use missmark_memory::Array;

use crate::driver::Request;
use crate::eviction::Eviction;
use crate::structures::Chains;
use crate::{
    Allowed, Capacity, Config, Draws, Family, Form, Keeps, Parameter, Spec, Units, free_space,
};

pub(crate) const SPEC: Spec = Spec {
    name: "mq",
    summary: "lru queues by the logarithm of the requests, which idle objects sink through",
    parameters: &[LIFETIME],
    ..Spec::new(Family::Modern, Units::Both, Draws::Never, Keeps::Ghosts, form)
};

fn form(config: &Config) -> Form {
    let bytes = Queues::bytes(config.objects) + free_space::state_bytes(config);
    match config.capacity {
        Capacity::Objects(_) => {
            Form::evicting_in::<false, _>(config, bytes, MultiQueue::<false>::new)
        }
        Capacity::Bytes(_) => Form::evicting_in::<true, _>(config, bytes, MultiQueue::<true>::new),
    }
}

const LIFETIME: Parameter = Parameter::new(
    "lifetime",
    "10000",
    Allowed::Whole(1, 1 << 40),
    "the idle requests after which an object sinks",
);

const TOP: usize = 7;
const GHOST: usize = 8;
const MOST_REQUESTS: u64 = 1 << TOP;

/// An object's value is 0 if it is in no list. Otherwise it holds, from the top, when it entered its
/// queue or was last requested, [`IN_GHOST`], and its requests in a byte.
type Queues = Chains<{ GHOST + 1 }, u64>;
const TIME_SHIFT: u32 = 9;
const IN_GHOST: u64 = 1 << 8;
const REQUESTS: u64 = 0xff;

struct MultiQueue<const BYTES: bool> {
    queues: Queues,
    /// The size with which each object was admitted. Empty when counting objects.
    sizes: Array<u64>,
    now: u64,
    lifetime: u64,
    /// What the ghost can still take. It is negative while the ghost is over its share.
    ghost_room: i128,
    /// The requests of the object that is being admitted.
    newcomer: u64,
}

impl<const BYTES: bool> MultiQueue<BYTES> {
    fn new(config: &Config) -> Self {
        Self {
            queues: Chains::new(u64::MAX),
            sizes: Array::new(),
            now: 0,
            lifetime: config.whole(&LIFETIME),
            ghost_room: 4 * i128::from(config.capacity.amount()),
            newcomer: 0,
        }
    }

    #[inline(always)]
    fn weight(&self, id: u32) -> i128 {
        if BYTES { self.sizes[id as usize].into() } else { 1 }
    }

    #[inline(always)]
    fn enqueue(&mut self, id: u32, earlier_requests: u64) {
        let requests = (earlier_requests + 1).min(MOST_REQUESTS);
        self.queues.push(requests.ilog2() as usize, id, self.now << TIME_SHIFT | requests);
    }

    #[inline(always)]
    fn leave_ghost(&mut self, id: u32) {
        self.remove(id);
        self.ghost_room += self.weight(id);
    }
}

impl<const BYTES: bool> Eviction for MultiQueue<BYTES> {
    fn reserve(&mut self, objects: usize) {
        self.queues.reserve(objects);
        self.sizes.grow(if BYTES { objects } else { 0 });
    }

    #[inline(always)]
    fn prefetch(&self, id: u32) {
        self.queues.prefetch(id);
    }

    #[inline(always)]
    fn contains(&self, id: u32) -> bool {
        (1..IN_GHOST).contains(&(self.queues.get(id) & (IN_GHOST | REQUESTS)))
    }

    #[inline(always)]
    fn remembers(&self, id: u32) -> bool {
        self.queues.get(id) != 0
    }

    #[inline(always)]
    fn touch(&mut self, id: u32) -> bool {
        let is_resident = self.contains(id);
        if is_resident {
            self.queues.unlink(id);
            self.enqueue(id, self.queues.get(id) & REQUESTS);
        }
        is_resident
    }

    #[inline(always)]
    fn miss(&mut self, id: u32, size: u64) {
        self.newcomer = self.queues.get(id) & REQUESTS;
        if self.newcomer != 0 {
            self.leave_ghost(id);
        }
        if BYTES {
            self.sizes[id as usize] = size;
        }
    }

    #[inline(always)]
    fn victim(&mut self) -> u32 {
        let oldest = (0..=TOP).find_map(|queue| self.queues.oldest(queue));
        oldest.expect("a cache that must evict is not empty")
    }

    #[inline(always)]
    fn evict(&mut self, victim: u32) {
        self.queues.unlink(victim);
        self.queues.push(GHOST, victim, self.queues.get(victim) | IN_GHOST);
        self.ghost_room -= self.weight(victim);
        while self.ghost_room < 0
            && let Some(oldest) = self.queues.oldest(GHOST)
        {
            self.leave_ghost(oldest);
        }
        self.queues.prefetch_second(0);
        self.queues.prefetch_second(GHOST);
    }

    #[inline(always)]
    fn admit(&mut self, id: u32) {
        self.enqueue(id, self.newcomer);
    }

    #[inline(always)]
    fn remove(&mut self, id: u32) {
        self.queues.unlink(id);
        self.queues.set(id, 0);
    }

    /// An object sinks into a queue that has been looked at already, so all can be looked at first,
    /// without a branch for each.
    #[inline(always)]
    fn after(&mut self, _: Request) {
        let limit = self.now.saturating_sub(self.lifetime) << TIME_SHIFT;
        let is_due = |queue| u32::from(self.queues.oldest_value(queue) < limit) << queue;
        let mut due = (1..TOP + 1).fold(0, |due, queue| due | is_due(queue));
        while due != 0
            && let queue = due.trailing_zeros() as usize
            && let Some(oldest) = self.queues.oldest(queue)
        {
            let value = self.now << TIME_SHIFT | self.queues.get(oldest) & REQUESTS;
            self.queues.unlink(oldest);
            self.queues.push(queue - 1, oldest, value);
            self.queues.prefetch_second(queue);
            due &= due - 1;
        }
        self.now += 1;
    }
}
