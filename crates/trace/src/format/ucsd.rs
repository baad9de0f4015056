//! The load and store traces of UC San Diego's architecture course.

use super::{Format, LineFormat, Plan, Reading};
use crate::text::{Words, bad_field, hex};
use crate::{AccessKind, Columns, Problem, Records};

pub const FORMAT: Format = Format {
    name: "ucsd",
    summary: "loads and stores, as in UC San Diego's CSE 240A traces",
    layout: "l or s, a hex address that starts with 0x, and a number that is ignored: \
             it is not a size. Each access is one byte.",
    example: "l 0x1000a4f0 2\ns 0x7ffe0c18 0\nl 0x1000a4f8 5\n",
    hints: &["ucsd"],
    fit: |sample| sample.structured_as(&FORMAT).when(sample.parses_as(&Ucsd)),
    reading: Reading::Parsed(|sample| Ok(Plan::lines(Ucsd, Columns::KEYS).in_blocks(sample))),
};

struct Ucsd;

impl LineFormat for Ucsd {
    #[inline(always)]
    fn parse_line(&self, line: &[u8], out: &mut Records) -> Result<(), Problem> {
        let mut words = Words(line);
        let kind = match words.expect("access type")? {
            b"l" => AccessKind::Load,
            b"s" => AccessKind::Store,
            other => return Err(bad_field("access type", other, "l or s")),
        };
        let address = match words.expect("address")? {
            text @ [b'0', b'x' | b'X', ..] => hex("address", text)?,
            other => return Err(bad_field("address", other, "a hex number that starts with 0x")),
        };
        // Without it, the address may be cut.
        words.expect("instruction count")?;
        out.push_access(address, 1, kind)
    }
}
