//! One JSON object a line, whose fields are chosen as a table's columns are.

mod members;
mod names;
mod objects;

use members::{text_of, visit_fields, visit_flat};
use names::Names;
use objects::Objects;

use super::evidence::mostly;
use super::table::{Cells, ChosenColumns, Dialect, is_usual_name, plain_name};
use super::{Fit, Format, Framing, Plan, Reading, Sample};
use crate::text::{BYTE_ORDER_MARK, lines};
use crate::{Columns, Ops, Problem};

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
/// How many lines are kept to show what the values are like. Later ones are kept if they bring a
/// new field.
const ROWS: usize = 500;

/// JSON that is not one object a line fits too, so that the plan can refuse it by name.
fn fit(sample: &Sample<'_>) -> Fit {
    let opens_an_object = |line: &[u8]| {
        line.strip_prefix(b"{").is_some_and(|rest| rest.trim_ascii_start().starts_with(b"\""))
    };
    let is_json = is_one_document(sample) || mostly(sample.records(), opens_an_object);
    let is_prompts = (super::mooncake::FORMAT.fit)(sample) > Fit::No;
    let has_own_format = is_prompts || super::access_log::is_zeek_json(sample);
    Fit::Certain.when(is_json && (!has_own_format || sample.options.describe_a_table()))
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
    let options = sample.options;
    let (mut names, rows) = survey(sample);
    // A usual name that the user gives is no slip, even if the sample lacks it.
    let given =
        [&options.size_column, &options.time_column, &options.op_column, &options.ttl_column];
    for name in given.into_iter().flatten().map(String::as_bytes).filter(|_| !sample.whole) {
        if is_usual_name(name) && !names.iter().any(|known| plain_name(known) == plain_name(name)) {
            names.push(name.to_vec());
        }
    }
    let dialect = Dialect::of_fields(names, rows);
    let (columns, notes) = ChosenColumns::new(&dialect, options)?;
    let names = Names::new(dialect, &columns, options);
    let keeps_lives = options.replayed.lives;
    let tells_writes = options.ops != Ops::All || options.replayed.writes;
    let plan = columns.plan(sample, |columns, has| {
        // A run that replays operations and TTLs has room for them, however late they come.
        let ops = has.ops || keeps_lives || (tells_writes && !sample.whole);
        let ttls = has.ttls || (keeps_lives && names.may_bring_ttls());
        let objects = Objects {
            columns,
            names,
            misses_ops: !ops && (options.lenient || options.lenient_ttls),
            misses_ttls: !ttls,
            must_miss_nothing: options.lenient_ttls,
        };
        Plan::new(objects, Framing::Lines, Columns { ops, deletes: ops, ttls, ..has })
    });
    Ok(Plan { details: [notes, plan.details].concat(), ..plan })
}

/// The names of all fields in the sample, and rows that show their values.
fn survey(sample: &Sample<'_>) -> (Cells, Vec<Cells>) {
    let (mut names, mut rows) = (Cells::new(), Vec::new());
    for line in lines(sample.text()) {
        let line = line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line).trim_ascii();
        let (known, mut is_new) = (names.len(), false);
        if rows.len() >= ROWS
            && visit_flat(line, |name, _| is_new |= !names.iter().any(|it| it == name)).is_some()
            && !is_new
        {
            continue;
        }
        let mut row = Cells::new();
        let mut keep = |name: &[u8], value| {
            let known = names.iter().position(|known| known == name);
            if let Some(at) = known.or((names.len() < FIELDS).then_some(names.len())) {
                names.extend(known.is_none().then(|| name.to_vec()));
                row.resize(row.len().max(at + 1), Vec::new());
                row[at] = text_of(value).unwrap_or_default().into_owned();
            }
        };
        let is_good = visit_fields(line, &mut Vec::new(), DEPTH, &|_| true, &mut keep).is_ok();
        if is_good && (rows.len() < ROWS || names.len() > known) {
            rows.push(row);
        }
    }
    (names, rows)
}
