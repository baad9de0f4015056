//! The input of the Dinero simulators.

use super::{Fit, Format, Plan, Reading, Sample};
use crate::text::{LineFormat, Words, bad_field, decimal, hex};
use crate::{AccessKind, Columns, Problem, Records};

pub const FORMAT: Format = Format {
    name: "din",
    summary: "Dinero III and IV memory traces, traditional or extended",
    layout: "A digit and a hex address, which is an access of one byte, or a letter, a hex address \
             and a hex size. 1 and w write; 0, 3, r and m read; 2 and i fetch; 4, 5, c and v \
             are not accesses. Anything after that on the line is ignored.",
    example: "2 4001b0\n0 7fff10c8\n1 7fff10cc\n",
    hints: &["din", "xdin", "dinero"],
    fit,
    reading: Reading::Parsed(|sample| Ok(Plan::lines(Din, Columns::KEYS).in_blocks(sample))),
};

fn fit(sample: &Sample<'_>) -> Fit {
    if !sample.parses_as(&Din) {
        return Fit::No;
    }
    // A digit and a decimal number, or a digit, a key and a size, could be any table.
    let is_telling = |line: &[u8]| {
        let mut words = Words(line);
        match (words.next(), words.next(), words.next()) {
            (Some([b'0'..=b'5']), Some(address), comment) => {
                let has_letters = !address.iter().all(u8::is_ascii_digit);
                has_letters && hex("", address).is_ok() && comment.and_then(decimal).is_none()
            }
            _ => {
                line[0].is_ascii_alphabetic()
                    && Din.parse_line(line, &mut Records::default()).is_ok()
            }
        }
    };
    if sample.hints_at(&FORMAT) || sample.lines().any(is_telling) {
        sample.structured_as(&FORMAT)
    } else {
        sample.doubtful()
    }
}

struct Din;

impl LineFormat for Din {
    #[inline(always)]
    fn parse_line(&self, line: &[u8], out: &mut Records) -> Result<(), Problem> {
        let mut words = Words(line);
        let label = words.expect("access type")?;
        let kind = match label {
            [b'2' | b'i' | b'I'] => Some(AccessKind::Fetch),
            [b'0' | b'3' | b'r' | b'R' | b'm' | b'M'] => Some(AccessKind::Load),
            [b'1' | b'w' | b'W'] => Some(AccessKind::Store),
            [b'4' | b'5' | b'c' | b'C' | b'v' | b'V'] => None,
            _ => return Err(bad_field("access type", label, "0 to 5, r, w, i, m, c or v")),
        };
        let address = hex("address", words.expect("address")?)?;
        let size = if label[0].is_ascii_digit() { 1 } else { hex("size", words.expect("size")?)? };
        kind.map_or(Ok(()), |kind| out.push_access(address, size, kind))
    }
}
