//! Hyperbolic caching.
//!
//! Rule: of a sample of the residents, evict the one with the fewest requests for its time in the
//! cache and its size.
//! Source: Blankstein, Sen and Freedman, USENIX ATC 2017. Departures: time is counted in requests,
//! samples are drawn with replacement, and the earliest admitted goes among equals.
//! State: 4 bytes an object (slot) and 20 a resident (requests, admission, id). By bytes, 8 more a
//! resident.
//!
//! To evict:
//!
//! 1. Draw `samples` residents uniformly, with replacement, by `--seed`. If there are no more residents
//!    than that, take them all.
//! 2. Evict the one with the lowest priority, and among equals the earliest admitted.
//!
//! ```text
//! priority = requests since admission / (requests to the cache since then × weight)
//! ```
//!
//! The priority is computed in 64-bit floating point, in that grouping.
//!
//! # Implementation
//!
//! Sampling is most of the work, so what it reads is packed into vectors with a slot for each
//! resident. Those are smaller than arrays by id, and stay in the CPU's caches for longer.

use bytemuck::{Pod, Zeroable};
use missmark_memory::{Array, prefetch};

use crate::driver::{Algorithm, Request};
use crate::structures::{Departures, LoggedRng, MappedVec, array_bytes};
use crate::{Allowed, Config, Draws, Family, Form, Keeps, Parameter, Spec, Units};

const SAMPLES: Parameter =
    Parameter::new("samples", "64", Allowed::Whole(1, 1024), "residents drawn for each eviction");

pub(crate) const SPEC: Spec = Spec {
    name: "hyperbolic",
    summary: "evicts, of a sample, the least requested for its time in the cache and its size",
    parameters: &[SAMPLES],
    ..Spec::new(Family::Modern, Units::Both, Draws::BySeed, Keeps::Residents, form)
};

fn form(config: &Config) -> Form {
    let residents = config.most_residents();
    let bytes = array_bytes::<u32>(config.objects)
        + array_bytes::<u32>(config.whole(&SAMPLES))
        + MappedVec::<Usage>::bytes(residents)
        + MappedVec::<u32>::bytes(residents)
        + MappedVec::<u64>::bytes(if config.capacity.is_bytes() { residents } else { 0 });
    Form::by_unit(config, bytes, Hyperbolic::<false>::new, Hyperbolic::<true>::new)
}

/// A resident's history. The fields are signed, because `i64` converts to `f64` in one instruction.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Usage {
    requests: i64,
    admitted_at: i64,
}

struct Hyperbolic<const BYTES: bool> {
    /// Each object's slot in `usage`, `ids` and `sizes` plus 1, or 0 if it is not resident.
    slots: Array<u32>,
    usage: MappedVec<Usage>,
    ids: MappedVec<u32>,
    /// The size with which each resident was admitted. Empty when counting objects.
    sizes: MappedVec<u64>,
    /// Scratch: the slots of one sample.
    sample: Array<u32>,
    /// The slot that [`Algorithm::victim`] last named, which the next eviction takes.
    named_victim: Option<usize>,
    rng: LoggedRng,
    departures: Departures,
    capacity: u64,
    free: u64,
    /// The time of the request being served or asked about.
    now: i64,
}

impl<const BYTES: bool> Hyperbolic<BYTES> {
    fn new(config: &Config) -> Self {
        Self {
            slots: Array::new(),
            usage: MappedVec::default(),
            ids: MappedVec::default(),
            sizes: MappedVec::default(),
            sample: Array::zeroed(config.whole(&SAMPLES) as usize),
            named_victim: None,
            departures: Departures::default(),
            rng: LoggedRng::new(config),
            capacity: config.capacity.amount(),
            free: config.capacity.amount(),
            now: 0,
        }
    }

