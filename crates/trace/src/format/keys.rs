//! One key a line.

use super::{Fit, Format, Framing, Plan, Reading, Sample};
use crate::text::{LineFormat, Lines};
use crate::{Columns, Key, Problem, Records, Request};

pub const FORMAT: Format = Format {
    name: "keys",
    summary: "one key a line, as in the LIRS traces",
    layout: "The whole line, without the spaces around it, is the key, compared as text. \
             Blank lines and lines of only * are not requests.",
    example: "user:17\n42\nuser:17\n",
    hints: &["keys"],
    fit,
    reading: Reading::Parsed(|_| Ok(Plan::new(Lines(KeyLines), Framing::Lines, Columns::KEYS))),
};

fn fit(sample: &Sample<'_>) -> Fit {
    let named = sample.hints_at(&FORMAT) && !sample.options.describe_a_table();
    if named { Fit::Certain } else { Fit::Possible }.when(sample.is_text)
}

struct KeyLines;

impl LineFormat for KeyLines {
    #[inline(always)]
    fn parse_line(&self, line: &[u8], out: &mut Records) -> Result<(), Problem> {
        match Key::of_text(line) {
            Key::Text(b"*") => Ok(()),
            Key::Text(text) if memchr::memchr(0, text).is_some() => {
                Err(Problem::new("the line holds a NUL byte; the file is damaged or not text"))
            }
            key => out.push(Request::bare(key)),
        }
    }
}
