//! One JSON object a line, whose fields are chosen as a table's columns are.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserialize, Deserializer, Error, IgnoredAny, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::evidence::mostly;
use super::mooncake::bad_json;
use super::table::{Cells, ChosenColumns, Dialect, Fields, RowFormat};
use super::{Fit, Format, Framing, Parser, Plan, Reading, Sample, walk_lines};
use crate::tally::Passed;
use crate::text::{BYTE_ORDER_MARK, bad_field, printable};
use crate::{Problem, Records};

pub const FORMAT: Format = Format {
    name: "jsonl",
    summary: "one JSON object a line",
    layout: "Fields are found by their usual names, or chosen with --key-col and its kin, as a \
             table's columns are; a.b names a nested one. A line without the key is a bad line.",
    example: "{\"ts\": 1, \"key\": \"/a\", \"size\": 512}\n{\"ts\": 2, \"key\": \"/b\", \"size\": 90}\n",
    hints: &["jsonl", "ndjson"],
    fit,
    reading: Reading::Parsed(plan),
};

/// Fields are looked for no deeper than this, and no more of them are known.
const DEPTH: usize = 8;
const FIELDS: usize = 500;

/// JSON that is not one object a line fits too, so that the plan can refuse it by name.
fn fit(sample: &Sample<'_>) -> Fit {
    let opens_an_object = |line: &[u8]| {
        line.strip_prefix(b"{").is_some_and(|rest| rest.trim_ascii_start().starts_with(b"\""))
    };
    let is_json = is_one_document(sample) || mostly(sample.records(), opens_an_object);
    let is_prompts = (super::mooncake::FORMAT.fit)(sample) > Fit::No;
    Fit::Certain.when(is_json && (!is_prompts || sample.options.describe_a_table()))
}

fn is_one_document(sample: &Sample<'_>) -> bool {
    let first = sample.records().next().unwrap_or_default();
    let second = first.get(1..).unwrap_or_default().trim_ascii_start();
    matches!((first, second), (b"{" | b"[", _) | ([b'[', ..], [b'{' | b'"', ..]))
}

fn plan(sample: &Sample<'_>) -> Result<Plan, Problem> {
    if is_one_document(sample) {
        return Err(Problem::new(
            "this is JSON, but not one object a line; rewrite it so, as `jq -c '.[]'` does for a list",
        ));
    }
    let (mut names, mut rows) = (Cells::new(), Vec::new());
    for line in sample.records() {
        let mut row = Cells::new();
        let mut keep = |name: &[u8], value| {
            let known = names.iter().position(|known| known == name);
            if let Some(at) = known.or((names.len() < FIELDS).then_some(names.len())) {
                names.extend(known.is_none().then(|| name.to_vec()));
                row.resize(row.len().max(at + 1), Vec::new());
                row[at] = text_of(value).unwrap_or_default().into_owned();
            }
        };
        let line = line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line);
        if visit_fields(line, &mut Vec::new(), DEPTH, &|_| true, &mut keep).is_ok() {
            rows.push(row);
        }
    }
    let (columns, notes) =
        ChosenColumns::new(&Dialect::of_fields(names.clone(), rows), sample.options)?;
    let (width, fields) =
        (names.len(), columns.columns().map(|at| (at, names[at].clone())).collect());
    let plan = columns.plan(sample, |columns, has| {
        Plan::new(Objects { columns, width, fields }, Framing::Lines, has)
    });
    Ok(Plan { details: [notes, plan.details].concat(), ..plan })
}

struct Objects {
    columns: ChosenColumns,
    width: usize,
    /// The place and the name of each field that is read.
    fields: Vec<(usize, Vec<u8>)>,
}

impl Fields for Vec<Cow<'_, [u8]>> {
    fn count(&self) -> usize {
        self.len()
    }

    #[inline(always)]
    fn get(&self, index: usize) -> Option<&[u8]> {
        self[..].get(index).map(|cell| &**cell)
    }

    fn span(&self, first: usize, _: usize) -> &[u8] {
        &self[first]
    }
}

