//! Belady's rule: the offline optimum for equal sizes, and a heuristic for unequal ones.
//!
//! Rule: evict the resident whose next request is furthest away, first those that have none.
//! Source: Belady, IBM Systems Journal 1966. Departures: none.
//! State by objects: a bit a request; or, on a trace too long for that, a bit an object and up to
//! 18 bytes a resident. By bytes: always the latter, and 8 more an object.
//!
//! An object that is never requested again goes before any other and can give no hit, so its room
//! counts as free at once. All other residents have distinct next requests: there are no ties.

use bytemuck::{Pod, Zeroable};

use crate::driver::{Cache, LOOKAHEAD, Request, drive};
use crate::room::{self, Room};
use crate::structures::{Bitset, Heap, PositionSet};
use crate::{Capacity, Setup, Simulator, Spec};

pub(crate) const SPEC: Spec = Spec {
    name: "belady",
    aliases: &["opt", "lfd", "min"],
    summary: "evicts the resident whose next request is furthest away; optimal for equal sizes",
    offline: true,
    unit_only: false,
    randomized: false,
    build: |setup| match setup.capacity {
        Capacity::Objects(_) => by_objects::<false>(setup),
        Capacity::Bytes(bytes) => drive(HeapBelady::<true, false>::new(bytes)),
    },
    state_bytes,
};

pub(super) fn by_objects<const BYPASS: bool>(setup: &Setup) -> Box<dyn Simulator> {
    if affords_bitset(setup) {
        drive(BitsetBelady::<BYPASS>::new(setup.capacity.amount(), setup.requests))
    } else {
        drive(HeapBelady::<false, BYPASS>::new(setup.capacity.amount()))
    }
}

pub(super) fn state_bytes(setup: &Setup) -> u64 {
    if affords_bitset(setup) { PositionSet::bytes(setup.requests) } else { heap_bytes(setup) }
}

/// The bitset is several times faster, so it is used unless it is large beside the trace's objects
/// and the heap would be smaller.
fn affords_bitset(setup: &Setup) -> bool {
    let modest = setup.requests / 8 <= (8 * setup.objects).max(16 << 20);
    !setup.capacity.is_bytes()
        && (modest || PositionSet::bytes(setup.requests) <= heap_bytes(setup))
}

fn heap_bytes(setup: &Setup) -> u64 {
    Bitset::bytes(setup.objects)
        + Heap::<NextUse>::bytes(purge_threshold(setup.most_residents()))
        + room::state_bytes(setup)
}

/// For equal sizes the cache is just the set of positions at which its residents are next used.
struct BitsetBelady<const BYPASS: bool> {
    /// Positions that have passed stay in the set, below all that matter.
    next_uses: PositionSet,
    now: u64,
    requests: u64,
    free: u64,
}

impl<const BYPASS: bool> BitsetBelady<BYPASS> {
    fn new(capacity: u64, requests: u64) -> Self {
        Self { next_uses: PositionSet::new(requests), now: 0, requests, free: capacity }
    }
}

impl<const BYPASS: bool> Cache for BitsetBelady<BYPASS> {
    const OFFLINE: bool = true;

    fn prepare(&mut self, _objects: usize) -> usize {
        assert!(self.now < self.requests, "the trace is longer than `Setup::requests`");
        (self.requests - self.now).try_into().unwrap_or(usize::MAX)
    }

    #[inline(always)]
    fn prefetch(&self, coming: Request) {
        self.next_uses.prefetch((self.now + LOOKAHEAD as u64).wrapping_add(coming.gap));
    }

    #[inline(always)]
    fn serve(&mut self, Request { gap, .. }: Request) -> bool {
        let now = self.now;
        self.now += 1;
        // A gap that leads past the end of the trace means never, as 0 does.
        let returns = gap.wrapping_sub(1) < self.requests - self.now;
        let hit = self.next_uses.contains(now);
        self.free += u64::from(hit);
        if self.free == 0 {
            if BYPASS && (!returns || now + gap > self.next_uses.greatest()) {
                return false;
            }
            self.next_uses.remove_greatest();
            self.free = 1;
        }
        // Marking the present, which is never looked at again, saves a branch that predicts badly.
        self.next_uses.insert(std::hint::select_unpredictable(returns, now.wrapping_add(gap), now));
        self.free -= u64::from(returns);
        hit
    }

    fn contains(&self, _id: u32) -> bool {
        false
    }
}

