//! Mooncake's prefix-cache traces: one JSON object a line.

use std::fmt;

use serde::Deserialize;
use serde::de::{DeserializeSeed, Deserializer, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};

use super::{Fit, Format, Framing, Parser, Plan, Reading, Sample, walk_lines};
use crate::tally::Passed;
use crate::text::printable;
use crate::{Columns, Key, Problem, Records, Request};

pub const FORMAT: Format = Format {
    name: "mooncake",
    summary: "LLM prefix-cache traces in JSON lines, as Mooncake publishes them",
    layout: "Every number in a line's hash_ids is a request with no size, at the line's timestamp \
             in milliseconds, or in seconds in Qwen's traces, which have chat_id. Other members \
             are ignored.",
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
    let (scale, decimals) = if has("\"chat_id\"") { (1e6, 6) } else { (1.0, 3) };
    let plan = Plan::new(Prompts { scale }, Framing::Lines, Columns::KEYS);
    Ok(if has("\"timestamp\"") { plan.timed(decimals) } else { plan })
}

struct Prompts {
    /// Ticks in a unit of the timestamp.
    scale: f64,
}

impl Parser for Prompts {
    fn parse(&self, block: &[u8], out: &mut Records) -> Result<(), Problem> {
        let mut ids = Vec::new();
        walk_lines(block, out, |line, out| {
            let push = |out: &mut Records| {
                ids.clear();
                let mut json = serde_json::Deserializer::from_slice(line);
                let prompt = Prompt { ids: &mut ids, timed: out.shape.columns.times };
                let time = json.deserialize_map(prompt).and_then(|time| json.end().map(|()| time));
                let time = (time.map_err(|error| bad_json(&error))? * self.scale).round() as u64;
                let request = |&id| Request { time, ..Request::bare(Key::Number(id)) };
                ids.iter().map(request).try_for_each(|request| out.push(request))
            };
            out.take_line(push, || line.starts_with(b"#").then_some(Passed::Title))
        })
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
    #[serde(other)]
    Other,
}

/// Collects a line's ids in a list that is reused, and yields its time.
struct Prompt<'a> {
    ids: &'a mut Vec<u64>,
    timed: bool,
}

impl<'de> Visitor<'de> for Prompt<'_> {
    type Value = f64;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object with hash_ids")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<f64, A::Error> {
        let (mut time, mut has_ids) = (None, false);
        while let Some(member) = map.next_key()? {
            match member {
                Member::HashIds if has_ids => return Err(Error::duplicate_field("hash_ids")),
                Member::HashIds => {
                    map.next_value_seed(Ids(self.ids))?;
                    has_ids = true;
                }
                Member::Timestamp if self.timed => time = Some(map.next_value::<f64>()?),
                _ => _ = map.next_value::<IgnoredAny>()?,
            }
        }
        match time {
            _ if !has_ids => Err(Error::missing_field("hash_ids")),
            None if self.timed => Err(Error::missing_field("timestamp")),
            None => Ok(0.0),
            Some(time) if (0.0..u64::MAX as f64).contains(&time) => Ok(time),
            Some(time) => Err(Error::custom(format_args!("timestamp {time} is out of range"))),
        }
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
