//! Alibaba's block traces of 2020.

use super::evidence::mostly;
use super::table::{self, Fields, Notation, RowFormat, has_extent_header, read_or_write, volume};
use super::{Fit, Format, Reading, Sample};
use crate::extent::Extent;
use crate::text::decimal;
use crate::{Columns, Problem, Records};

pub const FORMAT: Format = Format {
    name: "alibaba",
    summary: "Alibaba Cloud block traces",
    layout: "Five fields: device, R or W, offset and length in bytes, Unix time in microseconds.",
    example: "7,R,73400320,65536,1577900000654321\n7,W,73404416,4096,1577900000654980\n",
    hints: &["alibaba"],
    fit,
    reading: Reading::Parsed(|sample| {
        Ok(table::plan(Alibaba::new(sample), sample.dialect(), Columns::KEYS)
            .in_blocks(sample)
            .timed(6))
    }),
};

fn fit(sample: &Sample<'_>) -> Fit {
    let (dialect, format) = (sample.dialect(), Alibaba::new(sample));
    if dialect.width != 5 || !table::parses_as(&format, dialect, sample.options) {
        return Fit::No;
    }
    let is_unix_time =
        |cell| format.0.scaled(cell, 0).is_some_and(|time| time.checked_ilog10() == Some(15));
    let fields_agree = mostly(dialect.column(4), is_unix_time)
        && mostly(dialect.column(0), |device| decimal(device).is_some_and(|it| it < 1 << 20));
    sample.weighed(&FORMAT, fields_agree && has_extent_header(dialect, 2, 3))
}

struct Alibaba(Notation);

impl Alibaba {
    fn new(sample: &Sample<'_>) -> Self {
        Self(Notation::of(sample.dialect(), sample.options, &[2, 3, 4], None))
    }
}

impl RowFormat for Alibaba {
    #[inline(always)]
    fn parse_row(&self, row: &impl Fields, out: &mut Records) -> Result<(), Problem> {
        out.push_extent(Extent {
            volume: Some(volume(row, 0, "device")?),
            op: read_or_write(row, 1)?,
            start: self.0.number(row, 2, "offset")?,
            length: self.0.number(row, 3, "length")?,
            time: self.0.time(row, 4, 0, out)?,
        })
    }
}
