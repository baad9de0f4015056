//! Times at which to look at an object again, for a clock that only moves forward: a radix heap.
//!
//! An entry lies in the bucket of the highest bit in which its time differs from the clock's. Moving
//! the clock sorts only the buckets whose bits have changed, and each entry only ever moves down.

/// A time, and the object that may be due then.
pub(super) type Deadline = (u64, u32);

pub(super) struct Deadlines {
    buckets: [Vec<Deadline>; 64],
    /// A bit for each bucket that has entries.
    occupied: u64,
    clock: u64,
    len: usize,
    /// No entry is due before this.
    pub soonest: u64,
}

impl Deadlines {
    pub fn new(clock: u64) -> Self {
        Self {
            buckets: std::array::from_fn(|_| Vec::new()),
            occupied: 0,
            clock,
            len: 0,
            soonest: u64::MAX,
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Adds a deadline, which must be after the last time given to [`advance`](Self::advance).
    #[inline]
    pub fn push(&mut self, (time, id): Deadline) {
        let bucket = (time ^ self.clock).ilog2();
        self.buckets[bucket as usize].push((time, id));
        self.occupied |= 1 << bucket;
        self.soonest = self.soonest.min(time);
        self.len += 1;
    }

    /// Moves the clock on, and takes out the objects whose times have come.
    pub fn advance(&mut self, now: u64, due: &mut Vec<u32>) {
        let Some(highest) = (now ^ self.clock).checked_ilog2() else { return };
        let mut changed = self.occupied & u64::MAX >> (63 - highest);
        (self.clock, self.occupied) = (now, self.occupied ^ changed);
        while changed != 0 {
            let entries = std::mem::take(&mut self.buckets[changed.trailing_zeros() as usize]);
            changed &= changed - 1;
            self.len -= entries.len();
            for (time, id) in entries {
                if time <= now { due.push(id) } else { self.push((time, id)) }
            }
        }
        let lowest = self.occupied.trailing_zeros();
        self.soonest = now.checked_shr(lowest).map_or(u64::MAX, |high| (high | 1) << lowest);
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn each_entry_comes_out_at_its_time() {
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        let (mut deadlines, mut plain, mut now) = (Deadlines::new(0), Vec::new(), 0_u64);
        for id in 0..5000 {
            let time = now + (1 << rng.random_range(0..20)) + rng.random_range(0..9);
            deadlines.push((time, id));
            plain.push((time, id));
            now += rng.random_range(0..40);
            let mut due = Vec::new();
            if now >= deadlines.soonest {
                deadlines.advance(now, &mut due);
            }
            due.sort_unstable();
            let expected: Vec<_> = plain.extract_if(.., |it| it.0 <= now).map(|it| it.1).collect();
            assert_eq!((due, deadlines.len()), (expected, plain.len()));
        }
    }
}
