//! `.mmt`, missmark's own format: ids in checksummed columns.
//! docs/internals/packed.md gives the layout.

mod annotation_columns;
mod chunk;
mod first_sizes;
mod index;
mod key_columns;
mod layout;
mod life_columns;
pub(crate) mod planes;
mod read;
mod server_column;
mod unpack;
mod write;

pub use index::PackedIndex;
pub use read::PackedReader;
pub use unpack::Unpacker;
pub use write::PackedWriter;

use crate::format::{Fit, Format, Reading, Sample};

pub const FORMAT: Format = Format {
    name: "packed",
    summary: "missmark's own .mmt: parsed and interned already, so it replays fastest",
    layout: "A header with the totals, then chunks of checksummed columns: ids, sizes, times, \
             operations and the original keys. Make one with `missmark convert TRACE -o FILE.mmt`.",
    example: "",
    hints: &["mmt"],
    fit,
    reading: Reading::Packed,
};

fn fit(sample: &Sample<'_>) -> Fit {
    // A file with damage in or near the magic number must be refused, not read as something else.
    let same = sample.bytes.iter().zip(layout::MAGIC).filter(|(a, b)| **a == *b).count();
    let cut_short = !sample.bytes.is_empty() && layout::MAGIC.starts_with(sample.bytes);
    let named = sample.hints_at(&FORMAT) && !sample.is_text;
    if same >= 5 || cut_short { Fit::Certain } else { Fit::Possible.when(named) }
}

/// Whether these first bytes of a file are those of a recorded server's trace.
pub fn names_a_server(start: [u8; 16]) -> bool {
    start.starts_with(&layout::MAGIC)
        && u16::from_le_bytes([start[12], start[13]]) & layout::HAS_SERVER != 0
}
