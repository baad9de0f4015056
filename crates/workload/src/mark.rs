//! What is known of a request to a key-value cache, in one byte.

/// The bits that hold the key's fate before the request. One more than each fate but [`ALIVE`] is
/// its [`Cold`](missmark_action::Cold).
pub const FATE: u8 = 3;
pub const UNSEEN: u8 = 0;
pub const DELETED: u8 = 1;
pub const EXPIRED: u8 = 2;
pub const ALIVE: u8 = 3;

pub const WRITE: u8 = 4;
/// The key's weight differs from its last.
pub const RESIZED: u8 = 8;
/// The request starts a life.
pub const START: u8 = 16;

/// A bit for each of these marks that has [`START`].
#[inline(always)]
pub fn starts(marks: &[u8; 64]) -> u64 {
    marks.as_chunks().0.iter().rev().fold(0, |bits, &eight| {
        let flags = (u64::from_le_bytes(eight) / u64::from(START)) & 0x0101_0101_0101_0101;
        // The product has the low bit of each byte in its top byte.
        bits << 8 | flags.wrapping_mul(0x0102_0408_1020_4080) >> 56
    })
}
