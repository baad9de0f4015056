//! Belady's rule: the offline optimum for equal sizes, and a heuristic for unequal ones.
//!
//! Rule: evict the resident whose next request is furthest away, first those that have none.
//! Source: Belady, IBM Systems Journal 1966. Departures: none.
//! State: by objects, 7 bytes an object. By bytes, 8.2 bytes an object and
//! up to 18 a resident.
//!
//! By objects, no policy that admits every miss takes fewer misses than `belady`, and none at all takes
//! fewer than `belady-bypass`. By bytes, `belady` is a heuristic, and another policy can beat it.
//!
//! Belady by bytes works from next-use indices that missmark computes in a backward pass. By objects it
//! needs none: a hit is a stay in one of the cache's slots between two requests, and giving each stay,
//! as it ends, to the slot that fell free last before it began yields Belady's answer to every request.
//! `verify` compares that with the model, which does look ahead.
//!
//! # Implementation
//!
//! An object that is never requested again goes before any other and can give no hit, so its room
//! counts as free at once. All other residents have distinct next requests: there are no ties.

use bytemuck::{Pod, Zeroable};

use super::{belady_curve, belady_slots};
use crate::driver::{Algorithm, Request};
use crate::free_space::{self, FreeSpace};
use crate::structures::{Bitset, Heap};
use crate::{Capacity, Config, Draws, Family, Form, Keeps, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "belady",
    aliases: &["optimal", "opt", "lfd", "min"],
    summary: "evicts the resident whose next request is furthest away; optimal for equal sizes",
    grouping: belady_curve::grouping::<false>(),
    ..Spec::new(Family::Offline, Units::Both, Draws::Never, Keeps::Everything, form)
};

fn form(config: &Config) -> Form {
    match config.capacity {
        _ if belady_slots::fits(config) => belady_slots::form::<false>(config),
        Capacity::Objects(_) => heap_form::<false, false>(config),
        Capacity::Bytes(_) => heap_form::<true, false>(config),
    }
}

pub(super) fn heap_form<const BYTES: bool, const BYPASS: bool>(config: &Config) -> Form {
    let bytes = Bitset::bytes(config.objects)
        + Heap::<NextUse>::bytes(purge_threshold(config.most_residents()))
        + free_space::state_bytes(config);
    Form::new(bytes, |config| HeapBelady::<BYTES, BYPASS>::new(config.capacity.amount()))
}

/// A resident's next request. The order is reversed, so that the min-heap gives the furthest.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed(4))]
struct NextUse {
    position: u64,
    id: u32,
}

impl Ord for NextUse {
    #[inline(always)]
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        { other.position }.cmp(&{ self.position })
    }
}

impl PartialOrd for NextUse {
    #[inline(always)]
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for NextUse {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for NextUse {}

/// The length at which a heap with this many live entries is next purged of its stale ones.
fn purge_threshold(live: u64) -> u64 {
    live + live / 2 + 512
}

/// Belady by bytes, or under a workload. Purging keeps the heap in proportion to the residents,
/// however long the trace.
struct HeapBelady<const BYTES: bool, const BYPASS: bool> {
    resident: Bitset,
    space: FreeSpace<BYTES>,
    /// Each resident's next request. A hit leaves its old entry in the heap, but that position has
    /// passed, so it never comes to the top before a live one.
    next_uses: Heap<NextUse>,
    purge_at: usize,
    now: u64,
}

impl<const BYTES: bool, const BYPASS: bool> HeapBelady<BYTES, BYPASS> {
    pub fn new(capacity: u64) -> Self {
        Self {
            resident: Bitset::default(),
            space: FreeSpace::new(capacity),
            next_uses: Heap::new(),
            purge_at: 0,
            now: 0,
        }
    }

    /// Whether a newcomer to a full cache is needed later than every resident.
    fn is_furthest(&self, next_use: u64) -> bool {
        next_use == 0 || self.next_uses.least().is_some_and(|it| it.position < self.now + next_use)
    }

    #[cold]
    fn purge(&mut self) {
        let now = self.now;
        self.next_uses.retain(|entry| entry.position > now);
        self.purge_at = purge_threshold(self.next_uses.len() as u64) as usize;
    }
}

impl<const BYTES: bool, const BYPASS: bool> Algorithm for HeapBelady<BYTES, BYPASS> {
    const BYTES: bool = BYTES;
    const OFFLINE: bool = true;

    fn prepare(&mut self, objects: usize) -> usize {
        self.resident.grow(objects);
        self.space.reserve(objects);
        usize::MAX
    }

    #[inline(always)]
    fn prefetch(&self, coming: Request) {
        self.resident.prefetch(coming.id as usize);
        self.space.prefetch(coming.id);
    }

    #[inline(always)]
    fn serve(&mut self, Request { id, size, next_use }: Request) -> bool {
        self.now += 1;
        let hit = self.resident.contains(id as usize);
        if !hit {
            if self.space.is_oversized(size)
                || BYPASS && !self.space.fits(size) && self.is_furthest(next_use)
            {
                return false;
            }
            while !self.space.fits(size) {
                let furthest = self.next_uses.pop();
                self.remove(furthest.id);
            }
            self.resident.insert(id as usize);
            self.space.take(id, size);
        }
        if next_use == 0 {
            self.remove(id);
        } else {
            if self.next_uses.len() >= self.purge_at {
                self.purge();
            }
            self.next_uses.push(NextUse { position: self.now + next_use, id });
        }
        hit
    }

    fn contains(&self, id: u32) -> bool {
        self.resident.contains(id as usize)
    }

    #[inline(always)]
    fn remove(&mut self, id: u32) {
        self.resident.remove(id as usize);
        self.space.release(id);
    }

    fn victim(&mut self, _: u64) -> Option<u32> {
        unreachable!("an offline policy takes no admission filter")
    }

    fn skip(&mut self) {
        self.now += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::driver::drive;
    use crate::testing::Trace;

    #[test]
    fn positions_beyond_32_bits_give_the_same_hits() {
        let trace = Trace::skewed(30_000, 2000);
        let run = |now| {
            trace
                .replay(&mut *drive(HeapBelady { now, ..HeapBelady::<true, false>::new(900) }), 700)
        };
        assert!(run((1 << 32) - 10_000) == run(0));
    }
}
