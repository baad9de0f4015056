//! libCacheSim's records behind a header.

use std::sync::Arc;

use super::binary::{field, walk_records};
use super::{Fit, Format, Framing, Parser, Plan, Preamble, Reading, Sample};
use crate::annotations::Annotation;
use crate::{Columns, Groups, Key, Op, Place, Problem, Records, Request, Ttl};

pub const FORMAT: Format = Format {
    name: "lcs",
    summary: "libCacheSim's binary records with a header, versions 1 to 8",
    layout: "A header of 8192 bytes gives the version and the number of records, which is \
             checked. Each record has a time in seconds, a key and a size, and from version 2 an \
             operation, and from version 3 a TTL. Its tenant is the column `tenant`. Features and next uses are ignored.",
    example: "",
    hints: &["lcs"],
    fit: |sample| Fit::Certain.when(sample.bytes.starts_with(&MAGIC)),
    reading: Reading::Parsed(plan),
};

const MAGIC: [u8; 8] = 0x1234_5678_9abc_def0_u64.to_le_bytes();
const HEADER: usize = 8192;
const OLD_HEADER: usize = 1024;
/// The length of a record in each version, from 1.
const RECORD_BYTES: [usize; 8] = [24, 28, 36, 40, 44, 52, 68, 100];

fn plan(sample: &Sample<'_>) -> Result<Plan, Problem> {
    let bytes = sample.bytes;
    let magic_before = |end: usize| bytes.get(end - MAGIC.len()..end) == Some(&MAGIC);
    let refuse = |at: usize, cause: &str| Err(Problem::new(cause).at(Place::Byte(at as u64)));
    if !bytes.starts_with(&MAGIC) {
        return refuse(0, "the lcs magic number is missing; the file is in another format");
    }
    if !magic_before(HEADER) {
        return if magic_before(OLD_HEADER) {
            let cause = "this is the old lcs variant with a header of 1024 bytes, which is not \
                         supported; convert the original trace again with a current libCacheSim";
            refuse(0, cause)
        } else if bytes.len() < HEADER {
            refuse(bytes.len(), "the lcs header is cut short (truncated)")
        } else {
            refuse(HEADER - MAGIC.len(), "the lcs header is damaged: its closing magic is missing")
        };
    }
    let version = field::<8>(bytes, 8);
    if !(1..=8).contains(&version) {
        return refuse(8, &format!("the lcs version is {version}; expected 1 to 8"));
    }
    let record = RECORD_BYTES[version as usize - 1];
    let framing = Framing::Fixed { record, records: Some((HEADER as u64, field::<8>(bytes, 24))) };
    // Version 2 gives no TTL, but its operations say which writes keep one.
    let has_ops = version > 1;
    let tenants = sample.options.annotations.groups_in("tenant").filter(|_| has_ops);
    let columns = Columns {
        ops: has_ops,
        deletes: has_ops,
        ttls: has_ops,
        groups: tenants.is_some(),
        ..Columns::REQUESTS
    };
    Ok(Plan {
        preamble: Preamble { bytes: HEADER, ..Preamble::default() },
        details: vec![format!("version {version}")],
        ..Plan::new(Lcs { version, record, tenants }, framing, columns).timed(0)
    })
}

struct Lcs {
    version: u64,
    record: usize,
    tenants: Option<Arc<Groups>>,
}

impl Parser for Lcs {
    fn parse(&self, block: &[u8], out: &mut Records) -> Result<(), Problem> {
        walk_records(block, self.record, |record| {
            let (size, code) = match self.version {
                1 => (field::<4>(record, 12), 0),
                2 => (field::<4>(record, 12), record[16]),
                _ => (field::<8>(record, 12), record[20]),
            };
            let op = match code {
                9 => Op::Delete,
                3..=8 | 10 | 11 | 13 | 14 => Op::Write,
                _ => Op::Read,
            };
            if (size as i64) < 0 && out.shape.columns.sizes && op != Op::Delete {
                return Err(Problem::new(format!("size is {}; expected 0 or more", size as i64)));
            }
            let key = Key::Number(field::<8>(record, 4));
            let ttl = match code {
                // Append, prepend, incr and decr change a value in place.
                7 | 8 | 10 | 11 => Ttl::KEPT,
                _ => Ttl::seconds(if self.version > 2 { field::<4>(record, 24) } else { 0 }),
            };
            out.push(Request { size, time: field::<4>(record, 0), op, ttl, ..Request::bare(key) })?;
            if let Some(tenants) = &self.tenants {
                let tenant = field::<4>(record, if self.version == 2 { 16 } else { 20 }) >> 8;
                let group =
                    out.group_named(itoa::Buffer::new().format(tenant).as_bytes(), tenants)?;
                out.annotate(Annotation { group, ..Annotation::default() });
            }
            Ok(())
        })
    }
}
