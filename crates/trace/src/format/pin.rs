//! The output of Intel Pin's pinatrace tools.

use super::{Format, LineFormat, Plan, Reading};
use crate::text::{Words, bad_field, hex, whole};
use crate::{AccessKind, Columns, Problem, Records, signature_of};

pub const FORMAT: Format = Format {
    name: "pin",
    summary: "memory accesses from Intel Pin's pinatrace",
    layout: "An instruction's address with a colon, R or W, the hex address of the data, and \
             perhaps a size in bytes (otherwise 1) and a value. Only the data is accessed. \
             Lines that start with # are ignored.",
    example: "0x401a10: R 0x6020c0\n0x401a14: W 0x7ffc51e0b9a8\n#eof\n",
    hints: &["pin"],
    fit: |sample| sample.structured_as(&FORMAT).when(sample.parses_as(&Pin)),
    reading: Reading::Parsed(|sample| Ok(Plan::lines(Pin, Columns::KEYS).in_blocks(sample))),
};

struct Pin;

impl LineFormat for Pin {
    #[inline(always)]
    fn parse_line(&self, line: &[u8], out: &mut Records) -> Result<(), Problem> {
        let mut words = Words(line);
        let instruction = words.expect("instruction")?;
        if !instruction.ends_with(b":") || !instruction[0].is_ascii_hexdigit() {
            return Err(bad_field("instruction", instruction, "a hex address and a colon"));
        }
        let kind = match words.expect("access type")? {
            b"R" => AccessKind::Load,
            b"W" => AccessKind::Store,
            other => return Err(bad_field("access type", other, "R or W")),
        };
        let address = match words.expect("address")? {
            // How glibc prints a null pointer, which a prefetch may name.
            b"(nil)" => 0,
            text => hex("address", text)?,
        };
        let size = words.next().map_or(Ok(1), |text| whole("size", text))?;
        if !out.shape.needs.signatures && !out.shape.needs.sites {
            return out.push_access(address, size, kind);
        }
        let instruction = hex("instruction", &instruction[..instruction.len() - 1])?;
        let before = out.accesses.len();
        out.push_access(address, size, kind)?;
        out.accesses[before..]
            .iter_mut()
            .for_each(|access| access.signature = signature_of(instruction));
        out.instructions.resize(out.accesses.len(), instruction);
        Ok(())
    }
}
