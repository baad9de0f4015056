//! Memory accesses logged by Valgrind's Lackey, among whatever else was printed.

use super::{Fit, Format, Framing, Parser, Plan, Reading, Sample};
use crate::text::{hex, lines, missing_field, walk_lines, whole};
use crate::{AccessKind, Columns, Problem, Records};

pub const FORMAT: Format = Format {
    name: "lackey",
    summary: "memory accesses from valgrind --tool=lackey --trace-mem=yes",
    layout: "I (fetch), L (load), S (store) or M (a load and then a store), a hex address, a comma \
             and a size in bytes. Valgrind's messages and the program's own output are ignored.",
    example: "I  00109140,4\n L 1ffeffd010,8\n M 0010c018,4\n",
    hints: &["lackey"],
    fit,
    reading: Reading::Parsed(|sample| {
        Ok(Plan::new(Log, Framing::Lines, Columns::KEYS).in_blocks(sample))
    }),
};

/// So many accesses in a row are no accident, whatever surrounds them.
const CONVINCING_RUN: usize = 8;

/// Looks through the whole sample, because the first access can come late.
fn fit(sample: &Sample<'_>) -> Fit {
    if !sample.is_text || memchr::memchr(b',', sample.bytes).is_none() {
        return Fit::No;
    }
    let (mut accesses, mut others, mut run, mut valgrind) = (0, 0, 0, false);
    for line in lines(sample.text()).filter(|line| !line.is_empty()) {
        if split(line).is_some_and(|(_, operand)| address_and_size(operand).is_ok()) {
            (accesses, run) = (accesses + 1, run + 1);
        } else if matches!(line, [b'=', b'=', b'0'..=b'9', ..] | [b'-', b'-', b'0'..=b'9', ..]) {
            valgrind = true;
            if memchr::memmem::find(line, b"== Lackey, ").is_some() {
                return Fit::Certain;
            }
        } else {
            (others, run) = (others + 1, 0);
        }
        if run == CONVINCING_RUN || valgrind && accesses > 0 {
            return Fit::Certain;
        }
    }
    let named = sample.hints_at(&FORMAT);
    // The comma makes these lines look like a table, which must not tie with them.
    Fit::Certain.when(accesses > 0 && (named || accesses >= others))
}

/// The kind of access that a letter stands for, from a table because it cannot be predicted.
#[inline(always)]
fn kind_of(letter: u8) -> Option<AccessKind> {
    const KINDS: [Option<AccessKind>; 256] = {
        let mut kinds = [None; 256];
        kinds[b'I' as usize] = Some(AccessKind::Fetch);
        kinds[b'L' as usize] = Some(AccessKind::Load);
        kinds[b'S' as usize] = Some(AccessKind::Store);
        kinds[b'M' as usize] = Some(AccessKind::Modify);
        kinds
    };
    KINDS[usize::from(letter)]
}

/// The kind of an access and what follows its letter.
#[inline(always)]
fn split(line: &[u8]) -> Option<(AccessKind, &[u8])> {
    let (&letter, rest) = line.trim_ascii().split_first()?;
    let stands_alone = rest.first().is_none_or(u8::is_ascii_whitespace);
    kind_of(letter).filter(|_| stands_alone).map(|kind| (kind, rest.trim_ascii_start()))
}

#[inline(always)]
fn address_and_size(operand: &[u8]) -> Result<(u64, u64), Problem> {
    let comma = operand.iter().rposition(|&byte| byte == b',');
    let comma = comma.ok_or_else(|| missing_field("size"))?;
    Ok((hex("address", &operand[..comma])?, whole("size", &operand[comma + 1..])?))
}

/// Tells a damaged access from a sentence that starts with the same letter.
#[cold]
fn was_meant_as_access(line: &[u8], operand: &[u8]) -> bool {
    let hex_digits = operand.iter().take_while(|byte| byte.is_ascii_hexdigit()).count();
    matches!(line, [b'I', b' ', b' ', ..] | [b' ', b'L' | b'S' | b'M', ..])
        || matches!(operand.get(hex_digits), None | Some(b','))
        || hex_digits >= 8
}

struct Log;

impl Parser for Log {
    fn parse(&self, block: &[u8], out: &mut Records) -> Result<(), Problem> {
        walk_lines(block, out, |line, out| {
            let Some((kind, operand)) = split(line) else { return Ok(()) };
            let pushed = address_and_size(operand)
                .and_then(|(address, size)| out.push_access(address, size, kind));
            match pushed {
                Err(problem) if was_meant_as_access(line, operand) => out.bad_line(problem),
                _ => Ok(()),
            }
        })
    }
}
