//! FWF: flush when full.
//!
//! Rule: when the newcomer does not fit, evict everything.
//! Source: Karlin, Manasse, Rudolph and Sleator, Algorithmica 1988. Departures: none.
//! State: 4 bytes an object, in either unit: a flush needs no sizes.

use missmark_memory::{Array, prefetch};

use super::fifo::Arrivals;
use crate::driver::{Algorithm, Request};
use crate::structures::array_bytes;
use crate::{Config, Draws, Family, Form, Keeps, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "fwf",
    summary: "evicts everything when the newcomer does not fit",
    ..Spec::new(Family::Classic, Units::Both, Draws::Never, Keeps::Residents, form)
};

fn form(config: &Config) -> Form {
    if config.removes() {
        return Arrivals::<true, true>::form(config);
    }
    Form::by_unit(config, array_bytes::<u32>(config.objects), Fwf::<false>::new, Fwf::<true>::new)
}

struct Fwf<const BYTES: bool> {
    /// The phase in which each object was last admitted. A flush just starts the next phase.
    admitted_in: Array<u32>,
    phase: u32,
    capacity: u64,
    free: u64,
    latest: u32,
}

impl<const BYTES: bool> Fwf<BYTES> {
    fn new(config: &Config) -> Self {
        let capacity = config.capacity.amount();
        Self { admitted_in: Array::new(), phase: 1, capacity, free: capacity, latest: 0 }
    }
}

impl<const BYTES: bool> Algorithm for Fwf<BYTES> {
    const BYTES: bool = BYTES;

    fn prepare(&mut self, objects: usize) -> usize {
        if self.phase == u32::MAX {
            self.admitted_in.iter_mut().for_each(|phase| *phase = u32::from(*phase == u32::MAX));
            self.phase = 1;
        }
        self.admitted_in.grow(objects);
        (u32::MAX - self.phase) as usize
    }

    #[inline(always)]
    fn prefetch(&self, coming: Request) {
        prefetch(&self.admitted_in, coming.id as usize);
    }

    #[inline(always)]
    fn serve(&mut self, Request { id, size, .. }: Request) -> bool {
        let admitted_in = &mut self.admitted_in[id as usize];
        let hit = *admitted_in == self.phase;
        // A hit takes the same path with nothing to add, which saves an unpredictable branch.
        let needed = std::hint::select_unpredictable(hit, 0, size);
        if needed > self.free {
            if needed > self.capacity {
                return false;
            }
            self.phase += 1;
            self.free = self.capacity;
        }
        self.free -= needed;
        *admitted_in = self.phase;
        self.latest = std::hint::select_unpredictable(hit, self.latest, id);
        hit
    }

    /// A flush evicts every resident, so the one admitted last is named for them all.
    fn victim(&mut self, size: u64) -> Option<u32> {
        (self.free < size && size <= self.capacity).then_some(self.latest)
    }

    fn remove(&mut self, _: u32) {
        unreachable!("a run that removes takes the other form")
    }

    fn contains(&self, id: u32) -> bool {
        self.admitted_in.get(id as usize) == Some(&self.phase)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Capacity;
    use crate::driver::drive;
    use crate::testing::Trace;

    #[test]
    fn a_late_start_gives_the_same_hits() {
        let trace = Trace::skewed(20_000, 400);
        let config = trace.config(Capacity::Objects(30));
        let run =
            |phase| trace.replay(&mut *drive(Fwf { phase, ..Fwf::<false>::new(&config) }), 700);
        assert!(run(u32::MAX - 100) == run(1));
    }
}
