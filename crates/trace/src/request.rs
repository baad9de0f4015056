//! One record of a trace, as a parser sees it.

use crate::Key;

/// What a record does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Op {
    /// A read or load, and any request that names no operation.
    Read,
    /// A read of an instruction.
    Fetch,
    /// A write or store.
    Write,
    /// A delete, trim or discard. It is not a request.
    Delete,
    /// Gives a key a new time to live. It is not a request.
    Expire,
}

impl Op {
    /// The operation's name in results.
    pub fn name(self) -> &'static str {
        match self {
            Self::Read => "read",
            Self::Fetch => "fetch",
            Self::Write => "write",
            Self::Delete => "delete",
            Self::Expire => "expire",
        }
    }

    /// Whether it asks the cache for the object.
    #[inline(always)]
    pub fn is_request(self) -> bool {
        !matches!(self, Self::Delete | Self::Expire)
    }
}

/// A time to live, in millionths of the trace's unit of time. A longer one than those can hold, such
/// as five hours in nanoseconds, is in whole units. Of two lengths, the longer has the larger value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Ttl(pub u64);

impl Ttl {
    /// The decimals of a stored value.
    pub const DECIMALS: u8 = 6;
    /// The record gives none.
    pub const NONE: Self = Self(0);
    /// The key ends as soon as the time moves on.
    pub const SHORTEST: Self = Self(1);
    /// The key is to live without end.
    pub const ENDLESS: Self = Self(u64::MAX);
    /// A write that leaves the end of the key's life where it is, as Redis's `INCR` does.
    pub const KEPT: Self = Self(u64::MAX - 1);

    /// How a table spells the TTLs that are no length.
    pub(crate) const WORDS: [(&str, Self); 2] = [("never", Self::ENDLESS), ("kept", Self::KEPT)];

    /// From here up, a value is this plus whole units.
    const LONG: u64 = 15 << 60;
    const MILLION: u64 = 1_000_000;

    /// A TTL of so many millionths. The two highest counts, where sums saturate, are endless.
    pub fn micros(micros: u64) -> Self {
        match micros {
            ..Self::LONG => Self(micros),
            _ if micros >= Self::KEPT.0 => Self::ENDLESS,
            _ => Self::units(micros.div_ceil(Self::MILLION)),
        }
    }

    /// A TTL of so many whole units. Over 2^60 of them, or 36 years in nanoseconds, are endless.
    pub fn units(units: u64) -> Self {
        match (units.saturating_mul(Self::MILLION), units.saturating_add(Self::LONG)) {
            (micros @ ..Self::LONG, _) => Self(micros),
            (_, long) if long < Self::KEPT.0 => Self(long),
            _ => Self::ENDLESS,
        }
    }

    pub(crate) fn seconds(seconds: u64) -> Self {
        Self::units(seconds)
    }

    /// The TTL's whole units, if it is too long to be counted in millionths.
    #[inline(always)]
    pub fn long_units(self) -> Option<u64> {
        (Self::LONG..Self::KEPT.0).contains(&self.0).then(|| self.0 - Self::LONG)
    }

    /// The TTL in millionths, or `u64::MAX` if they do not fit.
    pub fn saturating_micros(self) -> u64 {
        self.long_units().map_or(self.0, |units| units.saturating_mul(Self::MILLION))
    }

    /// The TTL in the trace's unit, if it is a length.
    pub fn length(self) -> Option<f64> {
        let short = (1..Self::LONG).contains(&self.0).then_some(self.0 as f64 / 1e6);
        short.or(self.long_units().map(|units| units as f64))
    }

    /// The TTL in ticks, rounded up; `u64::MAX` if it is no length, or those do not fit.
    #[inline(always)]
    pub fn ticks(self, ticks_a_unit: u64) -> u64 {
        if self.0 >= Self::LONG {
            return self.long_units().map_or(u64::MAX, |units| units.saturating_mul(ticks_a_unit));
        }
        match self.0.checked_mul(ticks_a_unit) {
            // Keys with a TTL and without are mixed, so this takes no branch.
            Some(millionths) => {
                let ticks = millionths.wrapping_sub(1) / Self::MILLION + 1;
                std::hint::select_unpredictable(self == Self::NONE, u64::MAX, ticks)
            }
            None => (u128::from(self.0) * u128::from(ticks_a_unit))
                .div_ceil(Self::MILLION.into())
                .try_into()
                .unwrap_or(u64::MAX),
        }
    }
}

/// Stands for a size that the trace does not give. The interner puts the key's latest in its place.
pub const UNKNOWN_SIZE: u64 = 1 << 63;
/// Stands for a time that could not be read, where [`crate::ReadOptions::lenient`] allows that.
pub const UNKNOWN_TIME: u64 = u64::MAX;

/// One record of a trace. What the format lacks, or the command does not want, may be anything.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    /// The object.
    pub key: Key<'a>,
    /// The object's bytes, or [`UNKNOWN_SIZE`].
    pub size: u64,
    /// The time, in the format's own ticks.
    pub time: u64,
    /// What is done to the object.
    pub op: Op,
    /// How long the object is to live.
    pub ttl: Ttl,
    /// The size of the key alone, if the record does not give its value's.
    pub bare_size: Option<u32>,
    /// The value's [`Makeup`](missmark_server::Makeup) as a word, or 0.
    pub makeup: u64,
}

impl<'a> Request<'a> {
    /// A read with no size and no time.
    #[inline(always)]
    pub fn bare(key: Key<'a>) -> Self {
        Self { key, size: 1, time: 0, op: Op::Read, ttl: Ttl::NONE, bare_size: None, makeup: 0 }
    }
}
