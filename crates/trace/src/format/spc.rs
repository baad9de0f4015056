//! The Storage Performance Council's format, as in the UMass traces.

use super::table::{self, Fields, Notation, RowFormat, read_or_write, volume};
use super::{Fit, Format, Reading, Sample};
use crate::extent::{Extent, sectors};
use crate::{Columns, Problem, Records};

pub const FORMAT: Format = Format {
    name: "spc",
    summary: "Storage Performance Council traces (UMass Financial and WebSearch)",
    layout: "Five fields or more: volume, start in sectors of 512 bytes, length in bytes, r or w, \
             time in seconds.",
    example: "2,440816,8192,w,0.731250\n",
    hints: &["spc"],
    fit: |sample| Fit::Likely.when(table::parses_as(&Spc::new(sample), sample)),
    reading: Reading::Parsed(|sample| {
        Ok(table::plan(Spc::new(sample), sample.dialect(), Columns::KEYS)
            .in_blocks(sample)
            .timed(6))
    }),
};

struct Spc(Notation);

impl Spc {
    fn new(sample: &Sample<'_>) -> Self {
        Self(Notation::of(sample.dialect(), sample.options, &[1, 2], Some(4)))
    }
}

impl RowFormat for Spc {
    const RAGGED: bool = true;

    #[inline(always)]
    fn parse_row(&self, row: &impl Fields, out: &mut Records) -> Result<(), Problem> {
        out.push_extent(Extent {
            volume: Some(volume(row, 0, "volume")?),
            start: sectors(self.0.number(row, 1, "start")?)?,
            length: self.0.number(row, 2, "length")?,
            op: read_or_write(row, 3)?,
            time: self.0.time(row, 4, 6, out)?,
        })
    }
}
