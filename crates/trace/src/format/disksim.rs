//! DiskSim's ASCII input, which MQSim and SSD simulators read too.

use super::evidence::{NumberRows, runs_forward};
use super::{Fit, Format, LineFormat, Plan, Reading, Sample, Tick};
use crate::extent::{Extent, SECTOR, sectors};
use crate::text::{Words, bad_field, hex, scaled, whole};
use crate::{Columns, Op, Problem, Records};

pub const FORMAT: Format = Format {
    name: "disksim",
    summary: "DiskSim's ASCII traces, as MQSim also reads them",
    layout: "Five fields parted by spaces: time in any unit, device, start and length in sectors \
             of 512 bytes, and flags, whose lowest bit is 1 for a read.",
    example: "52000 2 1048600 16 1\n52400 0 77120 8 0\n",
    hints: &["disksim"],
    fit,
    reading: Reading::Parsed(|sample| {
        let decimals = if sample.records().any(|line| line.contains(&b'.')) { 6 } else { 0 };
        let plan = Plan::lines(DiskSim { decimals }, Columns::KEYS).in_blocks(sample);
        Ok(plan.timed_in(Tick { decimals, is_seconds: false }))
    }),
};

fn fit(sample: &Sample<'_>) -> Fit {
    let rows = NumberRows::of(sample).filter(|rows| rows.have_width(5));
    let Some(rows) = rows.filter(|_| sample.parses_as(&DiskSim { decimals: 0 })) else {
        return Fit::No;
    };
    let pages = rows.column(3).filter(|&length| length > 0 && length % 8 == 0).count();
    let is_of_a_disk = rows.has_fractions || 10 * pages >= 9 * rows.rows.len();
    // Other simulators have the same five fields in bytes.
    let may_be_bytes = rows.column(3).all(|length| length % SECTOR == 0);
    let are_small = rows.column(1).all(|device| device < 256) && rows.column(4).all(|it| it <= 1);
    let fields_agree = is_of_a_disk && !may_be_bytes && are_small && runs_forward(rows.column(0));
    sample.weighed(&FORMAT, fields_agree && !rows.is_titled)
}

struct DiskSim {
    decimals: u8,
}

impl LineFormat for DiskSim {
    #[inline(always)]
    fn parse_line(&self, line: &[u8], out: &mut Records) -> Result<(), Problem> {
        let mut words = Words(line);
        let (time, device) = (words.expect("time")?, words.expect("device")?);
        whole("device", device)?;
        let start = sectors(whole("start", words.expect("start")?)?)?;
        let length = sectors(whole("length", words.expect("length")?)?)?;
        let op = if hex("flags", words.expect("flags")?)? & 1 == 1 { Op::Read } else { Op::Write };
        if let Some(extra) = words.next() {
            return Err(bad_field("a sixth field", extra, "the end of the line"));
        }
        let is_read = out.shape.columns.times || time[0] == b'#';
        let time = if is_read { scaled("time", time, self.decimals)? } else { 0 };
        out.push_extent(Extent { volume: Some(device), start, length, time, op })
    }
}
