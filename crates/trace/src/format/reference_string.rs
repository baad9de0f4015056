//! The keys of a textbook exercise, on one line.

use super::{FORMATS, Fit, Format, Framing, Parser, Plan, Reading, Sample, walk_lines};
use crate::tally::Passed;
use crate::text::{check_no_nul, last_line_end, lines};
use crate::{Columns, Key, Problem, Records, Request};

pub const FORMAT: Format = Format {
    name: "reference-string",
    summary: "the keys of a textbook exercise, on one line",
    layout: "Keys parted by spaces or commas. It is recognised in a file whose only line holds \
             more than three; with --format it may run over many lines.",
    example: "7 0 1 2 0 3 0 4 2 3\n",
    hints: &["refs"],
    fit,
    reading: Reading::Parsed(|_| {
        Ok(Plan::new(References, Framing::Custom(Box::new(last_key_end)), Columns::KEYS))
    }),
};

fn is_separator(byte: &u8) -> bool {
    *byte == b',' || byte.is_ascii_whitespace()
}

fn keys(line: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    line.split(is_separator).filter(|key| !key.is_empty())
}

fn fit(sample: &Sample<'_>) -> Fit {
    let mut lines = lines(sample.bytes).map(<[u8]>::trim_ascii);
    let mut records = lines.by_ref().filter(|line| !line.is_empty() && !line.starts_with(b"#"));
    let (Some(line), None, true) = (records.next(), records.next(), sample.is_text) else {
        return Fit::No;
    };
    let is_plain = |key: &[u8]| key.iter().all(|it| it.is_ascii_alphanumeric() || *it == b'_');
    let is_header = || sample.dialect().names_key(sample.options);
    if keys(line).count() <= 3 || !keys(line).all(is_plain) || is_header() {
        return Fit::No;
    }
    // It ties with any format that has such a record, so that the user is asked. Nearly any line
    // is a row of a table, or starts as a time-id-size or din line does, so those do not count.
    let is_rival = |format: &&&Format| {
        ![FORMAT.name, "csv", "keys", "time-id-size", "din"].contains(&format.name)
    };
    let rival = FORMATS.iter().filter(is_rival).map(|format| (format.fit)(sample)).max();
    match rival.unwrap_or(Fit::No) {
        Fit::No => sample.structured_as(&FORMAT),
        Fit::Certain => Fit::No,
        rival => rival,
    }
}

/// Where a block may be cut: after a key, as a line may be longer than any block.
fn last_key_end(text: &[u8]) -> Option<usize> {
    let between_keys = || text.iter().rposition(|byte| b", \t".contains(byte)).map(|at| at + 1);
    last_line_end(text).or_else(between_keys)
}

struct References;

impl Parser for References {
    fn parse(&self, block: &[u8], out: &mut Records) -> Result<(), Problem> {
        walk_lines(block, out, |line, out| {
            let push = |out: &mut Records| {
                if line.starts_with(b"#") {
                    out.pass_over(Passed::Title, 1);
                    return Ok(());
                }
                check_no_nul(line)?;
                keys(line).try_for_each(|key| out.push(Request::bare(Key::of_text(key))))
            };
            out.take_line(push, || None)
        })?;
        // The next block goes on with a line that this one does not end.
        out.lines -= u64::from(block.last().is_some_and(|last| !b"\r\n".contains(last)));
        Ok(())
    }
}
