//! The traces of the ARC paper.

use super::integer_rows::IntegerRows;
use super::{Fit, Format, Plan, Reading, Sample};
use crate::extent::SECTOR;
use crate::text::{LineFormat, Words, bad_field, whole};
use crate::{Columns, Key, Problem, Records, Request};

pub const FORMAT: Format = Format {
    name: "arc",
    summary: "runs of disk blocks, as in the ARC paper's .lis files",
    layout: "Four integers: first block, number of blocks, and two that are ignored. \
             Every block of the run is a read of 512 bytes.",
    example: "9000 4 0 0\n120 1 0 1\n9002 2 0 2\n",
    hints: &["lis", "arc"],
    fit,
    reading: Reading::Parsed(|_| Ok(Plan::lines(Runs, Columns { sizes: true, ..Columns::KEYS }))),
};

fn fit(sample: &Sample<'_>) -> Fit {
    let rows = IntegerRows::of(sample).filter(|rows| rows.mostly(|row| row.len() == 4));
    rows.map_or(Fit::No, |rows| {
        let counted = rows.rows.iter().all(|row| row[1] >= 1);
        rows.fit(sample, &FORMAT, sample.hints_at(&FORMAT) || counted && rows.never_falls(3))
    })
}

struct Runs;

impl LineFormat for Runs {
    #[inline(always)]
    fn parse_line(&self, line: &[u8], out: &mut Records) -> Result<(), Problem> {
        let mut words = Words(line);
        let first = whole("first block", words.expect("first block")?)?;
        let count = whole("block count", words.expect("block count")?)?;
        words.expect("third field")?;
        words.expect("request number")?;
        if let Some(extra) = words.next() {
            return Err(bad_field("a fifth field", extra, "the end of the line"));
        }
        if first.checked_add(count.saturating_sub(1)).is_none() {
            return Err(Problem::new("the run reaches past the last 64-bit block number"));
        }
        out.push_run(Request { size: SECTOR, ..Request::bare(Key::Number(first)) }, count, 1)
    }
}
