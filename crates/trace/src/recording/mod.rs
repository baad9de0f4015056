//! `.mmr`, a program's memory accesses with the names of its code. `docs/internals/recording.md`
//! has the layout.
//!
//! A file is checksummed `frames` of the `packets` that the Valgrind tool wrote. Each `process`
//! describes its superblocks once, and then gives only their exits and data addresses.

mod frames;
mod packets;
mod process;
mod read;
mod repeats;
#[cfg(test)]
mod tests;

pub use frames::Framer;
pub use packets::{Numbers, Packet, ProcessId};
pub(crate) use read::RecordingReader;
pub use repeats::Repeats;

use crate::format::{Fit, Format, Reading, Sample};

pub(crate) const FORMAT: Format = Format {
    name: "recording",
    summary: "missmark's own .mmr: a program's memory accesses, with its functions and lines",
    layout: "Checksummed frames of superblocks and data addresses. Each process has addresses of \
             its own. Make one with `missmark record -o FILE.mmr -- COMMAND`.",
    example: "",
    hints: &["mmr"],
    fit,
    reading: Reading::Recorded,
};

/// A file with damage in its magic number must be refused, and not read as something else.
fn fit(sample: &Sample<'_>) -> Fit {
    let same = sample.bytes.iter().zip(frames::MAGIC).filter(|(a, b)| **a == *b).count();
    let is_cut_short = sample.bytes.len() > 1 && frames::MAGIC.starts_with(sample.bytes);
    Fit::Certain.when(same >= 7 || is_cut_short)
}
