//! FIFO: first in, first out.
//!
//! Rule: evict the resident that was admitted earliest. Hits change nothing.
//! Source: Belady, IBM Systems Journal 1966, among many. Departures: none.
//! State: by objects, 4 bytes an object (a stamp). By bytes, 8. Under removals or a filter, a bit an
//! object, 8 bytes more for its size, and up to 5 bytes a resident (the queue).

use std::hint::select_unpredictable;

use missmark_memory::{Array, prefetch};
use wide::i32x4;

use crate::driver::Request;
use crate::eviction::Eviction;
use crate::form::Shortcut;
use crate::group::{GroupAlgorithm, drive_group};
use crate::structures::{Bitset, Queue, array_bytes};
use crate::{Config, Draws, Family, Form, Grouping, Keeps, Sharing, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "fifo",
    summary: "evicts the earliest admitted",
    grouping: Some(Grouping {
        sharing: Sharing::Lanes,
        fewest_members: 3,
        build: |configs| match configs.len() {
            ..=4 => drive_group(FifoLanes::<1>::new(configs)),
            _ => drive_group(FifoLanes::<2>::new(configs)),
        },
        state_bytes: |configs| {
            array_bytes::<i32x4>(configs.len().div_ceil(4) as u64 * configs[0].objects)
        },
    }),
    ..Spec::new(Family::Classic, Units::Both, Draws::Never, Keeps::Residents, form)
};

fn form(config: &Config) -> Form {
    if config.is_plain() {
        let new = |config: &Config| StampedFifo::new(config.capacity.amount());
        return Form::plain(config, array_bytes::<u32>(config.objects), new);
    }
    if config.allows_shortcut() && config.capacity.amount() <= MOST_BYTES {
        let new = |config: &Config| ByteFifo::new(config.capacity.amount());
        return Form::plain(config, array_bytes::<u64>(config.objects), new);
    }
    Fifo::form(config)
}

/// Larger capacities are cut down to this. It is above the number of ids, so such a cache still
/// never evicts, and it leaves a quarter of the 32-bit range for counting admissions.
const BOUNDLESS: u64 = 3 << 30;

/// FIFO for equal sizes, with no queue: an object stays for exactly `capacity` more admissions.
///
/// ```text
/// capacity 2   request      a  b  a  c
///              admissions   1  2  2  3
///              its expiry   3  4  3  5    a is gone once there have been 3
/// ```
struct StampedFifo {
    /// The count of admissions at which each object is gone.
    expiries: Array<u32>,
    admissions: u32,
    capacity: u32,
}

impl StampedFifo {
    fn new(capacity: u64) -> Self {
        Self { expiries: Array::new(), admissions: 0, capacity: capacity.min(BOUNDLESS) as u32 }
    }

    /// How many more admissions get an expiry that fits in 32 bits.
    fn headroom(&self) -> u32 {
        u32::MAX - self.capacity - self.admissions
    }
}

impl Shortcut for StampedFifo {
    fn prepare(&mut self, objects: usize) -> usize {
        if self.headroom() == 0 {
            let base = std::mem::take(&mut self.admissions);
            self.expiries.iter_mut().for_each(|expiry| *expiry = expiry.saturating_sub(base));
        }
        self.expiries.grow(objects);
        self.headroom() as usize
    }

    #[inline(always)]
    fn prefetch(&self, coming: Request) {
        prefetch(&self.expiries, coming.id as usize);
    }

    #[inline(always)]
    fn serve(&mut self, request: Request) -> bool {
        let expiry = &mut self.expiries[request.id as usize];
        let hit = *expiry > self.admissions;
        self.admissions += u32::from(!hit);
        *expiry = select_unpredictable(hit, *expiry, self.admissions + self.capacity);
        hit
    }

    fn contains(&self, id: u32) -> bool {
        self.expiries.get(id as usize).is_some_and(|&expiry| expiry > self.admissions)
    }
}

/// The largest [`ByteFifo`], which leaves its count room for many admissions of that size.
const MOST_BYTES: u64 = 1 << 52;

