//! Addresses and operations, as courses and DRAM simulators write them.

use super::din::is_access_size;
use super::evidence::{HexColumn, mostly, runs_forward};
use super::{Fit, Format, LineFormat, Plan, Reading, Sample};
use crate::text::{Words, bad_field, decimal, hex, whole};
use crate::{AccessKind, Columns, Problem, Records};

pub const FORMAT: Format = Format {
    name: "addresses",
    summary: "a hex address and an operation a line (courses, DRAMsim, Ramulator)",
    layout: "A hex address and an operation, in either order, then perhaps a cycle number. r, l \
             and read are reads; w, s and write are writes; i and ifetch are fetches. Each access \
             is one byte.",
    example: "0x7ffe0040 W\n0x0041c7a0 R\n0x7ffe0048 R\n",
    hints: &["addresses"],
    fit,
    reading: Reading::Parsed(|sample| Ok(Plan::lines(Addresses, Columns::KEYS).in_blocks(sample))),
};

fn fit(sample: &Sample<'_>) -> Fit {
    // The lines of a ucsd trace give the same accesses either way.
    if !sample.parses_as(&Addresses) || (super::ucsd::FORMAT.fit)(sample) > Fit::No {
        return Fit::No;
    }
    let lines: Vec<_> = sample.records().filter_map(|line| Line::of(line).ok()).collect();
    let cycles: Vec<_> = lines.iter().filter_map(|line| line.cycle).collect();
    // A third number could as well be a size.
    let are_cycles = cycles.is_empty()
        || (!mostly(&cycles, |cycle| is_access_size(cycle))
            && runs_forward(cycles.iter().map(|cycle| decimal(cycle))));
    match HexColumn::of(&lines.iter().map(|line| line.address).collect::<Vec<_>>()) {
        HexColumn::Keys => Fit::Certain.when(sample.hints_at(&FORMAT)),
        column => sample.weighed(&FORMAT, column == HexColumn::Addresses && are_cycles),
    }
}

#[inline(always)]
fn kind_of(word: &[u8]) -> Option<AccessKind> {
    let is = |names: &[&str]| names.iter().any(|name| word.eq_ignore_ascii_case(name.as_bytes()));
    match word[0].to_ascii_lowercase() {
        b'r' | b'l' if word.len() == 1 || is(&["read", "load"]) => Some(AccessKind::Load),
        b'w' | b's' if word.len() == 1 || is(&["write", "store"]) => Some(AccessKind::Store),
        b'i' if word.len() == 1 || is(&["ifetch"]) => Some(AccessKind::Fetch),
        b'p' if is(&["p_mem_rd", "p_lock_rd"]) => Some(AccessKind::Load),
        b'p' if is(&["p_mem_wr", "p_lock_wr"]) => Some(AccessKind::Store),
        b'p' if is(&["p_fetch"]) => Some(AccessKind::Fetch),
        _ => None,
    }
}

struct Line<'a> {
    kind: AccessKind,
    address: &'a [u8],
    cycle: Option<&'a [u8]>,
}

impl<'a> Line<'a> {
    #[inline(always)]
    fn of(line: &'a [u8]) -> Result<Self, Problem> {
        let mut words = Words(line);
        let (first, second) = (words.expect("address")?, words.expect("second field")?);
        let (kind, address) = match (kind_of(second), kind_of(first)) {
            (Some(kind), _) => (kind, first),
            (None, Some(kind)) => (kind, second),
            (None, None) => {
                return Err(bad_field("the line", line, "an operation: r, w, l, s or i"));
            }
        };
        let cycle = words.next();
        cycle.map(|cycle| whole("cycle", cycle)).transpose()?;
        match words.next() {
            Some(extra) => Err(bad_field("a fourth field", extra, "the end of the line")),
            None => Ok(Self { kind, address, cycle }),
        }
    }
}

struct Addresses;

impl LineFormat for Addresses {
    #[inline(always)]
    fn parse_line(&self, line: &[u8], out: &mut Records) -> Result<(), Problem> {
        let Line { kind, address, .. } = Line::of(line)?;
        out.push_access(hex("address", address)?, 1, kind)
    }
}
