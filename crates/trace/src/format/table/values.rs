//! The sizes, times and operations in a table's cells.

use crate::Op;
use crate::text::{decimal, fixed_point};

pub fn is_number(cell: &[u8]) -> bool {
    let digits = cell.strip_prefix(b"-").unwrap_or(cell);
    digits.iter().any(u8::is_ascii_digit)
        && digits.iter().all(|&it| it.is_ascii_digit() || it == b'.')
}

#[inline(always)]
pub fn size(cell: &[u8]) -> Option<u64> {
    decimal(cell)
}

/// How many decimals of a time to keep, judging by the first rows. Later rows may have a fraction
/// where these have none, so it is six unless that would leave too little room to grow.
pub fn time_decimals<'a>(cells: impl Iterator<Item = &'a [u8]>) -> u8 {
    let (mut largest, mut decimals) = (0, 6);
    for cell in cells {
        largest = largest.max(fixed_point(cell, 0).unwrap_or(0));
        if cell.iter().position(|&byte| byte == b'.').is_some_and(|point| cell.len() - point > 7) {
            decimals = 9;
        }
    }
    let fits = |decimals: &u8| largest.checked_mul(8 * 10_u64.pow(u32::from(*decimals))).is_some();
    [decimals, 6, 3].into_iter().find(fits).unwrap_or(0)
}

/// How a table names its operations.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OpSpelling {
    Words,
    /// SCSI command codes in hex, as in the CloudPhysics tables.
    Scsi,
}

impl OpSpelling {
    pub fn of<'a>(cells: impl Iterator<Item = &'a [u8]>) -> Self {
        let mut ops = cells.filter(|cell| !cell.is_empty()).map(|cell| Self::Scsi.parse(cell));
        if ops.any(|op| matches!(op, Some(Op::Read | Op::Write))) {
            Self::Scsi
        } else {
            Self::Words
        }
    }

    #[inline]
    pub fn parse(self, cell: &[u8]) -> Option<Op> {
        let mut lower = [0; 12];
        let lower = lower.get_mut(..cell.len())?;
        lower.copy_from_slice(cell);
        lower.make_ascii_lowercase();
        match (self, &*lower) {
            (_, b"") => Some(Op::Read),
            (Self::Scsi, code) => match code.strip_prefix(b"0x").unwrap_or(code) {
                b"08" | b"28" | b"a8" | b"88" => Some(Op::Read),
                b"0a" | b"2a" | b"aa" | b"8a" | b"2e" | b"ae" | b"8e" => Some(Op::Write),
                b"42" => Some(Op::Delete),
                _ => None,
            },
            (Self::Words, word) => match word {
                b"r" | b"read" | b"get" | b"gets" | b"get_lease" | b"head" | b"load" => {
                    Some(Op::Read)
                }
                b"w" | b"write" | b"set" | b"set_lease" | b"put" | b"post" | b"store" | b"add"
                | b"cas" | b"replace" | b"append" | b"prepend" | b"incr" | b"decr" | b"update"
                | b"insert" => Some(Op::Write),
                b"d" | b"del" | b"delete" | b"remove" | b"trim" | b"discard" | b"unmap" => {
                    Some(Op::Delete)
                }
                _ => None,
            },
        }
    }
}
