//! The operations in a table's cells.

use crate::Op;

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
