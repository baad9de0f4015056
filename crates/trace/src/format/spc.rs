//! The Storage Performance Council's format, as in the UMass traces.

use super::evidence::{mostly, runs_forward};
use super::table::{self, Fields, Notation, RowFormat, has_extent_header, read_or_write, volume};
use super::{Fit, Format, Reading, Sample};
use crate::extent::{Extent, SECTOR, sectors};
use crate::text::decimal;
use crate::{Columns, Problem, Records};

pub const FORMAT: Format = Format {
    name: "spc",
    summary: "Storage Performance Council traces (UMass Financial and WebSearch)",
    layout: "Five fields or more: volume, start in sectors of 512 bytes, length in bytes, r or w, \
             time in seconds.",
    example: "2,440816,8192,w,0.731250\n",
    hints: &["spc"],
    fit,
    reading: Reading::Parsed(|sample| {
        Ok(table::plan(Spc::new(sample), sample.dialect(), Columns::KEYS)
            .in_blocks(sample)
            .timed(6))
    }),
};

fn fit(sample: &Sample<'_>) -> Fit {
    let (dialect, format) = (sample.dialect(), Spc::new(sample));
    if !table::parses_as(&format, dialect, sample.options) {
        return Fit::No;
    }
    let numbers = |column| dialect.column(column).filter_map(|cell| format.0.scaled(cell, 6));
    // Many a table starts with a time or a row number, which a volume must not look like.
    let volumes: Vec<_> = dialect.column(0).map(decimal).collect();
    let are_volumes = mostly(&volumes, |volume| volume.is_some_and(|it| it < 1 << 12))
        && !(volumes.len() > 3 && volumes.is_sorted_by(|a, b| a < b));
    let is_of_a_disk = mostly(numbers(2), |length| length.is_multiple_of(SECTOR * 1_000_000))
        || numbers(4).any(|time| !time.is_multiple_of(1_000_000));
    let fields_agree = are_volumes && is_of_a_disk && runs_forward(numbers(4));
    sample.weighed(&FORMAT, fields_agree && has_extent_header(dialect, 1, 2))
}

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
