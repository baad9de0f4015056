//! Any delimited table, one request a row.

use missmark_message::{Reason, advise};

use super::evidence::list_of_numbers;
use super::table::{self, ChosenColumns, is_usual_name};
use super::{Fit, Format, Plan, Reading, Sample};
use crate::Problem;
use crate::text::quoted;

pub const FORMAT: Format = Format {
    name: "csv",
    summary: "any delimited table, one request a row",
    layout: "Fields parted by commas, tabs, semicolons, bars or spaces, with quotes as in RFC \
             4180. Columns are found by their usual names, or chosen with --key-col, --size-col, \
             --time-col, --op-col, --ttl-col and --count-col. With --offset-col the rows are \
             split into blocks.",
    example: "time,key,size\n1,/index.html,5120\n2,/logo.png,20480\n",
    hints: &[],
    fit,
    reading: Reading::Parsed(plan),
};

fn fit(sample: &Sample<'_>) -> Fit {
    let dialect = sample.dialect();
    if dialect.names_key(sample.options) {
        Fit::Likely
    } else {
        let is_table = dialect.width > 1 || dialect.header.is_some();
        let is_no_key = doubtful_header(sample).is_some() || sample.beside_the_key().is_some();
        Fit::Tabular.when(is_table || is_no_key)
    }
}

/// The first line of a lone column, if it is unlike those below and nothing says what it is.
fn doubtful_header<'a>(sample: &'a Sample<'_>) -> Option<&'a [u8]> {
    let dialect = sample.dialect();
    let [first, below @ ..] = &dialect.rows[..] else { return None };
    let undecided =
        dialect.width == 1 && dialect.header.is_none() && sample.options.header.is_none();
    let is_a_name = is_usual_name(&first[0]) && !below.is_empty() && !below.contains(first);
    (undecided && (is_a_name || dialect.words_above_numbers().is_some())).then_some(&first[0])
}

fn plan(sample: &Sample<'_>) -> Result<Plan, Problem> {
    let dialect = sample.dialect();
    if let Some(first) = doubtful_header(sample) {
        return Err(Problem::new(advise!(
            "the first line, {}, could be a header or a key; say which with {HEADER}=true or {HEADER}=false",
            quoted(first)
        )).because(Reason::Ambiguous));
    }
    let is_shapeless = dialect.header.is_none() && (dialect.width == 1 || dialect.is_ragged);
    if is_shapeless
        && !sample.options.describe_a_table()
        && let Some(list) = list_of_numbers(&sample.records().collect::<Vec<_>>())
    {
        return Err(Problem::new(advise!(
            "lines such as {} hold many numbers; use {FORMAT}=reference-string if each number in \
             the file is a key, {FORMAT}=keys if each whole line is one, or choose a {KEY_COLUMN}",
            quoted(list)
        ))
        .because(Reason::Ambiguous));
    }
    if let (1, None, Some(extra)) = (dialect.width, &dialect.header, sample.beside_the_key()) {
        return Err(Problem::new(advise!(
            "lines such as {} hold {extra} beside the key; part them with {DELIMITER} and choose \
             the key with {KEY_COLUMN}, or use {FORMAT}=keys if each whole line is one",
            quoted(sample.lines().last().unwrap_or_default())
        ))
        .because(Reason::Ambiguous));
    }
    let (columns, mut notes) = ChosenColumns::new(dialect, sample.options)?;
    notes[0].insert_str(0, if dialect.header.is_some() { "header, " } else { "no header, " });
    let mut plan = columns.plan(sample, |format, columns| table::plan(format, dialect, columns));
    plan.details.splice(..0, notes);
    Ok(plan)
}
