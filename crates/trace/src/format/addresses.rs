//! Addresses and operations, as courses and DRAM simulators write them.

use super::din::is_access_size;
use super::evidence::{HexColumn, mostly, runs_forward};
use super::table::access_word;
use super::{Fit, Format, LineFormat, Plan, Reading, Sample};
use crate::text::{Words, bad_field, decimal, hex, missing_field, whole};
use crate::{AccessKind, Columns, Problem, Records};

pub const FORMAT: Format = Format {
    name: "addresses",
    summary: "a hex address and an operation a line (courses, DRAMsim, Ramulator)",
    layout: "A hex address and an operation, in either order, then perhaps a cycle number, and \
             a store's value. r, l, ld and read are reads; w, s, st and write are writes; i and \
             ifetch are fetches. Each access is one byte. With --format, and in cpu, an address \
             alone on its line is a read.",
    example: "0x7ffe0040 W\n0x0041c7a0 R\n0x7ffe0048 R\n",
    hints: &["addresses"],
    fit,
    reading: Reading::Parsed(plan),
};

fn fit(sample: &Sample<'_>) -> Fit {
    if sample.hints_at(&FORMAT) && are_lone_addresses(sample) {
        return Fit::Certain;
    }
    let format = Addresses::default();
    // The lines of a ucsd trace give the same accesses either way.
    if !sample.parses_as(&format) || (super::ucsd::FORMAT.fit)(sample) > Fit::No {
        return Fit::No;
    }
    let lines: Vec<_> = sample.records().filter_map(|line| format.split(line).ok()).collect();
    let cycles: Vec<_> = lines.iter().filter_map(|line| line.number).collect();
    let reads = || lines.iter().filter(|line| line.kind != AccessKind::Store);
    let are_values = reads().next().is_some() && reads().all(|line| line.number.is_none());
    // A third number could as well be a size.
    let are_cycles = cycles.is_empty()
        || are_values
        || (!mostly(&cycles, |cycle| is_access_size(cycle))
            && runs_forward(cycles.iter().map(|cycle| decimal(cycle))));
    match HexColumn::of(&lines.iter().map(|line| line.address).collect::<Vec<_>>()) {
        HexColumn::Keys => Fit::Certain.when(sample.hints_at(&FORMAT)),
        column => sample.weighed(&FORMAT, column == HexColumn::Addresses && are_cycles),
    }
}

/// Whether the lines are lone numbers that `0x` or their letters show to be hex addresses.
pub(crate) fn are_lone_addresses(sample: &Sample<'_>) -> bool {
    let lines: Vec<_> = sample.records().filter(|line| hex("", line).is_ok()).collect();
    2 * lines.len() > sample.records().count()
        && lines.iter().any(|line| decimal(line).is_none())
        && HexColumn::of(&lines) == HexColumn::Addresses
}

fn plan(sample: &Sample<'_>) -> Result<Plan, Problem> {
    // Among lines that all name an operation, a lone address is a line that was cut short.
    let is_alone = |line| Words(line).count() == 1 && hex("", line).is_ok();
    let whole_lines = sample.records().count().saturating_sub(1).max(1);
    let may_stand_alone = sample.records().take(whole_lines).any(is_alone);
    Ok(Plan::lines(Addresses { may_stand_alone }, Columns::KEYS).in_blocks(sample))
}

struct Line<'a> {
    kind: AccessKind,
    address: &'a [u8],
    /// A cycle, or the value of a store.
    number: Option<&'a [u8]>,
}

#[derive(Default)]
struct Addresses {
    may_stand_alone: bool,
}

impl Addresses {
    #[inline(always)]
    fn split<'a>(&self, line: &'a [u8]) -> Result<Line<'a>, Problem> {
        let mut words = Words(line);
        let first = words.expect("address")?;
        let second = match words.next() {
            Some(second) => second,
            None if self.may_stand_alone => {
                return Ok(Line { kind: AccessKind::Load, address: first, number: None });
            }
            None => return Err(missing_field("second field")),
        };
        let (kind, address) = match kind_of(second) {
            Some(kind) => (kind, first),
            None => {
                let lacks = || bad_field("the line", line, "an operation: r, w, l, s or i");
                (kind_of(first).ok_or_else(lacks)?, second)
            }
        };
        let number = words.next();
        if let Some(number) = number {
            check_ending(kind, number, words)?;
        }
        Ok(Line { kind, address, number })
    }
}

#[inline(always)]
fn kind_of(word: &[u8]) -> Option<AccessKind> {
    access_word(word).and_then(AccessKind::of)
}

/// Checks what follows a line's address: it may have a cycle, and a store its value as well.
#[inline(always)]
fn check_ending(kind: AccessKind, third: &[u8], mut rest: Words<'_>) -> Result<(), Problem> {
    if kind == AccessKind::Store {
        for word in [Some(third), rest.next()].into_iter().flatten() {
            if decimal(word.strip_prefix(b"-").unwrap_or(word)).is_none() {
                hex("the stored value", word)?;
            }
        }
    } else {
        whole("cycle", third)?;
    }
    rest.next().map_or(Ok(()), |it| Err(bad_field("a further field", it, "the end of the line")))
}

impl LineFormat for Addresses {
    #[inline(always)]
    fn parse_line(&self, line: &[u8], out: &mut Records) -> Result<(), Problem> {
        let Line { kind, address, .. } = self.split(line)?;
        out.push_access(hex("address", address)?, 1, kind)
    }
}
