//! Twitter's in-memory cache traces.

use std::borrow::Cow;
use std::sync::Arc;

use super::table::{self, Dialect, Fields, Notation, RowFormat, keeps_ttl, op_word};
use super::{Fit, Format, Reading, Sample};
use crate::annotations::Annotation;
use crate::text::{bad_field, missing_field};
use crate::{Columns, Groups, Key, Op, Problem, Records, Request, Ttl};

pub const FORMAT: Format = Format {
    name: "twitter",
    summary: "Twitter's cache traces, as first published",
    layout: "Seven fields: time in seconds, key, key size, value size, client, operation, TTL. \
             The key may hold commas and quotation marks. An object's size is its key's and its value's together.",
    example: "3,ns:u1,x9,8,220,14,get,0\n",
    hints: &["twitter"],
    fit,
    reading: Reading::Parsed(|sample| {
        let dialect = unquoted(sample).map_or(Cow::Borrowed(sample.dialect()), Cow::Owned);
        let twitter = Twitter::new(&dialect, sample);
        let columns = Columns { groups: twitter.clients.is_some(), ..Columns::KEY_VALUE };
        Ok(table::plan(twitter, &dialect, columns).timed(0))
    }),
};

fn fit(sample: &Sample<'_>) -> Fit {
    let header = sample.dialect().header.as_deref().unwrap_or_default();
    let names: Vec<_> = header.iter().map(|name| table::plain_name(name)).collect();
    match &names[..] {
        [_, _, key, value, _, _, _] if key == b"keysize" && value == b"valuesize" => Fit::Certain,
        _ => Fit::Likely.when(unquoted(sample).is_some() || explains(sample.dialect(), sample)),
    }
}

fn explains(dialect: &Dialect, sample: &Sample<'_>) -> bool {
    table::parses_as(&Twitter::new(dialect, sample), dialect, sample.options)
}

/// The sample as Twitter wrote it, where a quotation mark is part of a key. A copy that was saved
/// with other delimiters, or with quotes around its other fields, is read as any table is.
fn unquoted(sample: &Sample<'_>) -> Option<Dialect> {
    let is_comma = sample.options.delimiter.is_none_or(|delimiter| delimiter == b',');
    let misfits = |dialect: &Dialect| table::misfits(&Twitter::new(dialect, sample), dialect);
    let spans_lines = sample.dialect().rows.iter().flatten().any(|cell| cell.contains(&b'\n'));
    let quotes_help = |plain: &Dialect| {
        let quoted = sample.dialect();
        !spans_lines && quoted.rows.len() == plain.rows.len() && misfits(quoted) < misfits(plain)
    };
    is_comma
        .then(|| Dialect::unquoted(sample))
        .filter(|it| explains(it, sample) && !quotes_help(it))
}

/// A command that changes a value in place leaves its end alone, whatever TTL the row gives.
#[inline(always)]
pub(super) fn ttl_after(op: Op, command: &[u8], given: Ttl) -> Ttl {
    if op == Op::Write && keeps_ttl(command) { Ttl::KEPT } else { given }
}

struct Twitter {
    notation: Notation,
    clients: Option<Arc<Groups>>,
}

impl Twitter {
    fn new(dialect: &Dialect, sample: &Sample<'_>) -> Self {
        let clients = sample.options.annotations.groups_in("client");
        Self { notation: Notation::of(dialect, sample.options, &[3], None), clients }
    }
}

impl RowFormat for Twitter {
    const RAGGED: bool = true;

    #[inline(always)]
    fn parse_row(&self, row: &impl Fields, out: &mut Records) -> Result<(), Problem> {
        let mut count = row.count();
        while count > 7
            && row.get(count - 1) == Some(b"")
            && row.get(count - 2).is_none_or(|op| !op.first().is_some_and(u8::is_ascii_alphabetic))
        {
            count -= 1;
        }
        let key_size = count
            .checked_sub(5)
            .filter(|&at| at >= 2)
            .ok_or_else(|| missing_field("seventh field"))?;
        let word = row.expect(key_size + 3, "operation")?;
        let op = op_word(word).filter(|_| word.len() > 2);
        let op =
            op.ok_or_else(|| bad_field("the operation", word, "get, set, delete or the like"))?;
        if key_size == 2 && row.get(1) == Some(b"") {
            return Err(Problem::new("the key is empty"));
        }
        let (size, bare_size) =
            self.notation.item_size(row, op, Some(key_size), key_size + 1, out)?;
        let ttl = ttl_after(op, word, self.notation.ttl(row, Some(key_size + 4), out)?);
        let (key, time) =
            (Key::of_text(row.span(1, key_size - 1)), self.notation.time(row, 0, 0, out)?);
        let client = row.get(key_size + 2).unwrap_or_default();
        let group = self.clients.as_ref().map(|it| out.group_named(client, it)).transpose()?;
        out.push(Request { key, size, time, op, ttl, bare_size, makeup: 0 })?;
        group
            .into_iter()
            .for_each(|group| out.annotate(Annotation { group, ..Annotation::default() }));
        Ok(())
    }
}
