//! Requests for ranges of bytes, as block and address traces have them.

use crate::{BlockSize, Key, Op, Problem, Records, Request};

/// Bytes in a disk sector.
pub const SECTOR: u64 = 512;

/// A range of bytes that is read, written or discarded.
#[derive(Clone, Copy)]
pub struct Extent<'a> {
    /// `None` in a format with one volume.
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
        let Extent { volume, start, length, time, op } = extent;
        let key = |number| volume.map_or(Key::Number(number), |volume| Key::Block(volume, number));
        match self.shape.block_size {
            // A discard counts once, however much it covers.
            _ if op == Op::Delete => self.push(Request { key: key(start), size: 0, time, op }),
            _ if length == 0 => Ok(()),
            BlockSize::Whole => self.push(Request { key: key(start), size: length, time, op }),
            BlockSize::Bytes(size) => {
                let end = start.checked_add(length - 1).ok_or_else(past_the_end)?;
                let block = |byte: u64| {
                    if size.is_power_of_two() { byte >> size.ilog2() } else { byte / size }
                };
                let request = Request { key: key(block(start)), size: size.get(), time, op };
                self.push_run(request, block(end) - block(start) + 1, 1)
            }
        }
    }
}
