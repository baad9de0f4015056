//! ChampSim's instruction records.

use missmark_message::advise;

use super::binary::{field, percent, walk_records};
use super::{Fit, Format, Parser, Plan, Reading, Sample};
use crate::{AccessKind, Columns, Problem, Records};

pub const FORMAT: Format = Format {
    name: "champsim",
    summary: "ChampSim instruction traces",
    layout: "One record of 64 bytes an instruction. Its accesses are the fetch, up to four loads \
             and then up to two stores, each of one byte. An address of 0 is an empty slot.",
    example: "",
    hints: &["champsim", "champsimtrace"],
    fit: |sample| sample.structured_as(&FORMAT).when(Standard::explains(sample.bytes)),
    reading: Reading::Parsed(|sample| {
        Standard::plan(sample, Cloudsuite::explains(sample.bytes), CLOUDSUITE.name)
    }),
};

pub const CLOUDSUITE: Format = Format {
    name: "champsim-cloudsuite",
    summary: "ChampSim's wider records, as in the CloudSuite traces",
    layout: "Like champsim, with records of 96 bytes and up to four stores. It needs --format.",
    example: "",
    hints: &[],
    fit: |_| Fit::No,
    reading: Reading::Parsed(|sample| {
        Cloudsuite::plan(sample, Standard::explains(sample.bytes), FORMAT.name)
    }),
};

/// A record's length, and where its store and load addresses start.
struct Instructions<const BYTES: usize, const STORES: usize, const LOADS: usize>;

type Standard = Instructions<64, 16, 32>;
type Cloudsuite = Instructions<96, 24, 56>;

impl<const BYTES: usize, const STORES: usize, const LOADS: usize>
    Instructions<BYTES, STORES, LOADS>
{
    const END: usize = LOADS + 32;

    fn explains(bytes: &[u8]) -> bool {
        let plausible = |record: &[u8]| {
            let slots = record[STORES..Self::END].as_chunks::<8>().0;
            let empty = slots.iter().filter(|slot| **slot == [0; 8]).count();
            field::<8>(record, 0) != 0 && record[8] | record[9] <= 1 && 2 * empty >= slots.len()
        };
        percent(bytes, BYTES, plausible) >= 90
    }

    /// The plan for records of this width. Either width can be read as the other with no bad field,
    /// so a mix-up is caught here.
    fn plan(sample: &Sample<'_>, other_fits: bool, other: &str) -> Result<Plan, Problem> {
        if other_fits && !Self::explains(sample.bytes) {
            let cause = advise!("the records are not {BYTES} bytes long; use {FORMAT}={other}");
            return Err(Problem::new(cause));
        }
        Ok(Plan::fixed(Self, BYTES, Columns::KEYS).in_blocks(sample))
    }
}

impl<const BYTES: usize, const STORES: usize, const LOADS: usize> Parser
    for Instructions<BYTES, STORES, LOADS>
{
    fn parse(&self, block: &[u8], out: &mut Records) -> Result<(), Problem> {
        walk_records(block, BYTES, |record| {
            let (branch, taken) = (record[8], record[9]);
            if branch | taken > 1 {
                return Err(Problem::new(format!(
                    "the branch flags are {branch} and {taken}; expected 0 or 1, \
                     so the file is damaged or in another format"
                )));
            }
            for (slots, kind) in [
                (0..8, AccessKind::Fetch),
                (LOADS..Self::END, AccessKind::Load),
                (STORES..LOADS, AccessKind::Store),
            ] {
                for slot in record[slots].as_chunks::<8>().0 {
                    if let address @ 1.. = u64::from_le_bytes(*slot) {
                        out.push_access(address, 1, kind)?;
                    }
                }
            }
            Ok(())
        })
    }
}