/// The furthest is the least.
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

/// The length at which a heap with this many live entries is rid of its stale ones.
fn purge_threshold(live: u64) -> u64 {
    live + live / 2 + 512
}

/// Memory follows the cache, whatever the length of the trace.
struct HeapBelady<const BYTES: bool, const BYPASS: bool> {
    resident: Bitset,
    room: Room<BYTES>,
    /// A hit leaves its old entry behind. That is in the past, so it is never on top of a live one.
    next_uses: Heap<NextUse>,
    purge_at: usize,
    now: u64,
}

impl<const BYTES: bool, const BYPASS: bool> HeapBelady<BYTES, BYPASS> {
    fn new(capacity: u64) -> Self {
        Self {
            resident: Bitset::default(),
            room: Room::new(capacity),
            next_uses: Heap::new(),
            purge_at: 0,
            now: 0,
        }
    }

    #[inline(always)]
    fn remove(&mut self, id: u32) {
        self.resident.remove(id as usize);
        self.room.release(id);
    }

    #[inline(always)]
    fn is_furthest(&self, gap: u64) -> bool {
        gap == 0 || self.next_uses.least().is_some_and(|top| self.now + gap > top.position)
    }

    #[cold]
    fn purge(&mut self) {
        let now = self.now;
        self.next_uses.retain(|entry| entry.position > now);
        self.purge_at = purge_threshold(self.next_uses.len() as u64) as usize;
    }
}

impl<const BYTES: bool, const BYPASS: bool> Cache for HeapBelady<BYTES, BYPASS> {
    const BYTES: bool = BYTES;
    const OFFLINE: bool = true;

    fn prepare(&mut self, objects: usize) -> usize {
        self.resident.grow(objects);
        self.room.reserve(objects);
        usize::MAX
    }

    #[inline(always)]
    fn prefetch(&self, coming: Request) {
        self.resident.prefetch(coming.id as usize);
        self.room.prefetch(coming.id);
    }

    #[inline(always)]
    fn serve(&mut self, Request { id, size, gap }: Request) -> bool {
        self.now += 1;
        let hit = self.resident.contains(id as usize);
        if !hit {
            if self.room.is_oversized(size) {
                return false;
            }
            while !self.room.fits(size) {
                if BYPASS && self.is_furthest(gap) {
                    return false;
                }
                let furthest = self.next_uses.pop();
                self.remove(furthest.id);
            }
            self.resident.insert(id as usize);
            self.room.take(id, size);
        }
        if gap == 0 {
            self.remove(id);
        } else {
            if self.next_uses.len() >= self.purge_at {
                self.purge();
            }
            self.next_uses.push(NextUse { position: self.now + gap, id });
        }
        hit
    }

    fn contains(&self, _id: u32) -> bool {
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Trace, outcome};

    #[test]
    fn the_furthest_goes_even_for_a_newcomer_with_no_future() {
        assert_eq!(outcome(&SPEC, Capacity::Objects(2), "abcab"), "...H.");
        assert_eq!(outcome(&SPEC, Capacity::Bytes(6), "abcdbac"), "....H..");
    }

    fn assert_structures_agree<const BYPASS: bool>(start: u64) {
        let trace = Trace::skewed(30_000, 2000);
        for capacity in [1, 2, 70, 900] {
            let new_bitset = |requests| BitsetBelady::<BYPASS>::new(capacity, requests);
            let expected = trace.replay(&mut *drive(new_bitset(30_000)), 700);
            let bitset = BitsetBelady { now: start, ..new_bitset(start + 30_000) };
            let heap = HeapBelady { now: start, ..HeapBelady::<false, BYPASS>::new(capacity) };
            assert!(trace.replay(&mut *drive(bitset), 700) == expected, "bitset at {capacity}");
            assert!(trace.replay(&mut *drive(heap), 700) == expected, "heap at {capacity}");
        }
    }

    #[test]
    fn heap_and_bitset_agree_from_the_start_and_across_32_bits() {
        for start in [0, (1 << 32) - 10_000] {
            assert_structures_agree::<false>(start);
            assert_structures_agree::<true>(start);
        }
    }

    #[test]
    fn a_long_trace_of_few_objects_needs_little_memory() {
        let short = Trace::of("abcab").setup(Capacity::Objects(2));
        assert!(state_bytes(&Setup { requests: 5_000_000_000, ..short }) < 64 << 10);
    }
}
