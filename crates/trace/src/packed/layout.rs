//! The fixed parts of a packed file.

use bytemuck::{Pod, Zeroable};
use xxhash_rust::xxh3::xxh3_64;

use crate::Problem;

pub const MAGIC: [u8; 8] = *b"\x89MMT\r\n\x1a\n";
pub const VERSION: u32 = 1;

pub const HAS_SIZES: u16 = 1;
pub const HAS_TIMES: u16 = 2;
pub const HAS_OPS: u16 = 4;
pub const TIMES_ARE_SECONDS: u16 = 8;
/// The flag that says that whatever deletes and TTLs the source had are stored.
pub const KEEPS_LIVES: u16 = 16;
pub const HAS_TTLS: u16 = 32;
pub const HAS_BARE_SIZES: u16 = 64;
pub const HAS_BLOCKS: u16 = 128;
pub const HAS_MAKEUPS: u16 = 256;
/// The first chunk has the facts of a recorded server.
pub const HAS_SERVER: u16 = 512;
/// The first chunk says which of groups, costs and predictions are stored.
pub const HAS_ANNOTATIONS: u16 = 1024;
pub const HAS_PROMPTS: u16 = 2048;

/// The most columns in a chunk.
pub const MOST_COLUMNS: u32 = 64;
/// The most bytes in a chunk's columns, stored or decoded.
pub const MOST_BYTES: usize = 64 << 20;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct FileHeader {
    pub magic: [u8; 8],
    pub version: u32,
    pub columns: u16,
    pub time_decimals: u16,
    pub requests: u64,
    pub objects: u64,
    pub footprint: u64,
    /// The deletes and other records that the source had beside its requests.
    pub skipped: u64,
    /// How many of the `skipped` records were not deletes.
    pub skipped_records: u64,
    pub checksum: u64,
}

impl FileHeader {
    pub fn expected_checksum(&self) -> u64 {
        xxh3_64(&bytemuck::bytes_of(self)[..size_of::<Self>() - 8])
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct ChunkHeader {
    /// The checksum of the rest of this header and of the column entries.
    pub checksum: u64,
    pub first_request: u64,
    pub requests: u32,
    pub new_objects: u32,
    pub columns: u32,
    pub reserved: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct ColumnEntry {
    pub kind: u16,
    pub encoding: u16,
    /// Bytes a value when raw; otherwise the number of byte planes.
    pub width: u32,
    pub values: u32,
    pub stored_bytes: u32,
    /// The checksum of the stored bytes and their padding.
    pub checksum: u64,
}

impl ColumnEntry {
    pub fn padded_bytes(&self) -> usize {
        (self.stored_bytes as usize).next_multiple_of(8)
    }
}

pub mod kind {
    pub const IDS: u16 = 1;
    pub const SIZES: u16 = 2;
    pub const TIMES: u16 = 3;
    pub const WRITES: u16 = 4;
    /// The size at which each new object is first requested.
    pub const FIRST_SIZES: u16 = 5;
    /// In place of `SIZES`: each size xor the object's first, so nearly all are zero.
    pub const SIZE_CHANGES: u16 = 6;
    /// The first of four columns for the keys of the new objects.
    pub const NEW_KEYS: u16 = 7;
    /// The different TTLs of a chunk, and for each request the place of its own among them.
    pub const TTL_VALUES: u16 = 11;
    pub const TTL_PLACES: u16 = 12;
    pub const BARE_SIZES: u16 = 13;
    pub const INVALIDATION_PLACES: u16 = 14;
    pub const INVALIDATION_IDS: u16 = 15;
    pub const INVALIDATION_COUNTS: u16 = 16;
    pub const INVALIDATION_TIMES: u16 = 17;
    pub const INVALIDATION_TTLS: u16 = 18;
    /// The first of four columns for the keys of invalidations that have no id.
    pub const STRAY_KEYS: u16 = 19;
    /// Beside `TTL_VALUES` and `INVALIDATION_TTLS`: the whole units of those too long for
    /// millionths.
    pub const LONG_TTL_VALUES: u16 = 23;
    pub const LONG_INVALIDATION_TTLS: u16 = 24;
    pub const MAKEUPS: u16 = 25;
    pub const SERVER: u16 = 26;
    pub const TITLES: u16 = 27;
    /// The different groups of a chunk, and for each request the place of its own among them.
    pub const GROUP_NAMES: u16 = 28;
    pub const GROUP_PLACES: u16 = 29;
    pub const COSTS: u16 = 30;
    pub const PREDICTIONS: u16 = 31;
    pub const PROMPTS: u16 = 32;
}

pub mod encoding {
    pub const RAW: u16 = 0;
    pub const PLANES: u16 = 1;
    /// Planes of the differences between neighbours, zigzag coded.
    pub const DELTA_PLANES: u16 = 2;
}

/// A fuzzer cannot forge checksums, so its builds pass them all and reach the code behind.
pub fn checksum_fails(found: u64, stored: u64) -> bool {
    found != stored && !cfg!(fuzzing)
}

#[cold]
pub fn damaged(what: &str) -> Problem {
    Problem::new(format!("the packed trace is damaged: {what}; fetch or convert it again"))
}