impl Objects {
    fn read<'a>(
        &self,
        line: &'a [u8],
        path: &mut Vec<u8>,
        row: &mut [Cow<'a, [u8]>],
    ) -> Result<(), Problem> {
        self.fields.iter().for_each(|(at, _)| row[*at] = Cow::default());
        let is_wanted = |path: &[u8]| {
            let leads_to = |name: &[u8]| matches!(name.strip_prefix(path), Some([] | [b'.', ..]));
            self.fields.iter().any(|(_, name)| leads_to(name))
        };
        let mut fault = Ok(());
        let mut keep = |path: &[u8], value: &'a RawValue| {
            for (at, _) in self.fields.iter().filter(|(_, name)| name == path) {
                match text_of(value) {
                    Some(text) => row[*at] = text,
                    None => {
                        fault =
                            Err(bad_field(&printable(path), value.get().as_bytes(), "one value"));
                    }
                }
            }
        };
        path.clear();
        visit_fields(line, path, DEPTH, &is_wanted, &mut keep).map_err(|it| bad_json(&it))?;
        fault
    }
}

impl Parser for Objects {
    fn parse(&self, block: &[u8], out: &mut Records) -> Result<(), Problem> {
        let (mut row, mut path) = (vec![Cow::default(); self.width], Vec::new());
        walk_lines(block, out, |line, out| {
            let push = |out: &mut Records| {
                self.read(line, &mut path, &mut row)?;
                self.columns.parse_row(&row, out)
            };
            out.take_line(push, || line.starts_with(b"#").then_some(Passed::Title))
        })
    }
}

/// A string without its quotes and escapes, a number as it stands, and null as nothing. `None`
/// for a list.
#[inline]
fn text_of(value: &RawValue) -> Option<Cow<'_, [u8]>> {
    match value.get().as_bytes() {
        [b'"', inside @ .., _] if !inside.contains(&b'\\') => Some(inside.into()),
        string @ [b'"', ..] => serde_json::from_slice(string).ok().map(|Bytes(text)| text),
        [b'[', ..] => None,
        b"null" => Some(Cow::default()),
        other => Some(other.into()),
    }
}

/// Gives `keep` the wanted fields of an object, those of nested objects too, each with its path.
fn visit_fields<'a>(
    object: &'a [u8],
    path: &mut Vec<u8>,
    depth: usize,
    is_wanted: &impl Fn(&[u8]) -> bool,
    keep: &mut impl FnMut(&[u8], &'a RawValue),
) -> serde_json::Result<()> {
    let mut json = serde_json::Deserializer::from_slice(object);
    json.deserialize_map(Members { path, depth, is_wanted, keep })?;
    json.end()
}

struct Members<'m, W, K> {
    path: &'m mut Vec<u8>,
    depth: usize,
    is_wanted: &'m W,
    keep: &'m mut K,
}

impl<'a, W, K> Visitor<'a> for Members<'_, W, K>
where
    W: Fn(&[u8]) -> bool,
    K: FnMut(&[u8], &'a RawValue),
{
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(self, mut map: A) -> Result<(), A::Error> {
        let parent = self.path.len();
        while let Some(Bytes(name)) = map.next_key()? {
            self.path.truncate(parent);
            self.path.extend_from_slice(&name);
            if !(self.is_wanted)(self.path) {
                map.next_value::<IgnoredAny>()?;
                continue;
            }
            let value: &RawValue = map.next_value()?;
            if !value.get().starts_with('{') {
                (self.keep)(self.path, value);
            } else if let Some(depth) = self.depth.checked_sub(1) {
                self.path.push(b'.');
                visit_fields(value.get().as_bytes(), self.path, depth, self.is_wanted, self.keep)
                    .map_err(Error::custom)?;
            }
        }
        Ok(())
    }
}

/// A JSON string as bytes, so that half a surrogate pair still makes a key of its own.
struct Bytes<'a>(Cow<'a, [u8]>);

impl<'a> Deserialize<'a> for Bytes<'a> {
    fn deserialize<D: Deserializer<'a>>(json: D) -> Result<Self, D::Error> {
        json.deserialize_bytes(Self(Cow::default()))
    }
}

impl<'a> Visitor<'a> for Bytes<'a> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a string")
    }

    fn visit_borrowed_bytes<E>(self, bytes: &'a [u8]) -> Result<Self, E> {
        Ok(Self(bytes.into()))
    }

    fn visit_bytes<E>(self, bytes: &[u8]) -> Result<Self, E> {
        Ok(Self(bytes.to_vec().into()))
    }
}
