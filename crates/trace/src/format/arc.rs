//! The traces of the ARC paper.

use super::evidence::{NumberRows, mostly};
use super::{Fit, Format, LineFormat, Plan, Reading, Sample};
use crate::extent::SECTOR;
use crate::text::{Words, bad_field, whole};
use crate::{Columns, Key, Problem, Records, Request};

pub const FORMAT: Format = Format {
    name: "arc",
    summary: "runs of disk blocks, as in the ARC paper's .lis files",
    layout: "Four integers: first block, number of blocks, and two that are ignored. \
             Every block of the run is a read of 512 bytes.",
    example: "9000 4 0 0\n120 1 0 1\n9002 2 0 2\n",
    hints: &["lis", "arc"],
    fit,
    reading: Reading::Parsed(|_| {
        Ok(Plan { has_blocks: true, ..Plan::lines(Runs, Columns { sizes: true, ..Columns::KEYS }) })
    }),
};

fn fit(sample: &Sample<'_>) -> Fit {
    let rows = NumberRows::of(sample).filter(|rows| mostly(&rows.rows, |row| row.len() == 4));
    let Some(rows) = rows.filter(|rows| !rows.has_fractions) else { return Fit::No };
    let is_run = |row: &Vec<u64>| row[1] >= 1 && row[2] == 0;
    let numbers: Vec<_> = rows.column(3).collect();
    let is_counted =
        numbers.windows(2).all(|pair| matches!(pair[1].checked_sub(pair[0]), Some(0 | 1)));
    // A time that rises, a key and two flags would pass all else.
    let starts_with_time =
        rows.rows.len() >= 20 && rows.column(0).is_sorted() && numbers.last() == numbers.first();
    sample.weighed(
        &FORMAT,
        rows.rows.iter().all(is_run) && is_counted && !starts_with_time && !rows.is_titled,
    )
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
        out.push_run(Request { size: SECTOR, ..Request::bare(Key::Number(first)) }, count, count)
    }
}
