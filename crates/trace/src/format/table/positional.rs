//! Reading the cell at a known place in a row.

use super::{Dialect, Fields, Notation, plain_name};
use crate::format::TimeUnit;
use crate::request::UNKNOWN_SIZE;
use crate::text::{bad_field, is_unknown};
use crate::{Op, Problem, Records, Ttl};

impl Notation {
    /// The whole number in a column.
    #[inline(always)]
    pub fn number(self, row: &impl Fields, column: usize, what: &str) -> Result<u64, Problem> {
        match row.whole(column) {
            Some(number) => Ok(number),
            None => self.whole(what, row.expect(column, what)?),
        }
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
        self.check_fraction("time", cell)?;
        self.scaled(cell, decimals).ok_or_else(|| bad_field("time", cell, "a number"))
    }

    /// The TTL in a column, if there is one and the run needs it.
    #[inline(always)]
    pub fn ttl(
        self,
        row: &impl Fields,
        column: Option<usize>,
        out: &Records,
    ) -> Result<Ttl, Problem> {
        self.ttl_in(TimeUnit::default(), row, column, out)
    }

    /// The TTL in a column that counts in `unit`, if there is one and the run needs it.
    #[inline(always)]
    pub fn ttl_in(
        self,
        unit: TimeUnit,
        row: &impl Fields,
        column: Option<usize>,
        out: &Records,
    ) -> Result<Ttl, Problem> {
        let cell = column.filter(|_| out.shape.columns.ttls).and_then(|column| row.get(column));
        let Some(cell) = cell.filter(|cell| !is_unknown(cell)) else { return Ok(Ttl::NONE) };
        self.check_fraction("the TTL", cell)?;
        let long = || Some(Ttl::units(self.scaled(cell, 0)? / 10_u64.pow(unit.decimals.into())));
        let decimals = Ttl::DECIMALS.saturating_sub(unit.decimals);
        let ttl = self.scaled(cell, decimals).map(|it| unit.ttl(it, decimals)).or_else(long);
        let word = || Ttl::WORDS.iter().find(|(word, _)| word.as_bytes() == cell).map(|it| it.1);
        ttl.or_else(word).ok_or_else(|| bad_field("the TTL", cell, "a number"))
    }

    /// The sizes of a key and its value together, if the run needs them. A read of 0 bytes is a
    /// miss, which does not give the value's, so then that of the key alone comes too.
    #[inline(always)]
    pub fn item_size(
        self,
        row: &impl Fields,
        op: Op,
        key: Option<usize>,
        value: usize,
        out: &Records,
    ) -> Result<(u64, Option<u32>), Problem> {
        if !out.shape.columns.sizes {
            return Ok((0, None));
        }
        let key = key.map_or(Ok(0), |column| self.number(row, column, "key size"))?;
        let alone = u32::try_from(key).ok();
        Ok(match self.size("value size", row.expect(value, "value size")?)? {
            UNKNOWN_SIZE => (UNKNOWN_SIZE, alone),
            value => (
                value.saturating_add(key).min(UNKNOWN_SIZE - 1),
                alone.filter(|_| value == 0 && op != Op::Write),
            ),
        })
    }
}

/// Whether the header, if there is one, calls these two columns a start and a length.
pub fn has_extent_header(dialect: &Dialect, start: usize, length: usize) -> bool {
    dialect.header.as_ref().is_none_or(|header| {
        let says = |column: usize, words: &[&str]| {
            let name = header.get(column).map(|name| plain_name(name)).unwrap_or_default();
            words.iter().any(|word| memchr::memmem::find(&name, word.as_bytes()).is_some())
        };
        says(start, &["offset", "lba", "lbn", "start", "addr", "sector", "block"])
            && says(length, &["size", "len", "byte"])
    })
}

/// The operation in a column: `R`, `W`, `Read` or `Write`, in any letter case.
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
