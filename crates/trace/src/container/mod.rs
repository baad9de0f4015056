//! What may stand around a trace besides a compressor: an archive, or a wide text encoding.

mod archive;
pub mod foreign;
mod tar;
pub mod utf16;
mod walk;
mod zip;

pub use archive::{Archives, recognise_archive, shown};
pub use walk::base_name;
