//! Fields and runs of fixed-size binary records.

use crate::{Place, Problem};

/// The little-endian number in `WIDTH` bytes at an offset.
#[inline(always)]
pub(super) fn field<const WIDTH: usize>(record: &[u8], at: usize) -> u64 {
    let mut word = [0; 8];
    word[..WIDTH].copy_from_slice(&record[at..at + WIDTH]);
    u64::from_le_bytes(word)
}

/// Visits each record of a block, and places an error at its record.
#[inline(always)]
pub(super) fn walk_records(
    block: &[u8],
    size: usize,
    mut visit: impl FnMut(&[u8]) -> Result<(), Problem>,
) -> Result<(), Problem> {
    for (index, record) in block.chunks_exact(size).enumerate() {
        visit(record).map_err(|problem| problem.at(Place::Byte((index * size) as u64)))?;
    }
    Ok(())
}

/// The percentage of the first records that pass a test; 0 if there are none.
pub(super) fn percent(bytes: &[u8], size: usize, test: impl Fn(&[u8]) -> bool) -> usize {
    let head = bytes.chunks_exact(size).take(4096);
    let count = head.len().max(1);
    100 * head.filter(|record| test(record)).count() / count
}
