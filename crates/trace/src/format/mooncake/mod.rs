//! Mooncake's prefix-cache traces: one JSON object a line.

mod sessions;

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use serde::Deserialize;
use serde::de::{DeserializeSeed, Deserializer, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;
use sessions::Sessions;

use super::{Fit, Format, Framing, Parser, Plan, Reading, Sample, walk_lines};
use crate::tally::Passed;
use crate::text::{BYTE_ORDER_MARK, bad_field, canonical_decimal, find_near, lines, printable};
use crate::{Columns, Key, Problem, Records, Request, mark};

pub const FORMAT: Format = Format {
    name: "mooncake",
    summary: "LLM prefix-cache traces in JSON lines, as Mooncake publishes them",
    layout: "Every number in a line's hash_ids is a request with no size, at the line's timestamp \
             in milliseconds, or in seconds in Qwen's traces, which have chat_id. A line with a \
             session_id, a delay and no timestamp lists only new blocks, which follow those of \
             its session so far. Under --prefix its input_length and block_size give the tokens. Other members are ignored.",
    example: "{\"timestamp\": 0, \"hash_ids\": [4, 5, 6]}\n\
              {\"timestamp\": 250, \"hash_ids\": [4, 9]}\n",
    hints: &[],
    fit: |sample| Fit::Certain.when(first_prompt(sample).is_some()),
    reading: Reading::Parsed(plan),
};

fn has_member(line: &[u8], quoted_name: &str) -> bool {
    memchr::memmem::find(line, quoted_name.as_bytes()).is_some()
}

fn first_prompt<'a>(sample: &Sample<'a>) -> Option<&'a [u8]> {
    sample.lines().find(|line| line.starts_with(b"{") && has_member(line, "\"hash_ids\""))
}

fn plan(sample: &Sample<'_>) -> Result<Plan, Problem> {
    let has = |name| first_prompt(sample).is_some_and(|line| has_member(line, name));
    let (scale, decimals, block_tokens) =
        if has("\"chat_id\"") { (1e6, 6, 16) } else { (1.0, 3, 512) };
    let (prompts, mut first) =
        (Prompts { scale, block_tokens, sessions: Sessions::default() }, Blocks::default());
    // A bad line is reported when its block is parsed.
    let _ = prompts.read(
        first_prompt(sample).unwrap_or_default(),
        &mut first,
        &mut Sessions::default(),
    );
    let first_line = first.lines.pop().and_then(|line| line.1.ok());
    let plan = Plan {
        first_line: first_line.unwrap_or(mark::of_line(None, None, block_tokens)),
        ..Plan::new(prompts, Framing::Lines, Columns { prompts: true, ..Columns::KEYS })
    };
    Ok(if has("\"timestamp\"") { plan.timed(decimals) } else { plan })
}

/// A prompt.
#[derive(Clone, Default)]
struct Blocks {
    ids: Vec<u64>,
    /// For each line that has listed some of them, how many, and its mark or why it has none.
    lines: Vec<(usize, Result<u64, Problem>)>,
}

impl Blocks {
    fn mark(&self, out: &mut Records) {
        for (count, mark) in self.lines.iter().filter(|line| line.0 > 0) {
            let len = out.prompts.len() + count - 1;
            out.prompts.resize(len, 0);
            out.prompts.extend(mark.as_ref().ok());
        }
        match out.prompts.last_mut().filter(|_| !self.ids.is_empty()) {
            Some(last) => *last |= mark::LAST,
            None => out.pass_over(Passed::Skipped, 1),
        }
    }
}

struct Prompts {
    /// Ticks in a unit of the timestamp.
    scale: f64,
    /// The tokens in a block of a line that does not say.
    block_tokens: u32,
    /// The sessions as they stand where the block starts.
    sessions: Sessions,
}

