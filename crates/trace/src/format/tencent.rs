//! Tencent's cloud block storage traces.

use super::table::{self, Fields, Notation, RowFormat, has_extent_header, volume};
use super::{Fit, Format, Reading, Sample};
use crate::extent::{Extent, SECTOR, sectors};
use crate::text::{bad_field, decimal};
use crate::{Columns, Op, Problem, Records};

pub const FORMAT: Format = Format {
    name: "tencent",
    summary: "Tencent CBS block traces",
    layout: "Five integers: Unix time in seconds, start and length in sectors of 512 bytes, 0 for \
             a read or 1 for a write, volume. Copies with the start in bytes are not this format.",
    example: "1538500000,7340040,64,0,1541\n1538500001,7340048,8,1,1541\n",
    hints: &["tencent"],
    fit,
    reading: Reading::Parsed(|sample| {
        Ok(table::plan(Tencent::new(sample), sample.dialect(), Columns::KEYS)
            .in_blocks(sample)
            .timed(0))
    }),
};

/// Five integers could be anything, so the times must also be from the autumn of 2018, when these
/// traces were taken. Where every start is a multiple of 512, the copy may count in bytes.
fn fit(sample: &Sample<'_>) -> Fit {
    let dialect = sample.dialect();
    if dialect.width != 5 || !table::parses_as(&Tencent::new(sample), dialect, sample.options) {
        return Fit::No;
    }
    let numbers = |column| dialect.column(column).filter_map(decimal);
    let dated =
        numbers(0).next().is_some_and(|time| (1_535_000_000..1_545_000_000).contains(&time));
    let in_bytes = dialect.rows.len() >= 20 && numbers(1).all(|start| start % SECTOR == 0);
    sample.weighed(&FORMAT, dated && !in_bytes && has_extent_header(dialect, 1, 2))
}

struct Tencent(Notation);

impl Tencent {
    fn new(sample: &Sample<'_>) -> Self {
        Self(Notation::of(sample.dialect(), sample.options, &[0, 1, 2], None))
    }
}

impl RowFormat for Tencent {
    #[inline(always)]
    fn parse_row(&self, row: &impl Fields, out: &mut Records) -> Result<(), Problem> {
        out.push_extent(Extent {
            start: sectors(self.0.number(row, 1, "start")?)?,
            length: sectors(self.0.number(row, 2, "length")?)?,
            op: match row.expect(3, "operation")? {
                b"0" => Op::Read,
                b"1" => Op::Write,
                cell => return Err(bad_field("the operation", cell, "0 or 1")),
            },
            volume: Some(volume(row, 4, "volume")?),
            time: self.0.time(row, 0, 0, out)?,
        })
    }
}
