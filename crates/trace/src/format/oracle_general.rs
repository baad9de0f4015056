//! libCacheSim's 24-byte records.

use bytemuck::{Pod, Zeroable};

use super::{Fit, Format, Parser, Plan, Reading, Sample};
use crate::{Columns, Ops, Problem, Records};

pub const FORMAT: Format = Format {
    name: "oracle-general",
    summary: "libCacheSim's binary records, as in the cacheMon collection",
    layout: "Little-endian records of 24 bytes: u32 time in seconds, u64 key, u32 size, and the \
             i64 position (from 1) of the key's next request, or -1. The last field helps to \
             recognise the file and is otherwise ignored: Belady works out its own.",
    example: "",
    hints: &["oraclegeneral", "oracle-general", "oraclegeneralbin"],
    fit,
    reading: Reading::Parsed(|_| {
        Ok(Plan::fixed(OracleGeneral, size_of::<Record>(), COLUMNS).timed(0))
    }),
};

const COLUMNS: Columns = Columns { sizes: true, times: true, ..Columns::KEYS };

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Record {
    pub time: u32,
    pub key: u64,
    pub size: u32,
    pub next: i64,
}

fn records(bytes: &[u8]) -> &[Record] {
    bytemuck::cast_slice(&bytes[..bytes.len() - bytes.len() % size_of::<Record>()])
}

fn fit(sample: &Sample<'_>) -> Fit {
    if sample.is_text {
        return Fit::No;
    }
    let records = records(sample.bytes);
    let points_ahead = |(record, position): (&Record, i64)| match record.next {
        -1 | i64::MAX => true,
        next => next > position && next < 1 << 44,
    };
    // Bare 4-byte keys can look like positions, but their next requests would not match.
    let agrees = |record: &Record| {
        let next = usize::try_from(record.next).ok().and_then(|at| records.get(at.checked_sub(1)?));
        next.is_none_or(|next| next.key == record.key)
    };
    let head = &records[..records.len().min(4096)];
    let plausible = !head.is_empty() && head.iter().zip(1..).all(points_ahead);
    let ordered =
        head.windows(2).filter(|pair| pair[0].time > pair[1].time).count() * 4 <= head.len();
    match (plausible && (ordered || head.iter().all(agrees)), sample.hints_at(&FORMAT)) {
        (true, true) => Fit::Certain,
        (true, false) => Fit::Likely,
        (false, named) => Fit::Possible.when(named),
    }
}

struct OracleGeneral;

impl Parser for OracleGeneral {
    fn parse(&self, block: &[u8], out: &mut Records) -> Result<(), Problem> {
        let records = if out.shape.ops == Ops::Write { &[] } else { records(block) };
        out.keys.values.extend(records.iter().map(|record| record.key));
        if out.shape.columns.sizes {
            out.sizes.extend(records.iter().map(|record| u64::from(record.size)));
        }
        if out.shape.columns.times {
            out.times.extend(records.iter().map(|record| u64::from(record.time)));
        }
        Ok(())
    }
}
