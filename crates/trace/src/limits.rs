//! What a trace may claim. Each limit is far above real use, and keeps a damaged file from
//! taking unbounded time or memory.

/// Bytes in a line or table row with its ending, and so in a key.
pub(crate) const LINE_BYTES: usize = 1 << 20;
/// Bytes in a line of a log that holds whole values, as Redis's does.
pub(crate) const LONG_LINE_BYTES: usize = 256 << 20;
/// Distinct objects in a trace.
pub(crate) const OBJECTS: usize = 1 << 31;
/// Bytes in an object.
pub const OBJECT_BYTES: u64 = 1 << 48;
/// Bytes in an access to a cache hierarchy.
pub(crate) const ACCESS_BYTES: u64 = 1 << 16;
/// Requests that one record may stand for, as blocks or as repeats.
pub(crate) const RUN: u64 = 1 << 24;
/// Bytes in a decompression window or dictionary.
pub(crate) const WINDOW_BYTES: u64 = 1 << 31;
/// Compressors and archives around one trace.
pub(crate) const LAYERS: usize = 4;
/// Bytes in a long name or pax header of a tar archive.
pub(crate) const TAR_HEADER_BYTES: u64 = 1 << 20;
