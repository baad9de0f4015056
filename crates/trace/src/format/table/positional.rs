//! Cells of formats whose columns have fixed places and meanings.

use super::{Fields, Notation};
use crate::text::bad_field;
use crate::{Op, Problem, Records};

impl Notation {
    /// The whole number in a column.
    #[inline(always)]
    pub fn number(self, row: &impl Fields, column: usize, what: &str) -> Result<u64, Problem> {
        self.whole(what, row.expect(column, what)?)
    }

    /// The time in a column, times `10^decimals`; 0 if the run does not need it.
    #[inline(always)]
    pub fn time(
        self,
        row: &impl Fields,
        column: usize,
        decimals: u8,
        out: &Records,
    ) -> Result<u64, Problem> {
        if !out.shape.columns.times {
            return Ok(0);
        }
        let cell = row.expect(column, "time")?;
        self.scaled(cell, decimals).ok_or_else(|| bad_field("time", cell, "a number"))
    }
}

/// `R`, `W`, `Read` or `Write`, in any letter case.
#[inline(always)]
pub fn read_or_write(row: &impl Fields, column: usize) -> Result<Op, Problem> {
    match row.expect(column, "operation")? {
        b"R" | b"r" | b"Read" => Ok(Op::Read),
        b"W" | b"w" | b"Write" => Ok(Op::Write),
        cell if cell.eq_ignore_ascii_case(b"read") => Ok(Op::Read),
        cell if cell.eq_ignore_ascii_case(b"write") => Ok(Op::Write),
        cell => Err(bad_field("the operation", cell, "a read or a write")),
    }
}

/// A volume's number, kept as the text that it is.
#[inline(always)]
pub fn volume<'a>(row: &'a impl Fields, column: usize, what: &str) -> Result<&'a [u8], Problem> {
    let cell = row.expect(column, what)?;
    if cell.first().is_some_and(u8::is_ascii_digit) {
        Ok(cell)
    } else {
        Err(bad_field(what, cell, "a number"))
    }
}