    #[inline(never)]
    fn choose(&mut self) -> usize {
        let (usage, ids, sizes) = (&*self.usage, &*self.ids, &*self.sizes);
        let len = self.sample.len().min(ids.len());
        let sample = &mut self.sample[..len];
        if len == ids.len() {
            sample.iter_mut().zip(0..).for_each(|(drawn, slot)| *drawn = slot);
        } else {
            // All are drawn before any is read, so that the loads overlap.
            for drawn in sample.iter_mut() {
                let slot = self.rng.pick(0..ids.len());
                prefetch(usage, slot);
                if BYTES {
                    prefetch(sizes, slot);
                }
                *drawn = slot as u32;
            }
            sample.iter().for_each(|&slot| self.rng.record(ids[slot as usize]));
        }
        let (mut least, mut victim) = (u128::MAX, 0);
        for slot in sample.iter().map(|&slot| slot as usize) {
            let Usage { requests, admitted_at } = usage[slot];
            let weight = if BYTES { sizes[slot] as f64 } else { 1.0 };
            let priority = requests as f64 / ((self.now - admitted_at) as f64 * weight);
            // The bits of positive numbers sort as the numbers do.
            let rank = u128::from(priority.to_bits()) << 64 | u128::from(admitted_at as u64);
            (least, victim) = if rank < least { (rank, slot) } else { (least, victim) };
        }
        victim
    }

    fn evict(&mut self, slot: usize) {
        self.departures.note(self.ids[slot]);
        let last = self.ids.len() - 1;
        self.slots[self.ids[last] as usize] = slot as u32 + 1;
        self.ids.swap(slot, last);
        self.slots[self.ids.pop() as usize] = 0;
        self.usage.swap(slot, last);
        self.usage.pop();
        if BYTES {
            self.sizes.swap(slot, last);
        }
        self.free += if BYTES { self.sizes.pop() } else { 1 };
    }

    fn admit(&mut self, id: u32, size: u64) {
        while size > self.free {
            let slot = self.named_victim.take().unwrap_or_else(|| self.choose());
            self.evict(slot);
        }
        self.free -= size;
        self.ids.push(id);
        self.usage.push(Usage { requests: 1, admitted_at: self.now });
        if BYTES {
            self.sizes.push(size);
        }
        self.slots[id as usize] = self.ids.len() as u32;
    }
}

impl<const BYTES: bool> Algorithm for Hyperbolic<BYTES> {
    const BYTES: bool = BYTES;

    fn departures(&mut self) -> Option<&mut Departures> {
        Some(&mut self.departures)
    }

    fn prepare(&mut self, objects: usize) -> usize {
        self.slots.grow(objects);
        usize::MAX
    }

    #[inline(always)]
    fn prefetch(&self, coming: Request) {
        prefetch(&self.slots, coming.id as usize);
    }

    #[inline(always)]
    fn serve(&mut self, Request { id, size, .. }: Request) -> bool {
        let slot = self.slots[id as usize] as usize;
        if slot != 0 {
            self.usage[slot - 1].requests += 1;
        } else if size <= self.capacity {
            self.admit(id, size);
        }
        self.now += 1;
        slot != 0
    }

    fn contains(&self, id: u32) -> bool {
        self.slots.get(id as usize).is_some_and(|&slot| slot != 0)
    }

    fn remove(&mut self, id: u32) {
        self.evict(self.slots[id as usize] as usize - 1);
    }

    fn victim(&mut self, size: u64) -> Option<u32> {
        self.named_victim = (self.free < size && size <= self.capacity).then(|| self.choose());
        self.named_victim.map(|slot| self.ids[slot])
    }

    fn take_choices(&mut self, into: &mut Vec<u32>) {
        self.rng.take_choices(into);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Capacity;
    use crate::testing::Trace;

    #[test]
    fn a_named_victim_goes_without_a_second_draw() {
        let config =
            Config { record_choices: true, ..Trace::of("a").config(Capacity::Objects(99)) };
        let mut algorithm = Hyperbolic::<false>::new(&config);
        algorithm.prepare(100);
        let request = |id| Request { id, size: 1, next_use: 0 };
        assert!((0..99).all(|id| !algorithm.serve(request(id))));
        let victim = algorithm.victim(1).unwrap();
        algorithm.serve(request(99));
        let mut drawn = Vec::new();
        algorithm.take_choices(&mut drawn);
        assert_eq!((drawn.len(), drawn.iter().min()), (64, Some(&victim)));
        assert!(!algorithm.contains(victim));
    }
}