impl Parser for Prompts {
    fn parse(&self, block: &[u8], out: &mut Records) -> Result<(), Problem> {
        let (mut blocks, mut changed) = (Blocks::default(), Sessions::default());
        walk_lines(block, out, |line, out| {
            // A line can be tried more than once, and must join its session only once.
            let time = self.read(line, &mut blocks, &mut changed);
            let push = |out: &mut Records| {
                let time = time.clone()?;
                let time = if out.shape.columns.times { self.ticks(time)? } else { 0 };
                let request = |&id| Request { time, ..Request::bare(Key::Number(id)) };
                if out.shape.columns.prompts {
                    blocks.lines.iter().try_for_each(|line| line.1.clone().map(drop))?;
                    blocks.mark(out);
                }
                blocks.ids.iter().map(request).try_for_each(|request| out.push(request))
            };
            out.take_line(push, || line.starts_with(b"#").then_some(Passed::Title))
        })
    }

    fn after(&self, block: &[u8]) -> Option<Arc<dyn Parser>> {
        const SESSION: &str = "\"session_id\"";
        has_member(block, SESSION).then_some(())?;
        let (mut blocks, mut changed) = (Blocks::default(), Sessions::default());
        for line in lines(block).filter(|line| has_member(line, SESSION)) {
            let line = line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line).trim_ascii_end();
            // A bad line is reported when the block is parsed.
            let _ = self.read(line, &mut blocks, &mut changed);
        }
        Some(Arc::new(Self { sessions: self.sessions.with(changed), ..*self }))
    }
}

/// When a prompt came, or why that is not known, which matters only to a run that reads times.
type Time = Result<f64, NoTime>;

#[derive(Clone)]
enum NoTime {
    Missing,
    Bad(Problem),
}

fn number(name: &str, value: &RawValue) -> Time {
    let number = value.get().parse().ok().filter(|it| (0.0..u64::MAX as f64).contains(it));
    number.ok_or_else(|| NoTime::Bad(bad_field(name, value.get().as_bytes(), "a number from 0")))
}

fn tokens(
    name: &str,
    value: Option<&RawValue>,
    allowed: RangeInclusive<u32>,
) -> Result<Option<u32>, Problem> {
    let read = |text: &str| {
        let count =
            text.strip_suffix(".0").unwrap_or(text).parse().ok().filter(|it| allowed.contains(it));
        count.ok_or_else(|| bad_field(name, text.as_bytes(), "a number of tokens"))
    };
    value.map(|value| read(value.get())).transpose()
}

impl Prompts {
    /// Leaves the line's whole prompt in `blocks`, and notes it in `changed` if it has a session.
    fn read(
        &self,
        line: &[u8],
        blocks: &mut Blocks,
        changed: &mut Sessions,
    ) -> Result<Time, Problem> {
        let members = |line, ids: &mut Vec<u64>| {
            let mut json = serde_json::Deserializer::from_slice(line);
            json.deserialize_map(Prompt { ids }).and_then(|it| json.end().map(|()| it))
        };
        let ids = &mut blocks.ids;
        ids.clear();
        let shorter = take_out_ids(line, ids);
        let members =
            shorter.as_ref().and_then(|it| members(it, ids).ok()).map(Ok).unwrap_or_else(|| {
                ids.clear();
                members(line, ids)
            });
        let Members { timestamp, delay, session_id, input_length, block_size } =
            members.map_err(|it| bad_json(&it))?;
        let mark = tokens("input_length", input_length, 0..=u32::MAX - 1).and_then(|length| {
            let own_size = tokens("block_size", block_size, 1..=mark::MOST_TOKENS)?;
            Ok(mark::of_line(length, own_size, self.block_tokens))
        });
        blocks.lines.clear();
        blocks.lines.push((blocks.ids.len(), mark));
        let time = timestamp.map_or(Err(NoTime::Missing), |it| number("timestamp", it));
        let Some(id) = session_id.map(RawValue::get) else { return Ok(time) };
        Ok(match delay.filter(|_| timestamp.is_none()) {
            Some(delay) => changed.extend(&self.sessions, id, blocks, number("delay", delay)),
            None => changed.start(id, blocks, time),
        })
    }

