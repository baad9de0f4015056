//! MSR Cambridge block traces.

use super::evidence::mostly;
use super::table::{self, Fields, Notation, RowFormat, has_extent_header, read_or_write, volume};
use super::{Fit, Format, Reading, Sample};
use crate::extent::Extent;
use crate::{Columns, Problem, Records};

pub const FORMAT: Format = Format {
    name: "msr",
    summary: "MSR Cambridge disk traces",
    layout: "Seven fields: time in ticks of 100 ns, host, disk, Read or Write, offset and length \
             in bytes, response time. Host and disk together name the volume.",
    example: "128170000000000000,proj,1,Write,1048576,12288,2210\n128170000000090000,proj,1,Read,1052672,4096,310\n",
    hints: &["msr"],
    fit,
    reading: Reading::Parsed(|sample| {
        Ok(table::plan(Msr::new(sample), sample.dialect(), Columns::KEYS)
            .in_blocks(sample)
            .timed(7))
    }),
};

fn fit(sample: &Sample<'_>) -> Fit {
    let dialect = sample.dialect();
    if dialect.width < 7 || !table::parses_as(&Msr::new(sample), dialect, sample.options) {
        return Fit::No;
    }
    let fields_agree = mostly(dialect.column(2), |disk| disk.len() <= 3)
        && mostly(dialect.column(3), |op| op.len() > 1)
        && (7..dialect.width).all(|extra| dialect.column(extra).next().is_none());
    sample.weighed(&FORMAT, fields_agree && has_extent_header(dialect, 4, 5))
}

struct Msr(Notation);

impl Msr {
    fn new(sample: &Sample<'_>) -> Self {
        Self(Notation::of(sample.dialect(), sample.options, &[4, 5], None))
    }
}

impl RowFormat for Msr {
    #[inline(always)]
    fn parse_row(&self, row: &impl Fields, out: &mut Records) -> Result<(), Problem> {
        let (host, disk) = (row.expect(1, "host")?, volume(row, 2, "disk")?);
        let joined;
        // One spelling for a volume, whatever the delimiter and the padding.
        let name = match row.span(1, 2) {
            both if both.len() == host.len() + 1 + disk.len() && both[host.len()] == b',' => both,
            _ => {
                joined = [host, disk].join(&b',');
                &joined
            }
        };
        out.push_extent(Extent {
            volume: Some(name),
            op: read_or_write(row, 3)?,
            start: self.0.number(row, 4, "offset")?,
            length: self.0.number(row, 5, "length")?,
            time: self.0.time(row, 0, 0, out)?,
        })
    }
}
