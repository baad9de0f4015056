//! The input of the Dinero simulators.

use missmark_message::advise;

use super::evidence::{HexColumn, mostly};
use super::{Fit, Format, LineFormat, Plan, Reading, Sample};
use crate::text::{Words, bad_field, hex};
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
    let is_sound = |line: &&[u8]| Din.parse_line(line, &mut Records::default()).is_ok();
    let rows: Vec<Vec<_>> =
        sample.records().filter(is_sound).map(|it| Words(it).collect()).collect();
    let addresses: Vec<_> = rows.iter().map(|row| row[1]).collect();
    let is_explained = |row: &Vec<&[u8]>| match row[..] {
        [[b'0'..=b'9'], _] => true,
        [[b'a'..=b'z' | b'A'..=b'Z'], _, size] => is_access_size(size),
        _ => false,
    };
    // A clock or a counter starts with the same digits as the labels.
    let labels: Vec<_> = rows.iter().map(|row| row[0][0]).filter(u8::is_ascii_digit).collect();
    let is_counter = labels.is_sorted() && (labels.len() >= 20 || labels.last() > Some(&b'2'));
    let convincing =
        HexColumn::of(&addresses) == HexColumn::Addresses && !is_counter && !counts_cycles(sample);
    sample.weighed(&FORMAT, convincing && mostly(&rows, is_explained))
}

/// Whether the lines with label 2 hold small numbers that do not run on as code does. Some
/// courses count the cycles between accesses so.
fn counts_cycles(sample: &Sample<'_>) -> bool {
    const LONGEST_INSTRUCTION: u64 = 16;
    let fetch = |line| match (Words(line).next()?, Words(line).nth(1)?) {
        (b"2", address) => hex("", address).ok(),
        _ => None,
    };
    let fetches: Vec<_> = sample.records().filter_map(fetch).collect();
    let runs_on = |it: &&[u64]| (1..=LONGEST_INSTRUCTION).contains(&it[1].wrapping_sub(it[0]));
    let is_code =
        5 * fetches.windows(2).filter(runs_on).count() >= 3 * fetches.windows(2).len().max(1);
    // A few real fetches may all be jumps, so then only the smallest numbers tell.
    let small = if fetches.len() < 8 { 1 << 12 } else { 1 << 20 };
    !is_code && mostly(&fetches, |&address| address < small)
}

/// How to read the sample if its label 2 is no fetch, where it seems not to be.
pub(super) fn other_reading(sample: &Sample<'_>) -> Option<String> {
    let is_long = |line| Words(line).nth(1).is_some_and(|address| address.len() > 4);
    (counts_cycles(sample) && sample.records().any(is_long)).then(|| {
        advise!(
            "its lines with label 2 are fetches to din, but look like counts of cycles. If they \
             are, give {OP_COLUMN}=1 {OFFSET_COLUMN}=2 {HEX} and {OP_NAMES} \
             0=read,1=write,2=skip; if not, {FORMAT}=din"
        )
    })
}

pub(super) fn is_access_size(word: &[u8]) -> bool {
    hex("", word).is_ok_and(|size| size.is_power_of_two() && size <= 0x100)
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