    fn ticks(&self, time: Time) -> Result<u64, Problem> {
        match time {
            Ok(time) => Ok((time * self.scale).round() as u64),
            Err(NoTime::Missing) => Err(Problem::new("the line has no timestamp")),
            Err(NoTime::Bad(problem)) => Err(problem),
        }
    }
}

/// Reads a plainly written list of ids, which is most of a line, several times faster than the
/// library. Returns the line with that list empty.
fn take_out_ids(line: &[u8], ids: &mut Vec<u64>) -> Option<Vec<u8>> {
    let (before, list) = line.split_at(memchr::memchr(b'[', line)? + 1);
    let name = before.strip_suffix(b"[")?.trim_ascii_end();
    let is_top_level = memchr::memrchr(b'{', name) == Some(0);
    let other_members = name.strip_suffix(b"\"hash_ids\":")?.trim_ascii_end();
    (is_top_level && matches!(other_members, [.., b'{' | b','])).then_some(())?;
    let mut rest = list;
    loop {
        let (digits, after) = rest.split_at(find_near(b',', b']', rest)?);
        ids.push(canonical_decimal(digits)?);
        rest = match after {
            [b',', b' ', rest @ ..] | [b',', rest @ ..] => rest,
            _ => return Some([before, after].concat()),
        };
    }
}

#[cold]
pub(super) fn bad_json(error: &serde_json::Error) -> Problem {
    // The library's line number is always 1, and its message can quote a whole string.
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
    let cause = printable(&cause.as_bytes()[..cause.len().min(200)]);
    Problem::new(format!("bad JSON at column {}: {cause}", error.column()))
}

#[derive(Deserialize)]
#[serde(field_identifier, rename_all = "snake_case")]
enum Member {
    Timestamp,
    HashIds,
    Delay,
    SessionId,
    InputLength,
    BlockSize,
    #[serde(other)]
    Other,
}

/// What a line says beside its ids. A null is as good as absent.
#[derive(Default)]
struct Members<'a> {
    timestamp: Option<&'a RawValue>,
    delay: Option<&'a RawValue>,
    session_id: Option<&'a RawValue>,
    input_length: Option<&'a RawValue>,
    block_size: Option<&'a RawValue>,
}

/// Collects a line's ids in a list that is reused, and yields its other members.
struct Prompt<'a> {
    ids: &'a mut Vec<u64>,
}

impl<'de> Visitor<'de> for Prompt<'_> {
    type Value = Members<'de>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object with hash_ids")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let (mut members, mut has_ids) = (Members::default(), false);
        while let Some(member) = map.next_key()? {
            match member {
                Member::HashIds if has_ids => return Err(Error::duplicate_field("hash_ids")),
                Member::HashIds => {
                    map.next_value_seed(Ids(self.ids))?;
                    has_ids = true;
                }
                Member::Timestamp => members.timestamp = map.next_value()?,
                Member::Delay => members.delay = map.next_value()?,
                Member::SessionId => members.session_id = map.next_value()?,
                Member::InputLength => members.input_length = map.next_value()?,
                Member::BlockSize => members.block_size = map.next_value()?,
                Member::Other => _ = map.next_value::<IgnoredAny>()?,
            }
        }
        if has_ids { Ok(members) } else { Err(Error::missing_field("hash_ids")) }
    }
}

struct Ids<'a>(&'a mut Vec<u64>);

impl<'de> DeserializeSeed<'de> for Ids<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<(), D::Error> {
        json.deserialize_seq(self)
    }
}

impl<'de> Visitor<'de> for Ids<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("hash_ids to be a list of whole numbers")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        while let Some(id) = list.next_element()? {
            self.0.push(id);
        }
        Ok(())
    }
}
