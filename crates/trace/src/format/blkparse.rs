//! The default output of blktrace's blkparse.

use super::{Fit, Format, Framing, Parser, Plan, Reading, Sample, walk_lines};
use crate::extent::{Extent, sectors};
use crate::text::{Words, bad_field, decimal, lines, missing_field, scaled, whole};
use crate::{Columns, Op, Place, Problem, Records};

pub const FORMAT: Format = Format {
    name: "blkparse",
    summary: "Linux block I/O events, as blkparse prints them",
    layout: "Device, CPU, sequence number, time in seconds, process id, action, flags, \
             start + length in sectors, and [process]. An I/O is logged at several stages, so only \
             one counts: Q (queued), or failing that D (issued), or failing that C (completed). \
             Each device is a volume. Discards are skipped and the summary is ignored.",
    example: "253,0  2  1  0.000000000  871  Q   R 40960 + 32 [dd]\n\
              253,0  2  2  0.000004120  871  D   R 40960 + 32 [dd]\n\
              253,0  2  3  0.000391007    0  C   R 40960 + 32 [0]\n",
    hints: &["blkparse", "blktrace"],
    fit,
    reading: Reading::Parsed(plan),
};

/// The actions that can stand for requests, best first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    Queued,
    Issued,
    Completed,
}

impl Stage {
    fn name(self) -> &'static str {
        match self {
            Self::Queued => "Q (queued)",
            Self::Issued => "D (issued)",
            Self::Completed => "C (completed)",
        }
    }
}

/// An event that moves or discards data.
struct Transfer<'a> {
    stage: Stage,
    time: &'a [u8],
    extent: Extent<'a>,
}

fn fit(sample: &Sample<'_>) -> Fit {
    let (mut good, mut bad) = (0, 0);
    for line in sample.lines().filter(|line| line[0].is_ascii_digit()) {
        *if transfer(line).is_ok() { &mut good } else { &mut bad } += 1;
    }
    // Seven fields of this shape are as good as a magic number.
    Fit::Certain.when(good > 0 && good >= bad)
}

fn plan(sample: &Sample<'_>) -> Result<Plan, Problem> {
    let mut best = None;
    for found in lines(sample.text()).filter_map(|line| transfer(line).ok()?) {
        best = Some(found.stage.min(best.unwrap_or(found.stage)));
        if best == Some(Stage::Queued) {
            break;
        }
    }
    let stage = best.unwrap_or(Stage::Queued);
    let mut plan = Plan::new(Events(stage), Framing::Lines, Columns::KEYS);
    plan.details.push(format!("{} events are the requests", stage.name()));
    Ok(plan.in_blocks(sample).timed(9))
}

/// Parses a line; `None` for a sound one that is not a [`Transfer`].
#[inline(always)]
fn transfer(line: &[u8]) -> Result<Option<Transfer<'_>>, Problem> {
    let mut words = Words(line);
    let Some(device) = words.next() else { return Ok(None) };
    let mut numbers = device.splitn(2, |&byte| byte == b',').map(decimal);
    if !matches!((numbers.next(), numbers.next()), (Some(Some(_)), Some(Some(_)))) {
        let has_extent = memchr::memmem::find(line, b" + ").is_some();
        let damaged = device[0] != b'#' && (device[0].is_ascii_digit() || has_extent);
        return if damaged { Err(bad_field("device", device, "major,minor")) } else { Ok(None) };
    }
    words.expect("CPU")?;
    words.expect("sequence number")?;
    let time = words.expect("time")?;
    words.expect("process id")?;
    let (action, flags) = (words.expect("action")?, words.expect("flags")?);
    let stage = match action {
        b"Q" => Some(Stage::Queued),
        b"D" => Some(Stage::Issued),
        b"C" => Some(Stage::Completed),
        [b'A' | b'B' | b'F' | b'G' | b'I' | b'M' | b'P' | b'R' | b'S' | b'T' | b'U' | b'X']
        | b"UT" => None,
        b"m" => return Ok(None),
        _ => return Err(bad_field("action", action, "one of blkparse's, such as Q, D or C")),
    };
    let (op, Some(stage)) = (op_of(flags)?, stage) else { return Ok(None) };
    // A line that is cut within its length would otherwise pass for a shorter request.
    if !words.0.trim_ascii_end().ends_with(b"]") {
        return Err(missing_field("[process]"));
    }
    let opens_a_note = |word: &[u8]| matches!(word[0], b'[' | b'(');
    let start = words.expect("start")?;
    if opens_a_note(start) {
        return Ok(None);
    }
    match words.expect("length")? {
        b"+" => {}
        word if opens_a_note(word) => return whole("start", start).map(|_| None),
        other => return Err(bad_field("the field after the start", other, "+")),
    }
    let start = whole("start", start)?;
    let length = whole("length", words.expect("length")?)?;
    let (Some(op), 1..) = (op, length) else { return Ok(None) };
    let (start, length) = (sectors(start)?, sectors(length)?);
    let extent = Extent { volume: Some(device), start, length, time: 0, op };
    Ok(Some(Transfer { stage, time, extent }))
}

#[inline(always)]
fn op_of(flags: &[u8]) -> Result<Option<Op>, Problem> {
    let is_modifier = |flag: &u8| matches!(flag, b'F' | b'A' | b'S' | b'M' | b'B' | b'E');
    match flags.strip_prefix(b"F").unwrap_or(flags) {
        [b'R', rest @ ..] if rest.iter().all(is_modifier) => Ok(Some(Op::Read)),
        [b'W', rest @ ..] if rest.iter().all(is_modifier) => Ok(Some(Op::Write)),
        [b'D', rest @ ..] if rest.iter().all(is_modifier) => Ok(Some(Op::Delete)),
        [b'N', rest @ ..] | rest if rest.iter().all(is_modifier) => Ok(None),
        _ => Err(bad_field("the flags field", flags, "R, W, D or N, with any of F, A, S and M")),
    }
}

/// Counts the events of one stage.
struct Events(Stage);

impl Parser for Events {
    fn parse(&self, block: &[u8], out: &mut Records) -> Result<(), Problem> {
        walk_lines(block, out, |line, out| {
            let found = transfer(line);
            if let Ok(Some(Transfer { stage, .. })) = found
                && stage < self.0
            {
                return Err(late_stage(stage, self.0).at(Place::Line(out.lines)));
            }
            let push = |out: &mut Records| match &found {
                &Ok(Some(Transfer { stage, time, extent })) if stage == self.0 => {
                    let time = if out.shape.columns.times { scaled("time", time, 9)? } else { 0 };
                    out.push_extent(Extent { time, ..extent })
                }
                Ok(_) => Ok(()),
                Err(problem) => Err(problem.clone()),
            };
            out.take_line(push, || None)
        })
    }
}

#[cold]
fn late_stage(found: Stage, counted: Stage) -> Problem {
    Problem::new(format!(
        "{} events begin here, but the file starts without them and {} events were counted; \
         keep only the lines of one action, as with awk '$6 == \"Q\"'",
        found.name(),
        counted.name()
    ))
}
