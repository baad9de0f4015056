//! One JSON object a line, whose fields are chosen as a table's columns are.

mod members;

use std::borrow::Cow;

use members::{text_of, visit_fields, visit_flat};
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
        self.fields.iter().for_each(|(at, _)| row[*at] = Cow::Borrowed(b""));
        let flat = visit_flat(line, |name, value| {
            for (at, wanted) in &self.fields {
                // Names are too short to be worth a call that compares them.
                if wanted.len() == name.len() && wanted.iter().zip(name).all(|(a, b)| a == b) {
                    row[*at] = Cow::Borrowed(value);
                }
            }
        });
        if flat.is_some() {
            return Ok(());
        }
        let is_wanted = |path: &[u8]| {
            let leads_to = |name: &[u8]| {
                matches!(name.get(path.len()..), Some([] | [b'.', ..]))
                    && name.first() == path.first()
                    && name.starts_with(path)
            };
            self.fields.iter().any(|(_, name)| leads_to(name))
        };
        let mut fault = Ok(());
        let mut keep = |path: &[u8], value: &'a RawValue| {
            for (at, _) in
                self.fields.iter().filter(|(_, name)| name.first() == path.first() && name == path)
            {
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
