//! Times at which to look at an object again, for a clock that only moves forward: a hierarchical
//! timing wheel.
//!
//! Times are read as digits of six bits. An entry lies on the level of the highest digit in which
//! its time differs from the clock's, in the bucket of that digit. Moving the clock sorts only the
//! buckets that it reaches, and each entry only ever moves down.

/// A time, and the object that may be due then.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct Deadline(u64, u32);

const DIGIT: usize = 6;
const LEVELS: usize = 64_usize.div_ceil(DIGIT);

pub(super) struct Deadlines {
    buckets: [[Vec<Deadline>; 64]; LEVELS],
    /// For each level, a bit for each bucket that has entries.
    occupied: [u64; LEVELS],
    clock: u64,
    len: usize,
    /// No entry is due before this.
    pub soonest: u64,
}

impl Deadlines {
    pub fn new(clock: u64) -> Self {
        Self {
            buckets: [const { [const { Vec::new() }; 64] }; LEVELS],
            occupied: [0; LEVELS],
            clock,
            len: 0,
            soonest: u64::MAX,
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The most bytes that it takes with so many more entries.
    pub fn memory(&self, more: u64) -> u64 {
        // A bucket can have twice the room that it uses, and be copied while it is sorted.
        3 * (self.len as u64 + more) * size_of::<Deadline>() as u64
    }

    #[inline(never)]
    pub fn clear(&mut self) {
        *self = Self::new(self.clock);
    }

    /// Adds a deadline, which must be after the last time given to [`advance`](Self::advance).
    #[inline(always)]
    pub fn push(&mut self, time: u64, id: u32) {
        let level = (time ^ self.clock).ilog2() as usize / DIGIT;
        let digit = time >> (DIGIT * level) & 63;
        self.buckets[level][digit as usize].push(Deadline(time, id));
        self.occupied[level] |= 1 << digit;
        self.soonest = self.soonest.min(time);
        self.len += 1;
    }

    /// Moves the clock on, and gives `due` the objects whose times have come.
    #[inline]
    pub fn advance(&mut self, now: u64, mut due: impl FnMut(u32)) {
        let Some(highest) = (now ^ self.clock).checked_ilog2() else { return };
        let top = highest as usize / DIGIT;
        self.clock = now;
        for level in 0..=top {
            let last = if level == top { now >> (DIGIT * level) & 63 } else { 63 };
            let reached = self.occupied[level] & u64::MAX >> (63 - last);
            self.occupied[level] ^= reached;
            for digit in crate::ones(reached) {
                let entries = std::mem::take(&mut self.buckets[level][digit]);
                self.len -= entries.len();
                for Deadline(time, id) in entries {
                    if time <= now { due(id) } else { self.push(time, id) }
                }
            }
        }
        self.soonest = self.occupied.iter().position(|&it| it != 0).map_or(u64::MAX, |level| {
            let digit = u64::from(self.occupied[level].trailing_zeros());
            (now >> (DIGIT * level) & !63 | digit) << (DIGIT * level)
        });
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
            // The steps grow, so that every level is reached.
            let scale = id / 90;
            let time = now + (1 << rng.random_range(0..scale + 8)) + rng.random_range(0..9);
            deadlines.push(time, id);
            plain.push((time, id));
            now += rng.random_range(0..2 << scale);
            let mut due = Vec::new();
            if now >= deadlines.soonest {
                deadlines.advance(now, |id| due.push(id));
            }
            due.sort_unstable();
            let expected: Vec<_> = plain.extract_if(.., |it| it.0 <= now).map(|it| it.1).collect();
            assert_eq!((due, deadlines.len()), (expected, plain.len()));
        }
    }
}
