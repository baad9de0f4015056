//! Meta's key-value cache traces. The columns differ between releases, so they go by name.

use super::table::{self, Fields, Notation, RowFormat, op_word, plain_name};
use super::twitter::ttl_after;
use super::{Fit, Format, Plan, Reading, Sample};
use crate::text::bad_field;
use crate::{Columns, Key, Problem, Records, Request};

pub const FORMAT: Format = Format {
    name: "meta",
    summary: "Meta's kvcache traces for CacheLib",
    layout: "A table whose header has key, op and size, and op_count or key_size; op_time and ttl \
             are read if they are there. A row stands for op_count requests of size + key_size bytes each.",
    example: "key,op,size,op_count,key_size\n5f1c,GET,310,4,32\n",
    hints: &[],
    fit: |sample| {
        let marked = |meta: Meta| meta.count.is_some() || meta.key_size.is_some();
        Fit::Certain.when(Meta::new(sample).is_some_and(marked))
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
    ttl: Option<usize>,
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
        Some(Self { key, op, size, key_size, count, time, ttl: find("ttl"), notation })
    }
}

fn plan(sample: &Sample<'_>) -> Result<Plan, Problem> {
    let meta = Meta::new(sample).ok_or_else(|| {
        Problem::new("a meta trace starts with a header that has key, op and size")
    })?;
    let (timed, ttls) = (meta.time.is_some(), meta.ttl.is_some());
    let plan =
        table::plan(meta, sample.dialect(), Columns { times: false, ttls, ..Columns::KEY_VALUE });
    Ok(if timed { plan.timed(0) } else { plan })
}

impl RowFormat for Meta {
    #[inline(always)]
    fn parse_row(&self, row: &impl Fields, out: &mut Records) -> Result<(), Problem> {
        let word = row.expect(self.op, "op")?;
        let op =
            op_word(word).ok_or_else(|| bad_field("op", word, "GET, SET, DELETE or a lease"))?;
        let key = match row.expect(self.key, "key")? {
            [] => return Err(Problem::new("the key is empty")),
            key => Key::of_text(key),
        };
        let (size, bare_size) = self.notation.item_size(row, op, self.key_size, self.size, out)?;
        let ttl = ttl_after(op, word, self.notation.ttl(row, self.ttl, out)?);
        let count = self.count.map_or(Ok(1), |it| self.notation.number(row, it, "op_count"))?;
        let time = self.time.map_or(Ok(0), |column| self.notation.time(row, column, 0, out))?;
        out.push_run(Request { key, size, time, op, ttl, bare_size, makeup: 0 }, count, 1)
    }
}
