//! Memory accesses logged by Valgrind's Lackey, among whatever else was printed.

use wide::u8x16;

use super::{Fit, Format, Framing, Parser, Plan, Reading, Sample, walk_lines};
use crate::tally::Passed;
use crate::text::{hex, lines, missing_field, whole};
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

/// This many accesses in a row are no accident, whatever surrounds them.
const CONVINCING_RUN: usize = 8;

/// The fit is judged on the whole sample, because the first access can come late.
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

/// Reads an access that is spelt just as lackey does: its kind, address and size, and the length of
/// its line.
#[inline(always)]
fn plain_line(text: &[u8; 24]) -> Option<(AccessKind, u64, u64, usize)> {
    let kind = kind_of(text[0] ^ text[1] ^ b' ')?;
    let bytes = u8x16::from_array(*text[3..].first_chunk()?);
    let within =
        |first: u8, last: u8| bytes.max(u8x16::splat(first)).min(u8x16::splat(last)).simd_eq(bytes);
    let letters = within(b'a', b'f');
    let digits = ((within(b'0', b'9') | letters).to_bitmask() as u16).trailing_ones() as usize;
    let has_space = (text[0] == b' ') | (text[1] == b' ');
    if !has_space || text[2] != b' ' || digits == 0 || text[3 + digits] != b',' {
        return None;
    }
    let values =
        u128::from_be_bytes(((bytes & u8x16::splat(15)) + (letters & u8x16::splat(9))).to_array());
    let packed = |values: u64| {
        let pairs = (values >> 4 | values) & 0x00ff_00ff_00ff_00ff;
        let fours = (pairs >> 8 | pairs) & 0x0000_ffff_0000_ffff;
        (fours >> 16 | fours) & 0xffff_ffff
    };
    let address =
        (packed((values >> 64) as u64) << 32 | packed(values as u64)) >> (64 - 4 * digits);
    let (size, length) = match text[4 + digits..] {
        [ones @ b'0'..=b'9', b'\n', ..] => (ones - b'0', 6),
        [tens @ b'0'..=b'9', ones @ b'0'..=b'9', b'\n', ..] => {
            (10 * (tens - b'0') + (ones - b'0'), 7)
        }
        _ => return None,
    };
    Some((kind, address, size.into(), length + digits))
}

struct Log;

impl Parser for Log {
    fn parse(&self, mut block: &[u8], out: &mut Records) -> Result<(), Problem> {
        while !block.is_empty() {
            let Some((kind, address, size, length)) = block.first_chunk().and_then(plain_line)
            else {
                let line;
                (line, block) =
                    block.split_at(memchr::memchr(b'\n', block).map_or(block.len(), |at| at + 1));
                Self::parse_any(line, out)?;
                continue;
            };
            out.lines += 1;
            out.take_line(
                #[inline(always)]
                move |out| out.push_access(address, size, kind),
                || None,
            )?;
            block = &block[length..];
        }
        Ok(())
    }
}

impl Log {
    #[inline(never)]
    fn parse_any(block: &[u8], out: &mut Records) -> Result<(), Problem> {
        walk_lines(block, out, |line, out| {
            let access = split(line);
            let push = |out: &mut Records| {
                let Some((kind, operand)) = access else { return Ok(()) };
                let (address, size) = address_and_size(operand)?;
                out.push_access(address, size, kind)
            };
            let is_prose = || access.is_some_and(|it| !was_meant_as_access(line, it.1));
            out.take_line(push, || is_prose().then_some(Passed::Other))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Shape;

    #[test]
    fn with_any_byte_anywhere_the_quick_path_reads_what_the_plain_one_does() {
        let mut quick = 0;
        for line in ["I  0401ab7f,3", " M 1ffefffd28,16", " S fedcba9876543210,8", " L 0,1"] {
            for (at, byte) in (0..=line.len()).flat_map(|at| (0..=255).map(move |byte| (at, byte)))
            {
                let mut text = format!("{line}\n{}", "\n".repeat(24)).into_bytes();
                text[at] = byte;
                quick += usize::from(text.first_chunk().and_then(plain_line).is_some());
                let read = |parse: &dyn Fn(&mut Records) -> Result<(), Problem>| {
                    let mut out = Records::default();
                    out.reset(Shape { accesses: true, ..Shape::default() });
                    (parse(&mut out).map_err(|it| (it.place, it.cause)), out.lines, out.accesses)
                };
                assert_eq!(
                    read(&|out| Log.parse(&text, out)),
                    read(&|out| Log::parse_any(&text, out))
                );
            }
        }
        assert!(quick > 500);
    }
}
