//! fio's I/O log.

use super::{Fit, Format, LineFormat, Plan, Reading, Sample};
use crate::extent::Extent;
use crate::text::{Words, bad_field, decimal, missing_field, whole};
use crate::{Columns, Op, Problem, Records};

pub const FORMAT: Format = Format {
    name: "fio",
    summary: "fio's write_iolog, versions 2 and 3",
    layout: "After the version line: a time in microseconds (version 3 only), a file, an action, \
             and an offset and length in bytes. Each file is a volume. Reads and writes are split \
             into blocks, trims are skipped, and the other actions are ignored.",
    example: "fio version 3 iolog\n0 /data/db add\n12 /data/db open\n\
              40 /data/db read 65536 16384\n95 /data/db write 69632 4096\n",
    hints: &["fio", "iolog"],
    fit,
    reading: Reading::Parsed(plan),
};

fn version_of(line: &[u8]) -> Option<&[u8]> {
    line.strip_prefix(b"fio version ")?.strip_suffix(b" iolog")
}

fn fit(sample: &Sample<'_>) -> Fit {
    // A piece cut from a longer log has no version line, and must not pass for keys.
    let is_piece = [false, true].into_iter().any(|timed| sample.parses_as(&Log { timed }));
    let versioned = sample.lines().any(|line| version_of(line).is_some());
    Fit::Certain.when(versioned).max(sample.weighed(&FORMAT, false).when(is_piece))
}

fn plan(sample: &Sample<'_>) -> Result<Plan, Problem> {
    let timed = match sample.lines().find_map(version_of) {
        Some(b"2") => false,
        Some(b"3") => true,
        Some(other) => return Err(bad_field("the iolog version", other, "2 or 3")),
        // A piece cut from a longer log.
        None => sample.lines().next().and_then(|line| decimal(Words(line).next()?)).is_some(),
    };
    let plan = Plan::lines(Log { timed }, Columns::KEYS).in_blocks(sample);
    Ok(if timed { plan.timed(6) } else { plan })
}

fn is_action(word: &[u8]) -> bool {
    matches!(word, b"read" | b"write" | b"trim" | b"add" | b"open" | b"close" | b"wait")
        || matches!(word, b"sync" | b"datasync" | b"sync_file_range" | b"syncfs")
}

/// What comes before a text's last word, trimmed, and that word.
#[inline(always)]
fn last_word(text: &[u8]) -> (&[u8], &[u8]) {
    let start = text.iter().rposition(u8::is_ascii_whitespace).map_or(0, |space| space + 1);
    (text[..start].trim_ascii(), &text[start..])
}

struct Log {
    timed: bool,
}

impl LineFormat for Log {
    #[inline(always)]
    fn parse_line(&self, line: &[u8], out: &mut Records) -> Result<(), Problem> {
        if let Some(version) = version_of(line) {
            let first = if self.timed { "3" } else { "2" };
            if version == first.as_bytes() {
                return Ok(());
            }
            return Err(bad_field("the iolog version", version, &format!("{first}, as before")));
        }
        if line.starts_with(b"#") {
            return Err(Problem::new("the line is a comment"));
        }
        let mut words = Words(line);
        let time = if self.timed { words.expect("time")? } else { &[] };
        // A file's name may hold spaces, so the line is taken apart from its end.
        let (rest, last) = last_word(words.0);
        let (name, action, extent) = match last_word(rest) {
            (before, offset) if decimal(last).or(decimal(offset)).is_some() && !is_action(last) => {
                let (name, action) = last_word(before);
                (name, action, Some((offset, last)))
            }
            _ => (rest, last, None),
        };
        if !is_action(action) || name.is_empty() {
            let expected =
                "a file, one of fio's actions, and for a read or write an offset and length";
            return Err(bad_field("the entry", words.0.trim_ascii(), expected));
        }
        let op = match action {
            b"read" => Op::Read,
            b"write" => Op::Write,
            b"trim" => Op::Delete,
            _ => return Ok(()),
        };
        let (offset, length) = extent.ok_or_else(|| missing_field("offset"))?;
        let (volume, start, length) =
            (Some(name), whole("offset", offset)?, whole("length", length)?);
        let time = if self.timed && out.shape.columns.times { whole("time", time)? } else { 0 };
        out.push_extent(Extent { volume, start, length, time, op })
    }
}
