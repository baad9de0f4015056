//! Requests for ranges of bytes, as block and address traces have them.

use crate::records::size_too_large;
use crate::{BlockSize, Key, Op, Problem, Records, Request, limits};

/// Bytes in a disk sector.
pub const SECTOR: u64 = 512;

/// A range of bytes that is read, written or discarded.
#[derive(Clone, Copy)]
pub struct Extent<'a> {
    /// The volume's name; `None` in a format with one volume.
    pub volume: Option<&'a [u8]>,
    pub start: u64,
    pub length: u64,
    pub time: u64,
    pub op: Op,
}

/// Sectors in bytes.
#[inline(always)]
pub fn sectors(count: u64) -> Result<u64, Problem> {
    count.checked_mul(SECTOR).ok_or_else(past_the_end)
}

#[cold]
pub fn past_the_end() -> Problem {
    Problem::new("the request reaches past the last 64-bit address")
}

impl Records {
    /// Adds a request for each block that the extent covers, or one for all of it.
    #[inline(always)]
    pub(crate) fn push_extent(&mut self, extent: Extent<'_>) -> Result<(), Problem> {
        self.repeat_extent(extent, 1)
    }

    /// Adds the extent's requests `count` times over.
    #[inline(always)]
    pub(crate) fn repeat_extent(&mut self, extent: Extent<'_>, count: u64) -> Result<(), Problem> {
        let Extent { volume, start, length, time, op } = extent;
        let request = |number, size| {
            let key = volume.map_or(Key::Number(number), |volume| Key::Block(volume, number));
            Request { size, time, op, ..Request::bare(key) }
        };
        match self.shape.block_size {
            // A discard counts once, however much it covers.
            BlockSize::Whole if !op.is_request() => self.push_run(request(start, 0), count, 1),
            BlockSize::Bytes(size) if !op.is_request() => {
                let (first, last) = (start / size, start.saturating_add(length.max(1) - 1) / size);
                self.push_run(
                    request(first, 0),
                    count,
                    (last - first).saturating_add(1).min(length),
                )
            }
            _ if length == 0 => Ok(()),
            BlockSize::Whole if length > limits::OBJECT_BYTES => Err(size_too_large(length)),
            BlockSize::Whole => self.push_run(request(start, length), count, 1),
            BlockSize::Bytes(size) => {
                let end = start.checked_add(length - 1).ok_or_else(past_the_end)?;
                let block = |byte: u64| {
                    if size.is_power_of_two() { byte >> size.ilog2() } else { byte / size }
                };
                let blocks = (block(end) - block(start)).saturating_add(1);
                let first = request(block(start), size.get());
                self.push_run(first, blocks.saturating_mul(count), blocks)
            }
        }
    }
}
