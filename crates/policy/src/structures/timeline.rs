//! An order of objects that stores no ids. Each object holds a *stamp*, and a bit says which stamps
//! are still held. With room for 3, after the requests a b c b d:
//!
//! ```text
//!              oldest       now
//! stamp       1  2  3  4  5  6  7
//! held by     a     c  b  d
//! live           0  1  1  1  1  1
//! ```
//!
//! The caller keeps `oldest`: an object belongs if its stamp is that or later. To drop the oldest
//! object, it moves `oldest` just past the first live bit, here to 4, and never has to learn that it
//! was c that left. The bits from `now` on are set in advance, so that taking a stamp sets none.

use std::ops::Range;

use missmark_memory::Array;

use super::{Bitset, array_bytes};

/// No object holds a stamp below this, so 0 can mean none.
pub(crate) const FIRST_STAMP: u32 = 1;

/// Renumbering visits every object, so about `SPREAD` stamps for each lie between two renumberings.
pub(crate) struct Timeline<const SPREAD: u64> {
    live: Bitset,
    /// Scratch for renumbering: the new stamp of the first live bit in each word.
    ranks: Array<u32>,
    now: u32,
    /// When `now` gets here, the stamps are renumbered.
    limit: u32,
    highest_limit: u32,
}

/// From old stamps to new ones.
pub(crate) struct Renumbering<'a> {
    oldest: u32,
    live: &'a [u64],
    ranks: &'a [u32],
}

impl Renumbering<'_> {
    /// Also right for a bound between stamps. What is before `oldest` becomes 0.
    #[inline(always)]
    pub fn of(&self, stamp: u32) -> u32 {
        if stamp < self.oldest {
            return 0;
        }
        let word = stamp as usize / 64;
        self.ranks[word] + (self.live[word] & !(u64::MAX << (stamp % 64))).count_ones()
    }

    /// Visits the live ones among some old stamps, in order.
    pub fn for_each_live(&self, stamps: Range<u32>, visit: impl FnMut(usize)) {
        for_each_set(self.live, stamps, visit);
    }
}

#[inline(always)]
fn for_each_set(words: &[u64], bits: Range<u32>, mut visit: impl FnMut(usize)) {
    let (mut start, end) = (bits.start as usize, bits.end as usize);
    while start < end {
        let len = (end - start).min(64 - start % 64);
        let mut word = words[start / 64] >> (start % 64) & u64::MAX >> (64 - len);
        while word != 0 {
            visit(start + word.trailing_zeros() as usize);
            word &= word - 1;
        }
        start += len;
    }
}

impl<const SPREAD: u64> Timeline<SPREAD> {
    /// Its stamps stay below `highest_limit`, which must leave room above the live ones.
    pub fn new(highest_limit: u32) -> Self {
        let (live, ranks) = Default::default();
        Self { live, ranks, now: FIRST_STAMP, limit: FIRST_STAMP, highest_limit }
    }

    /// The stamps stay below this.
    pub fn limit_for(objects: u64) -> u64 {
        (SPREAD * (objects + 1024)).min(u32::MAX.into())
    }

    pub fn bytes(objects: u64) -> u64 {
        let bits = Self::limit_for(objects) + 128;
        Bitset::bytes(bits) + array_bytes::<u32>(bits.div_ceil(64))
    }

    /// Returns how many stamps, at least 1, may be taken. If they have run out, the live ones from
    /// `oldest` on get the numbers from [`FIRST_STAMP`] up, and `apply` must change every stamp
    /// and bound that the caller keeps.
    pub fn prepare(
        &mut self,
        objects: usize,
        oldest: u32,
        apply: impl FnOnce(Renumbering<'_>),
    ) -> usize {
        if self.now == self.limit {
            if !self.live.words().is_empty() {
                self.renumber(oldest, apply);
            }
            self.limit = Self::limit_for(objects as u64).min(self.highest_limit.into()) as u32;
            self.live.grow(self.limit as usize + 128);
            self.live.fill();
        }
        (self.limit - self.now) as usize
    }

    fn renumber(&mut self, oldest: u32, apply: impl FnOnce(Renumbering<'_>)) {
        (oldest & !63..oldest).for_each(|stamp| self.live.remove(stamp as usize));
        let (live, mut next) = (self.live.words(), FIRST_STAMP);
        self.ranks.grow(live.len());
        for (rank, word) in self.ranks.iter_mut().zip(live).skip(oldest as usize / 64) {
            *rank = next;
            next = next.wrapping_add(word.count_ones());
        }
        let renumbering = Renumbering { oldest, live, ranks: &self.ranks };
        self.now = renumbering.of(self.now);
        apply(renumbering);
    }

    /// The next stamp.
    #[inline(always)]
    pub fn take(&mut self) -> u32 {
        self.now += 1;
        self.now - 1
    }

    /// The next stamp, which is used up only if `condition` holds.
    #[inline(always)]
    pub fn take_if(&mut self, condition: bool) -> u32 {
        let stamp = self.now;
        self.now += u32::from(condition);
        stamp
    }

    /// The stamp that will be taken next.
    #[inline(always)]
    pub fn now(&self) -> u32 {
        self.now
    }

    /// Whether a stamp has not been released.
    #[inline(always)]
    pub fn is_live(&self, stamp: u32) -> bool {
        self.live.contains(stamp as usize)
    }

    /// Visits the live ones among these stamps, in order.
    #[inline(always)]
    pub fn for_each_live(&self, stamps: Range<u32>, visit: impl FnMut(usize)) {
        for_each_set(self.live.words(), stamps, visit);
    }

    /// Says that no object holds a stamp any more. One before `oldest` is harmless.
    #[inline(always)]
    pub fn release(&mut self, stamp: u32) {
        self.live.remove(stamp as usize);
    }

    /// The bound that leaves out the first live stamp from `oldest` on.
    #[inline(always)]
    pub fn without_first(&self, oldest: u32) -> u32 {
        self.live.sparse_first_from(oldest as usize) as u32 + 1
    }
}
