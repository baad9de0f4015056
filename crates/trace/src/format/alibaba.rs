//! Alibaba's block traces of 2020.

use super::table::{self, Fields, Notation, RowFormat, read_or_write, volume};
use super::{Fit, Format, Reading, Sample};
use crate::extent::Extent;
use crate::{Columns, Problem, Records};

pub const FORMAT: Format = Format {
    name: "alibaba",
    summary: "Alibaba Cloud block traces",
    layout: "Five fields: device, R or W, offset and length in bytes, Unix time in microseconds.",
    example: "7,R,73400320,65536,1577900000654321\n",
    hints: &["alibaba"],
    fit: |sample| {
        Fit::Likely
            .when(sample.dialect().width == 5 && table::parses_as(&Alibaba::new(sample), sample))
    },
    reading: Reading::Parsed(|sample| {
        Ok(table::plan(Alibaba::new(sample), sample.dialect(), Columns::KEYS)
            .in_blocks(sample)
            .timed(6))
    }),
};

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
