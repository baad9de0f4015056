//! Bare binary keys. Any bytes are valid, so these are never recognised.

use super::{Fit, Format, Parser, Plan, Reading};
use crate::{Columns, Ops, Problem, Records};

pub const U32BE: Format = format::<4, true>("u32be", "bare 4-byte keys, big-endian (cache2k)");
pub const U32LE: Format = format::<4, false>("u32le", "bare 4-byte keys, little-endian");
pub const U64BE: Format = format::<8, true>("u64be", "bare 8-byte keys, big-endian");
pub const U64LE: Format = format::<8, false>("u64le", "bare 8-byte keys, little-endian");

const fn format<const WIDTH: usize, const BIG: bool>(
    name: &'static str,
    summary: &'static str,
) -> Format {
    Format {
        name,
        summary,
        layout: "Unsigned keys end to end, with no header, size, time or operation. \
                 Nothing marks such a file, so it needs --format.",
        example: "",
        hints: &[],
        fit: |_| Fit::No,
        reading: Reading::Parsed(|_| Ok(Plan::fixed(Bare::<WIDTH, BIG>, WIDTH, Columns::KEYS))),
    }
}

struct Bare<const WIDTH: usize, const BIG: bool>;

impl<const WIDTH: usize, const BIG: bool> Parser for Bare<WIDTH, BIG> {
    fn parse(&self, block: &[u8], out: &mut Records) -> Result<(), Problem> {
        if out.shape.ops != Ops::Write {
            out.keys.values.extend(block.as_chunks::<WIDTH>().0.iter().map(|bytes| {
                let mut word = [0; 8];
                word[..WIDTH].copy_from_slice(bytes);
                let key = u64::from_le_bytes(word);
                if BIG { key.swap_bytes() >> (64 - 8 * WIDTH) } else { key }
            }));
        }
        Ok(())
    }
}
