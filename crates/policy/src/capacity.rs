//! The size of a cache, with its unit.

/// How much a cache holds. Never 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Capacity {
    /// This many objects, whatever their sizes.
    Objects(u64),
    /// Objects whose sizes add up to at most this many bytes.
    Bytes(u64),
}

impl Capacity {
    /// The number of objects or bytes.
    pub const fn amount(self) -> u64 {
        match self {
            Self::Objects(amount) | Self::Bytes(amount) => amount,
        }
    }

    /// Another amount in the same unit.
    #[must_use]
    pub const fn with_amount(self, amount: u64) -> Self {
        if self.is_bytes() { Self::Bytes(amount) } else { Self::Objects(amount) }
    }

    /// Whether sizes count.
    pub const fn is_bytes(self) -> bool {
        matches!(self, Self::Bytes(_))
    }
}