/// [`StampedFifo`] by bytes. The residents are the latest admissions that fit together, so an object
/// stays until more than `capacity` bytes have been admitted, its own among them.
struct ByteFifo {
    /// The count of admitted bytes at which each object is gone.
    expiries: Array<u64>,
    admitted: u64,
    capacity: u64,
}

impl ByteFifo {
    fn new(capacity: u64) -> Self {
        Self { expiries: Array::new(), admitted: 0, capacity }
    }

    /// How many more admissions are sure to get an expiry that fits in 64 bits.
    fn headroom(&self) -> u64 {
        (u64::MAX - self.admitted) / (self.capacity + 1)
    }
}

impl Shortcut for ByteFifo {
    const BYTES: bool = true;

    fn prepare(&mut self, objects: usize) -> usize {
        if self.admitted > u64::MAX / 2 {
            let base = std::mem::take(&mut self.admitted);
            self.expiries.iter_mut().for_each(|expiry| *expiry = expiry.saturating_sub(base));
        }
        self.expiries.grow(objects);
        self.headroom().try_into().unwrap_or(usize::MAX)
    }

    #[inline(always)]
    fn prefetch(&self, coming: Request) {
        prefetch(&self.expiries, coming.id as usize);
    }

    #[inline(always)]
    fn serve(&mut self, Request { id, size, .. }: Request) -> bool {
        let expiry = &mut self.expiries[id as usize];
        let hit = *expiry > self.admitted;
        if size <= self.capacity {
            *expiry = select_unpredictable(hit, *expiry, self.admitted + self.capacity + 1);
            self.admitted += select_unpredictable(hit, 0, size);
        }
        hit
    }

    fn contains(&self, id: u32) -> bool {
        self.expiries.get(id as usize).is_some_and(|&expiry| expiry > self.admitted)
    }
}

/// [`StampedFifo`] at four capacities in each of `V` vectors.
struct FifoLanes<const V: usize> {
    expiries: Array<[i32x4; V]>,
    admissions: [i32x4; V],
    capacities: [i32x4; V],
    /// The requests that may follow before an expiry could overflow.
    headroom: usize,
}

impl<const V: usize> FifoLanes<V> {
    fn new(configs: &[Config]) -> Self {
        let capacity = |lane: usize| configs.get(lane).map_or(0, |it| it.capacity.amount() as i32);
        let vector = |at| i32x4::from_array(std::array::from_fn(|lane| capacity(4 * at + lane)));
        let (expiries, admissions) = (Array::new(), [i32x4::ZERO; V]);
        Self { expiries, admissions, capacities: std::array::from_fn(vector), headroom: 0 }
    }
}

impl<const V: usize> GroupAlgorithm for FifoLanes<V> {
    fn prepare(&mut self, objects: usize) -> usize {
        if self.headroom == 0 {
            let bases = std::mem::replace(&mut self.admissions, [i32x4::ZERO; V]);
            for expiries in self.expiries.iter_mut() {
                *expiries = std::array::from_fn(|at| (expiries[at] - bases[at]).max(i32x4::ZERO));
            }
            self.headroom = 1 << 30;
        }
        self.expiries.grow(objects);
        self.headroom
    }

    #[inline(always)]
    fn prefetch(&self, id: u32) {
        prefetch(&self.expiries, id as usize);
    }

    #[inline(always)]
    fn serve(&mut self, id: u32) -> u8 {
        let mut hits = 0;
        self.headroom -= 1;
        for (at, expiry) in self.expiries[id as usize].iter_mut().enumerate() {
            // A lane of `hit` is -1 or 0.
            let hit = expiry.simd_gt(self.admissions[at]);
            self.admissions[at] += hit + i32x4::ONE;
            *expiry = (hit & *expiry) | (!hit & (self.admissions[at] + self.capacities[at]));
            hits |= hit.to_bitmask() << (4 * at);
        }
        !hits as u8
    }

    #[inline(always)]
    fn remembers(&self, id: u32) -> bool {
        let mut lanes = self.expiries[id as usize].iter().zip(self.admissions);
        lanes.any(|(expiry, admissions)| expiry.simd_gt(admissions).to_bitmask() != 0)
    }
}

/// FIFO that names its victims, as removal and `admit=tinylfu` require.
type Fifo = Arrivals<false, false>;

