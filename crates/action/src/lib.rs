//! What an event of a workload asks of a cache. Internal to missmark: nothing here is a stable API.
//!
//! All that is the same in every cache is worked out once, ahead of the policies, and reaches them
//! as one [`Action`] beside each id.

use bytemuck::{Pod, Zeroable};

/// A kind of event, and what is known of it beforehand.
///
/// ```text
/// bit   7       6 5     4         3          2 1 0
///       takes   cold    resized   stays out  kind
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Action(u8);

/// Why a key that is read is not alive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cold {
    /// The key has had no life yet.
    NeverSeen = 1,
    /// A delete ended the key's last life.
    Deleted,
    /// The key's last life ran out.
    Expired,
}

const KIND: u8 = 7;
const STAYS_OUT: u8 = 8;
const RESIZED: u8 = 16;
const COLD_SHIFT: u8 = 5;
const TAKES: u8 = 128;

impl Action {
    /// A request to read.
    pub const READ: Self = Self(0);
    /// A request to write.
    pub const WRITE: Self = Self(1);
    /// A block that is read ahead: admitted if it is not resident, and otherwise left alone.
    pub const OFFER: Self = Self(2);
    /// A write to a key-value cache. The policy sees it as a request, but it is not counted as one.
    pub const STORE: Self = Self(3);
    /// A store that comes before the trace, and is in no count.
    pub const PRELOAD: Self = Self(3 | 1 << COLD_SHIFT);
    /// A store that only gives a server's key another TTL, and is in no count.
    pub const RETIME: Self = Self(3 | 2 << COLD_SHIFT);
    /// A store of what an exclusive tier in front has evicted.
    pub const DEMOTION: Self = Self(3 | 3 << COLD_SHIFT);
    /// A life that a delete ends.
    pub const DELETE: Self = Self(4);
    /// A life that runs out.
    pub const EXPIRY: Self = Self(5);
    /// A delete that ends no life. It is only counted, and its id means nothing.
    pub const IDLE_DELETE: Self = Self(6);

    /// The action without its flags, which is one of the constants.
    #[inline(always)]
    pub fn kind(self) -> Self {
        Self(self.0 & KIND)
    }

    /// Whether it counts as a hit or a miss.
    #[inline(always)]
    pub fn is_request(self) -> bool {
        self.0 & KIND <= Self::WRITE.0
    }

    /// Whether it is a request or a store, with nothing special about it but being cold.
    #[inline(always)]
    pub fn is_ordinary(self) -> bool {
        0b1011_u32 >> (self.0 & (KIND | STAYS_OUT | RESIZED)) & 1 != 0
    }

    /// Whether it takes its object out of every cache.
    #[inline(always)]
    pub fn is_removal(self) -> bool {
        matches!(self.kind(), Self::DELETE | Self::EXPIRY)
    }

    /// Whether what a cache held for the object is of no use after it.
    #[inline(always)]
    pub fn ends_a_life(self) -> bool {
        matches!(self.kind(), Self::STORE | Self::DELETE | Self::EXPIRY)
    }

    /// Whether a miss is not admitted, and not shown to the policy.
    #[inline(always)]
    pub fn stays_out(self) -> bool {
        self.0 & STAYS_OUT != 0
    }

    /// The action with [`stays_out`](Self::stays_out) set or cleared.
    #[inline(always)]
    #[must_use]
    pub fn staying_out(self, stays_out: bool) -> Self {
        Self(self.0 & !STAYS_OUT | (STAYS_OUT * u8::from(stays_out)))
    }

    /// Whether an exclusive tier in front now has the object, so that a resident is given up.
    #[inline(always)]
    pub fn takes(self) -> bool {
        self.0 & TAKES != 0
    }

    /// The action with [`takes`](Self::takes) set. A miss then stays out.
    #[must_use]
    pub fn taking(self) -> Self {
        Self(self.0 | TAKES | STAYS_OUT)
    }

    /// Whether the object's size differs from that of its last event, so that a resident has to be
    /// admitted again.
    #[inline(always)]
    pub fn is_resized(self) -> bool {
        self.0 & RESIZED != 0
    }

    /// The action with [`is_resized`](Self::is_resized) set or cleared.
    #[inline(always)]
    #[must_use]
    pub fn resized(self, is_resized: bool) -> Self {
        Self(self.0 & !RESIZED | (RESIZED * u8::from(is_resized)))
    }

    /// Whether it reads a key that is not alive, for this reason.
    #[inline(always)]
    pub fn is_cold(self, cause: Cold) -> bool {
        self.is(Self::READ.cold(cause as u8))
    }

    /// Whether it is this very action, apart from staying out, taking and being resized.
    #[inline(always)]
    pub fn is(self, other: Self) -> bool {
        self.0 & !(STAYS_OUT | RESIZED | TAKES) == other.0
    }

    /// The action with why its key is not alive: a [`Cold`] as a number, or 0 for a live key.
    #[inline(always)]
    #[must_use]
    pub fn cold(self, cause: u8) -> Self {
        Self(self.0 | cause << COLD_SHIFT)
    }

    /// How many of these are requests.
    pub fn requests(actions: &[Self]) -> usize {
        count(actions, Self::is_request)
    }
}

/// How many of these bytes pass a test.
#[inline(always)]
pub fn count<T: Copy>(items: &[T], test: impl Fn(T) -> bool) -> usize {
    count_pairs(items, items, |item, _| test(item))
}

/// How many pairs of bytes from two columns pass a test.
#[inline(always)]
pub fn count_pairs<A: Copy, B: Copy>(a: &[A], b: &[B], test: impl Fn(A, B) -> bool) -> usize {
    /// The most tests that are summed in one byte, so that the compiler adds sixteen at a time.
    const RUN: usize = 224;
    let sum = |(a, b): (&[A], &[B])| {
        a.iter().zip(b).fold(0_u8, |sum, (&a, &b)| sum.wrapping_add(test(a, b).into()))
    };
    a.chunks(RUN).zip(b.chunks(RUN)).map(|run| usize::from(sum(run))).sum()
}
