//! Meta's key-value cache traces. The columns differ between releases, so they go by name.

use super::table::{self, Fields, Notation, OpSpelling, RowFormat, plain_name};
use super::{Fit, Format, Plan, Reading, Sample};
use crate::text::bad_field;
use crate::{Columns, Key, Problem, Records, Request};

pub const FORMAT: Format = Format {
    name: "meta",
    summary: "Meta's kvcache traces for CacheLib",
    layout: "A table whose header has key, op and size, and op_count or key_size; op_time is read \
             if it is there. A row stands for op_count requests of size + key_size bytes each.",
    example: "key,op,size,op_count,key_size\n5f1c,GET,310,4,32\n",
    hints: &[],
    fit: |sample| {
        let marked = |meta: Meta| meta.count.is_some() || meta.key_size.is_some();
        Fit::Certain
            .when(!sample.options.describe_a_table() && Meta::new(sample).is_some_and(marked))
    },
    reading: Reading::Parsed(plan),
};

struct Meta {
    key: usize,
    op: usize,
    size: usize,
    key_size: Option<usize>,
    count: Option<usize>,
    time: Option<usize>,
    notation: Notation,
}

impl Meta {
    fn new(sample: &Sample<'_>) -> Option<Self> {
        let (dialect, header) = (sample.dialect(), sample.dialect().header.as_ref()?);
        let find = |name: &str| header.iter().position(|cell| plain_name(cell) == name.as_bytes());
        let (key, op, size) = (find("key")?, find("op")?, find("size")?);
        let (key_size, count, time) = (find("keysize"), find("opcount"), find("optime"));
        let wholes: Vec<_> = [Some(size), count, time].into_iter().flatten().collect();
        let notation = Notation::of(dialect, sample.options, &wholes, None);
        Some(Self { key, op, size, key_size, count, time, notation })
    }
}

fn plan(sample: &Sample<'_>) -> Result<Plan, Problem> {
    let meta = Meta::new(sample).ok_or_else(|| {
        Problem::new("a meta trace starts with a header that has key, op and size")
    })?;
    let columns = Columns { times: meta.time.is_some(), ..Columns::ALL };
    Ok(table::plan(meta, sample.dialect(), columns))
}

impl RowFormat for Meta {
    #[inline(always)]
    fn parse_row(&self, row: &impl Fields, out: &mut Records) -> Result<(), Problem> {
        let number = |column: Option<usize>, what, absent| {
            column.map_or(Ok(absent), |column| self.notation.number(row, column, what))
        };
        let word = row.expect(self.op, "op")?;
        let op = OpSpelling::Words.parse(word).filter(|_| !word.is_empty());
        let op = op.ok_or_else(|| bad_field("op", word, "GET, SET, DELETE or a lease"))?;
        let key = match row.expect(self.key, "key")? {
            [] => return Err(Problem::new("the key is empty")),
            key => Key::of_text(key),
        };
        let mut size = 0;
        if out.shape.columns.sizes {
            size = number(Some(self.size), "size", 0)?.saturating_add(number(
                self.key_size,
                "key_size",
                0,
            )?);
        }
        let time = self.time.map_or(Ok(0), |column| self.notation.time(row, column, 0, out))?;
        out.push_run(Request { key, size, time, op }, number(self.count, "op_count", 1)?, 0)
    }
}
