//! The input of webcachesim and its descendants.

use std::collections::HashMap;

use super::evidence::{NumberRows, runs_forward};
use super::{Fit, Format, LineFormat, Plan, Reading, Sample, Tick};
use crate::text::{Words, bad_field, size_or_unknown, whole};
use crate::{Columns, Key, Problem, Records, Request};

pub const FORMAT: Format = Format {
    name: "time-id-size",
    summary: "time, key and size parted by spaces (webcachesim, AdaptSize, LRB)",
    layout: "A whole time in any unit, a key and a size in bytes, with no header. Further columns \
             are ignored, but such a file needs --format. A key that comes back with another size is still the same object.",
    example: "100 7 2048\n101 31 512\n105 7 2048\n",
    hints: &["tr"],
    fit,
    reading: Reading::Parsed(|_| {
        Ok(Plan::lines(Triples, Columns { sizes: true, ..Columns::KEYS }).timed_in(Tick::default()))
    }),
};

fn fit(sample: &Sample<'_>) -> Fit {
    let Some(rows) = NumberRows::of(sample) else { return Fit::No };
    if !rows.have_width(3) {
        return sample.doubtful();
    }
    let few_are_empty = 4 * rows.column(2).filter(|&size| size > 0).count() >= 3 * rows.rows.len();
    let convincing = runs_forward(rows.column(0)) && few_are_empty && sizes_follow_keys(&rows);
    sample.weighed(&FORMAT, convincing && !rows.is_titled && !rows.has_fractions)
}

/// Whether a key that comes back mostly has the size that it had.
fn sizes_follow_keys(rows: &NumberRows) -> bool {
    let mut sizes = HashMap::new();
    let kept: Vec<_> =
        rows.rows.iter().filter_map(|row| Some(sizes.insert(row[1], row[2])? == row[2])).collect();
    kept.len() < 8 || 2 * kept.iter().filter(|&&kept| kept).count() >= kept.len()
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
            size: if columns.sizes { size_or_unknown("size", size)? } else { 1 },
            time: if columns.times { whole("time", time)? } else { 0 },
            ..Request::bare(Key::of_text(key))
        })
    }
}
