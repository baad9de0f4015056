//! The operations in a table's cells.

use crate::Op;
use crate::format::scsi;
use crate::text::hex;

/// How a table names its operations.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OpSpelling {
    Words,
    /// SCSI command codes in hex, as in the CloudPhysics tables.
    Scsi,
}

impl OpSpelling {
    pub fn of<'a>(mut cells: impl Iterator<Item = &'a [u8]>) -> Self {
        let transfers = |cell| scsi_code(cell).and_then(scsi::op).is_some_and(Op::is_request);
        if cells.any(transfers) { Self::Scsi } else { Self::Words }
    }

    /// `None` for an operation that is not known, and `Some(None)` for one that touches no data.
    #[inline]
    pub fn parse(self, cell: &[u8]) -> Option<Option<Op>> {
        match self {
            _ if cell.is_empty() => Some(Some(Op::Read)),
            // A spreadsheet drops the zero of `08`.
            Self::Scsi if cell.len() == 1 => scsi_code(&[b'0', cell[0]]).map(scsi::op),
            Self::Scsi => scsi_code(cell).map(scsi::op),
            Self::Words => op_word(cell).map(Some).or_else(|| is_idle_word(cell).then_some(None)),
        }
    }
}

fn scsi_code(cell: &[u8]) -> Option<u16> {
    let ([b'0', b'x' | b'X', _, _] | [_, _]) = cell else { return None };
    hex("", cell).ok().map(|code| code as u16)
}

fn is_idle_word(cell: &[u8]) -> bool {
    ["flush", "sync", "fsync", "nop"].iter().any(|word| cell.eq_ignore_ascii_case(word.as_bytes()))
}

/// What a word does, in any letter case.
#[inline]
pub fn op_word(cell: &[u8]) -> Option<Op> {
    let mut lower = [0; 12];
    let lower = lower.get_mut(..cell.len())?;
    lower.copy_from_slice(cell);
    lower.make_ascii_lowercase();
    match &*lower {
        b"r" | b"rd" | b"read" | b"get" | b"gets" | b"get_lease" | b"head" | b"load" | b"mget"
        | b"getex" | b"gat" | b"gats" | b"touch" | b"lookup" => Some(Op::Read),
        b"w" | b"wr" | b"write" | b"set" | b"set_lease" | b"put" | b"post" | b"store" | b"add"
        | b"cas" | b"replace" | b"append" | b"prepend" | b"incr" | b"decr" | b"incrby"
        | b"decrby" | b"update" | b"insert" | b"setex" | b"psetex" | b"setnx" | b"mset"
        | b"getset" | b"patch" => Some(Op::Write),
        b"d" | b"del" | b"delete" | b"remove" | b"trim" | b"discard" | b"unmap" | b"unlink"
        | b"invalidate" | b"purge" => Some(Op::Delete),
        b"ifetch" | b"fetch" => Some(Op::Fetch),
        b"expire" => Some(Op::Expire),
        _ => None,
    }
}

/// Whether these cells are a column of operations, though no header says so.
pub fn are_op_words<'a>(cells: impl Iterator<Item = &'a [u8]> + Clone) -> bool {
    let known = cells.clone().filter(|cell| op_word(cell).is_some()).count();
    let has_request = cells.clone().filter_map(op_word).any(Op::is_request);
    has_request && 10 * known >= 9 * cells.count()
}
