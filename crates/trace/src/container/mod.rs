//! What may stand around a trace besides a compressor: an archive, or a wide text encoding.

mod archive;
pub mod foreign;
pub mod tar;
pub mod utf16;

pub use archive::{Archives, shown};
