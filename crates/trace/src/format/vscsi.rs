//! VMware's vscsiStats records.

use super::binary::{field, percent, walk_records};
use super::{Fit, Format, Parser, Plan, Reading, Sample, scsi};
use crate::extent::{Extent, SECTOR, sectors};
use crate::{Columns, Problem, Records};

pub const FORMAT: Format = Format {
    name: "vscsi",
    summary: "VMware vscsiStats records, as in the CloudPhysics traces",
    layout: "Little-endian records of 32 bytes (version 1) or 40 (version 2), each with a SCSI \
             command, a start in sectors, a length in bytes and a time in microseconds. Reads and \
             writes are split into blocks, UNMAP is skipped, and other commands are ignored.",
    example: "",
    hints: &["vscsi", "vscsitrace"],
    fit,
    reading: Reading::Parsed(plan),
};

/// Where a version keeps the fields that move.
#[derive(Clone, Copy)]
struct Layout {
    version: u8,
    record: usize,
    version_at: usize,
    command_at: usize,
    length_at: usize,
}

const V1: Layout = Layout { version: 1, record: 32, version_at: 15, command_at: 12, length_at: 4 };
const V2: Layout = Layout { version: 2, record: 40, version_at: 3, command_at: 0, length_at: 8 };

impl Layout {
    fn command(&self, record: &[u8]) -> u16 {
        field::<2>(record, self.command_at) as u16
    }

    /// The percentages of records that carry this version, and that also move whole sectors.
    fn evidence(&self, bytes: &[u8]) -> (usize, usize) {
        let marked =
            |record: &[u8]| record[self.version_at] == self.version && self.command(record) <= 0xff;
        let transfers = |record: &[u8]| {
            marked(record)
                && scsi::op(self.command(record)).is_some()
                && field::<4>(record, self.length_at).is_multiple_of(SECTOR)
        };
        (percent(bytes, self.record, marked), percent(bytes, self.record, transfers))
    }

    fn likeliest(bytes: &[u8]) -> Self {
        if V2.evidence(bytes) > V1.evidence(bytes) { V2 } else { V1 }
    }
}

fn fit(sample: &Sample<'_>) -> Fit {
    let (marked, transfers) = Layout::likeliest(sample.bytes).evidence(sample.bytes);
    sample.structured_as(&FORMAT).when(!sample.is_text && marked >= 75 && transfers >= 10)
}

fn plan(sample: &Sample<'_>) -> Result<Plan, Problem> {
    let layout = Layout::likeliest(sample.bytes);
    let mut plan = Plan::fixed(layout, layout.record, Columns::KEYS);
    plan.details.push(format!("version {}", layout.version));
    Ok(plan.in_blocks(sample).timed(6))
}

impl Parser for Layout {
    fn parse(&self, block: &[u8], out: &mut Records) -> Result<(), Problem> {
        walk_records(block, self.record, |record| {
            let (found, expected) = (record[self.version_at], self.version);
            if found != expected {
                return Err(Problem::new(format!(
                    "the record's version is {found}; expected {expected}, \
                     so the file is damaged or in another format"
                )));
            }
            let Some(op) = scsi::op(self.command(record)) else { return Ok(()) };
            out.push_extent(Extent {
                volume: None,
                start: sectors(field::<8>(record, 16))?,
                length: field::<4>(record, self.length_at),
                time: field::<8>(record, 24),
                op,
            })
        })
    }
}
