//! The input of webcachesim and its descendants.

use super::integer_rows::IntegerRows;
use super::{Fit, Format, Plan, Reading, Sample};
use crate::text::{LineFormat, Words, bad_field, whole};
use crate::{Columns, Key, Op, Problem, Records, Request};

pub const FORMAT: Format = Format {
    name: "time-id-size",
    summary: "time, key and size parted by spaces (webcachesim, AdaptSize, LRB)",
    layout: "A whole time in any unit, a key and a size in bytes, with no header. Further columns \
             are ignored. A key that comes back with another size is still the same object.",
    example: "100 7 2048\n101 31 512\n105 7 2048\n",
    hints: &["tr"],
    fit,
    reading: Reading::Parsed(|_| {
        Ok(Plan::lines(Triples, Columns { sizes: true, ..Columns::KEYS }).timed(0))
    }),
};

fn fit(sample: &Sample<'_>) -> Fit {
    IntegerRows::of(sample).map_or(Fit::No, |rows| {
        let with_features = || rows.never_falls(0) && rows.mostly(|row| row[2] > 0);
        rows.fit(sample, &FORMAT, rows.mostly(|row| row.len() == 3) || with_features())
    })
}

struct Triples;

impl LineFormat for Triples {
    #[inline(always)]
    fn parse_line(&self, line: &[u8], out: &mut Records) -> Result<(), Problem> {
        let (mut words, columns) = (Words(line), out.shape.columns);
        let (time, key, size) =
            (words.expect("time")?, words.expect("key")?, words.expect("size")?);
        // Even when times are not read, a title or comment must not pass for a request.
        if time[0] == b'#' || !time[0].is_ascii_digit() && !size[0].is_ascii_digit() {
            return Err(bad_field("time", time, "a whole number"));
        }
        out.push(Request {
            key: Key::of_text(key),
            size: if columns.sizes { whole("size", size)? } else { 1 },
            time: if columns.times { whole("time", time)? } else { 0 },
            op: Op::Read,
        })
    }
}
