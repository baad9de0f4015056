//! SCSI operation codes.

use crate::Op;

/// What a command does to data. Control commands do nothing.
#[inline(always)]
pub(super) fn op(code: u16) -> Option<Op> {
    match code {
        0x08 | 0x28 | 0xa8 | 0x88 => Some(Op::Read),
        0x0a | 0x2a | 0xaa | 0x8a | 0x2e | 0xae | 0x8e => Some(Op::Write),
        0x42 => Some(Op::Delete),
        _ => None,
    }
}