/// The residents in order of admission. The victim is the oldest, or with `NEWEST` the newest, which
/// is LIFO. With `FLUSHES` all go at once, which is FWF.
pub(super) struct Arrivals<const NEWEST: bool, const FLUSHES: bool> {
    resident: Bitset,
    queue: Queue,
}

impl<const NEWEST: bool, const FLUSHES: bool> Arrivals<NEWEST, FLUSHES> {
    pub fn form(config: &Config) -> Form {
        Form::evicting(config, Bitset::bytes(config.objects) + Queue::bytes(config), Self::new)
    }

    fn new(config: &Config) -> Self {
        Self { resident: Bitset::default(), queue: Queue::new(config) }
    }
}

impl<const NEWEST: bool, const FLUSHES: bool> Eviction for Arrivals<NEWEST, FLUSHES> {
    fn reserve(&mut self, objects: usize) {
        self.resident.grow(objects);
        self.queue.reserve(objects);
    }

    #[inline(always)]
    fn prefetch(&self, id: u32) {
        self.resident.prefetch(id as usize);
    }

    #[inline(always)]
    fn contains(&self, id: u32) -> bool {
        self.resident.contains(id as usize)
    }

    #[inline(always)]
    fn touch(&mut self, id: u32) -> bool {
        self.contains(id)
    }

    #[inline(always)]
    fn victim(&mut self) -> u32 {
        if NEWEST { self.queue.back() } else { self.queue.front() }
    }

    #[inline(always)]
    fn evict(&mut self, victim: u32) {
        if NEWEST {
            self.queue.remove_back()
        } else {
            self.queue.remove_front()
        }
        self.resident.remove(victim as usize);
    }

    #[inline(always)]
    fn admit(&mut self, id: u32) {
        self.queue.push(id);
        self.resident.insert(id as usize);
    }

    fn remove(&mut self, id: u32) {
        self.queue.remove(id);
        self.resident.remove(id as usize);
    }

    fn flushes(&self) -> bool {
        FLUSHES
    }

    #[inline(always)]
    fn later_victim(&self) -> Option<u32> {
        if NEWEST { None } else { self.queue.upcoming() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Capacity;
    use crate::driver::drive;
    use crate::form::Plain;
    use crate::testing::{Trace, by_bytes, by_objects};

    #[test]
    fn counting_bytes_gives_the_hits_of_a_queue() {
        let trace = Trace::skewed(20_000, 400);
        for capacity in [1, 20, 31, 1000, MOST_BYTES] {
            for admitted in [0, u64::MAX / 2 - 3000] {
                let counting = Plain(ByteFifo { admitted, ..ByteFifo::new(capacity) });
                let mut queued = by_bytes(Fifo::new(&trace.config(Capacity::Objects(1))), capacity);
                assert!(trace.replay(&mut *drive(counting), 70) == trace.replay(&mut *queued, 70));
            }
        }
    }

    #[test]
    fn lanes_that_count_again_from_0_give_the_same_answers() {
        let trace = Trace::skewed(5000, 400);
        let configs = [1, 30, 200].map(|objects| trace.config(Capacity::Objects(objects)));
        let (mut steady, mut restarted) =
            (FifoLanes::<1>::new(&configs), FifoLanes::<1>::new(&configs));
        for (at, &id) in trace.ids.iter().enumerate() {
            restarted.headroom *= usize::from(at % 7 > 0);
            assert!(steady.prepare(400) > 0 && restarted.prepare(400) > 0);
            assert_eq!(steady.serve(id), restarted.serve(id));
        }
    }

    #[test]
    fn a_late_start_gives_the_same_hits() {
        let trace = Trace::skewed(20_000, 400);
        for capacity in [1, 100, 4_000_000_000] {
            for headroom in [0, 1, 300, 5000] {
                let mut late = StampedFifo::new(capacity);
                late.admissions = late.headroom() - headroom;
                let mut queued =
                    by_objects(Fifo::new(&trace.config(Capacity::Objects(1))), capacity);
                assert!(
                    trace.replay(&mut *drive(Plain(late)), 700) == trace.replay(&mut *queued, 700)
                );
            }
        }
    }
}
