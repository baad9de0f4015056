//! A format's parser by itself, for benchmarks.

use super::{Format, Reading, Sample};
use crate::{Columns, Problem, ReadOptions, Records, Shape, limits};

/// Parses a whole uncompressed file on this thread, a block at a time, and counts its records.
/// Nothing is interned or kept, and a place in an error counts from the start of its block.
pub fn parse_all(format: &Format, bytes: &[u8], wanted: Columns) -> Result<u64, Problem> {
    const BLOCK: usize = limits::LINE_BYTES;
    let Reading::Parsed(plan) = format.reading else {
        return Err(Problem::new(format!("the {} format has no parser", format.name)));
    };
    let options = ReadOptions::default();
    let head = &bytes[..bytes.len().min(BLOCK)];
    let plan = plan(&Sample::new(head, head.len() == bytes.len(), "", &options))?;
    let shape = Shape { columns: plan.columns.and(wanted), ..Shape::default() };
    let (mut rest, mut records, mut count) = (&bytes[plan.preamble.bytes..], Records::default(), 0);
    while !rest.is_empty() {
        let window = &rest[..rest.len().min(BLOCK)];
        let len @ 1.. = plan.framing.whole_records(window, window.len() == rest.len()) else {
            return Err(Problem::new("a record is cut short, or longer than a block"));
        };
        records.reset(shape);
        plan.parser.parse(&rest[..len], &mut records)?;
        count += records.len() as u64;
        rest = &rest[len..];
    }
    Ok(count)
}
