//! What a server allocates for each key, which follows its value and whether it has a TTL.

use bytemuck::{Pod, Zeroable};
use missmark_action::Action;
use missmark_memory::{Array, footprint, prefetch};
use missmark_server::{Makeup, Product, Server, slabs};
use missmark_trace::{Chunk, Ttl};

use crate::AHEAD;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Allocation {
    size: u64,
    makeup: u64,
    /// When its life ends.
    end: u64,
    /// The weight at its latest event, and how much of that counts now: none once its life is over.
    weight: u64,
    live_weight: u64,
}

pub(super) struct Allocations {
    server: Server,
    keys: Array<Allocation>,
    /// What the live keys weigh, and the most that they have. memcached has a sum for each slab class.
    sums: [[u64; 2]; slabs::CLASSES],
    /// The writes whose sizes are estimates.
    pub estimates: u64,
    /// When each life ends that a request of the chunk at hand starts, and each that is retimed.
    pub ends: Vec<u64>,
    pub new_ends: Vec<u64>,
}

impl Allocations {
    pub fn new(server: Server) -> Self {
        let (keys, estimates, ends, new_ends) = Default::default();
        Self { server, keys, sums: [[0; 2]; slabs::CLASSES], estimates, ends, new_ends }
    }

    pub fn memory(objects: u64) -> u64 {
        footprint(size_of::<Allocation>() as u64 * objects) + 16 * Chunk::MOST as u64
    }

    /// The least limit at which the server would never have evicted.
    pub fn footprint(&self) -> u64 {
        let pages = |(&[_, most], chunk): (&[u64; 2], u64)| {
            most.div_ceil(slabs::PAGE / chunk * chunk).saturating_mul(slabs::PAGE)
        };
        match self.server.product {
            Product::Memcached => {
                self.sums.iter().zip(slabs::CHUNKS).map(pages).fold(0, u64::saturating_add)
            }
            _ => self.sums[0][1].saturating_add(self.server.overhead),
        }
    }

    fn sum_for(&mut self, weight: u64) -> &mut [u64; 2] {
        &mut self.sums
            [if self.server.product == Product::Memcached { slabs::class_of(weight).0 } else { 0 }]
    }

    /// Gives the `events` of a chunk's `requests` their weights and their ends.
    pub fn weigh(&mut self, requests: &Chunk, events: &mut Chunk) {
        self.keys.grow(requests.objects);
        let (mut next, mut new_ends) = (0, std::mem::take(&mut self.new_ends).into_iter());
        for (at, &id) in events.ids.iter().enumerate() {
            prefetch(&self.keys, events.ids.get(at + AHEAD).map_or(0, |&id| id as usize));
            let (action, size) = (&mut events.values.actions[at], &mut events.values.sizes[at]);
            if *action == Action::IDLE_DELETE {
                events.values.ttls.push(Ttl::ENDLESS);
                continue;
            }
            let (old, is_dead) = (self.keys[id as usize], self.keys[id as usize].live_weight == 0);
            let mut key = old;
            if action.is(Action::RETIME) {
                key.end = new_ends.next().unwrap_or(u64::MAX);
            } else if !action.is_removal() {
                let makeup = requests.makeups.get(next).copied().unwrap_or(0);
                self.estimates += u64::from(Makeup::of_word(makeup).is_estimated);
                if makeup != 0 || *size != key.size {
                    (key.size, key.makeup) = (*size, makeup);
                }
                if action.kind() == Action::STORE || is_dead {
                    key.end = self.ends.get(next).copied().unwrap_or(u64::MAX);
                }
                next += 1;
            }
            if is_dead || (key.size, key.makeup, key.end) != (old.size, old.makeup, old.end) {
                key.weight =
                    self.server.bytes(key.size, Makeup::of_word(key.makeup), key.end != u64::MAX);
            }
            key.live_weight =
                if action.is_removal() || is_dead && action.stays_out() { 0 } else { key.weight };
            if key.live_weight != old.live_weight {
                let [sum, _] = self.sum_for(old.live_weight);
                *sum = sum.wrapping_sub(old.live_weight);
                let [sum, most] = self.sum_for(key.live_weight);
                *sum = sum.wrapping_add(key.live_weight);
                *most = (*sum).max(*most);
            }
            if !action.is_removal() {
                (*size, *action) =
                    (key.weight, action.resized(old.weight != 0 && key.weight != old.weight));
            }
            events.values.ttls.push(Ttl(key.end));
            self.keys[id as usize] = key;
        }
    }
}
