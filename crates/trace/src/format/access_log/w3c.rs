//! The W3C's extended log format, as CloudFront and IIS write it.

use std::sync::Arc;

use memchr::memmem;

use super::{Exchange, unix_seconds};
use crate::format::{Framing, Parser, Plan, Sample, walk_lines};
use crate::tally::Passed;
use crate::text::{Words, bad_field, decimal, lines, missing_field};
use crate::{Columns, Problem, Records};

const DIRECTIVE: &[u8] = b"#Fields:";

/// The fields that are read, each under any of its names, the better first.
const FIELDS: [&[&str]; 8] = [
    &["date"],
    &["time"],
    &["cs-method"],
    &["cs(Host)", "cs-host"],
    &["cs-uri-stem", "cs-uri-path", "cs-uri"],
    &["cs-uri-query"],
    &["sc-status"],
    &["sc-bytes", "bytes"],
];
const TARGET: usize = 4;

/// The place in a line of each of [`FIELDS`], as the latest `#Fields:` line gave it.
#[derive(Clone, Copy)]
pub struct Layout {
    places: [Option<usize>; 8],
    width: usize,
}

pub fn first_layout(sample: &Sample<'_>) -> Option<Layout> {
    sample.lines().find_map(Layout::of).filter(|layout| layout.places[TARGET].is_some())
}

impl Layout {
    fn of(line: &[u8]) -> Option<Self> {
        let names = Words(line.strip_prefix(DIRECTIVE)?);
        let place =
            |name: &&str| names.clone().position(|it| it.eq_ignore_ascii_case(name.as_bytes()));
        Some(Self {
            places: FIELDS.map(|field| field.iter().find_map(place)),
            width: names.clone().count(),
        })
    }

    pub fn plan(self) -> Plan {
        let [date, time, method, _, _, _, status, bytes] = self.places.map(|place| place.is_some());
        let plan = Plan::new(self, Framing::Lines, Columns { sizes: bytes, ..Columns::KEYS });
        let plan = if date && time { plan.timed(0) } else { plan };
        plan.with_detail(match method && status {
            true => "W3C",
            false => "W3C; a line with no method or status counts as an answered GET",
        })
    }

    #[inline(always)]
    fn parse_line<'a>(
        &self,
        line: &'a [u8],
        cells: &mut Vec<&'a [u8]>,
        out: &mut Records,
    ) -> Result<(), Problem> {
        cells.clear();
        let delimiter = if line.contains(&b'\t') { b'\t' } else { b' ' };
        let mut rest = line;
        while !rest.is_empty() {
            // Some servers quote a field that holds spaces.
            let is_quoted = delimiter == b' ' && rest[0] == b'"';
            let inside = is_quoted.then(|| memmem::find(rest, b"\" ").unwrap_or(rest.len() - 1));
            let from = inside.unwrap_or(0);
            let end = memchr::memchr(delimiter, &rest[from..]).map_or(rest.len(), |at| from + at);
            cells.extend((end > 0 || delimiter == b'\t').then_some(&rest[..end]));
            rest = rest.get(end + 1..).unwrap_or_default();
        }
        if cells.len() > self.width {
            let (count, width) = (cells.len(), self.width);
            return Err(Problem::new(format!(
                "the line has {count} fields, and #Fields: names {width}"
            )));
        }
        let field = |at: usize, absent: &'a [u8]| match self.places[at] {
            Some(place) => cells.get(place).copied().ok_or_else(|| missing_field(FIELDS[at][0])),
            None if at == TARGET => {
                Err(Problem::new("the #Fields: line above names no cs-uri-stem"))
            }
            None => Ok(absent),
        };
        let or_nothing = |cell: &'a [u8]| if cell == b"-" { &[] } else { cell };
        let (host, query) = (or_nothing(field(3, b"")?), or_nothing(field(5, b"")?));
        let mark: &[u8] = if query.is_empty() || query[0] == b'?' { b"" } else { b"?" };
        let exchange = Exchange {
            method: field(2, b"GET")?,
            status: field(6, b"200")?,
            key: [host, field(TARGET, b"")?, mark, query],
            bytes_sent: field(7, b"")?,
        };
        let time = || {
            let (date, clock) = (field(0, b"")?, field(1, b"")?);
            let part = |range| decimal(date.get(range)?);
            let seconds = || unix_seconds(part(0..4)?, part(5..7)?, part(8..10)?, clock);
            seconds().ok_or_else(|| bad_field("the date", date, "one like 2026-02-03, and a time"))
        };
        exchange.push(time, out)
    }
}

impl Parser for Layout {
    fn parse(&self, block: &[u8], out: &mut Records) -> Result<(), Problem> {
        let (mut layout, mut cells) = (*self, Vec::new());
        walk_lines(block, out, |line, out| {
            if !line.starts_with(b"#") {
                return out.take_line(|out| layout.parse_line(line, &mut cells, out), || None);
            }
            let named = Self::of(line);
            layout = named.unwrap_or(layout);
            out.pass_over(if named.is_some() { Passed::Header } else { Passed::Title }, 1);
            Ok(())
        })
    }

    /// A server writes a new `#Fields:` line when it restarts, perhaps with other fields.
    fn after(&self, block: &[u8]) -> Option<Arc<dyn Parser>> {
        let starts_a_line = |&at: &usize| {
            let before = &block[..at];
            let before = before.strip_suffix(crate::text::BYTE_ORDER_MARK).unwrap_or(before);
            matches!(before.last(), None | Some(b'\n' | b'\r'))
        };
        let last = memmem::find_iter(block, DIRECTIVE).filter(starts_a_line).last()?;
        Some(Arc::new(Self::of(lines(&block[last..]).next()?)?))
    }
}
