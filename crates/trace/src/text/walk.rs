//! The lines of a block, for parsers that need more than a [`super::LineFormat`] is given.

use super::{BYTE_ORDER_MARK, lines};
use crate::{Problem, Records};

/// Visits each line that is not blank, with its indentation. An error from `visit` is final:
/// one that the user may skip goes through [`Records::bad_line`].
#[inline(always)]
pub fn walk_lines(
    block: &[u8],
    out: &mut Records,
    mut visit: impl FnMut(&[u8], &mut Records) -> Result<(), Problem>,
) -> Result<(), Problem> {
    for line in lines(block) {
        out.lines += 1;
        let line = line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line).trim_ascii_end();
        if !line.is_empty() {
            visit(line, out)?;
        }
    }
    Ok(())
}
