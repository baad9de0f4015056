//! The W3C's extended log format, as CloudFront and IIS write it, and Zeek's `http.log`, which
//! names its fields in the same way.

use std::sync::Arc;

use memchr::memmem;

use super::dates::unix_seconds;
use super::{Exchange, host_for};
use crate::format::{Framing, Parser, Plan, Sample, walk_lines};
use crate::tally::Passed;
use crate::text::{Words, bad_field, decimal, lines, missing_field, scaled};
use crate::{Columns, Problem, Records};

/// How a kind of log names its fields.
struct Naming {
    /// The word that starts the line of names.
    directive: &'static str,
    /// The fields that are read, each under any of its names, the better first.
    fields: [&'static [&'static str]; 8],
    /// Whether the log is Zeek's, where the time is Unix time and a quote is text like any other.
    is_zeek: bool,
}

const W3C: Naming = Naming {
    directive: "#Fields:",
    fields: [
        &["date"],
        &["time"],
        &["cs-method"],
        &["cs(Host)", "cs-host"],
        &["cs-uri-stem", "cs-uri-path", "cs-uri"],
        &["cs-uri-query"],
        &["sc-status"],
        &["sc-bytes", "bytes"],
    ],
    is_zeek: false,
};
const ZEEK: Naming = Naming {
    directive: "#fields",
    fields: [
        &[],
        &["ts"],
        &["method"],
        &["host"],
        &["uri"],
        &[],
        &["status_code"],
        &["response_body_len"],
    ],
    is_zeek: true,
};
const TARGET: usize = 4;

/// The place in a line of each of [`Naming::fields`], as the latest line of names gave it.
#[derive(Clone, Copy)]
pub struct Layout {
    naming: &'static Naming,
    places: [Option<usize>; 8],
    width: usize,
}

pub fn first_layout(sample: &Sample<'_>) -> Option<Layout> {
    let layout = |line| Layout::of(line, &W3C).or_else(|| Layout::of(line, &ZEEK));
    // Zeek's logs of other protocols, such as SIP, have a `uri` but no `host`.
    let is_web = |it: &Layout| !it.naming.is_zeek || it.places[3].is_some();
    sample.lines().find_map(layout).filter(|it| it.places[TARGET].is_some() && is_web(it))
}

#[inline(always)]
fn unquoted(cell: &[u8]) -> &[u8] {
    if let [b'"', inside @ .., b'"'] = cell { inside } else { cell }
}

/// The length of the quoted value that starts the text. A quote inside it is doubled.
fn quoted_len(text: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        at += memchr::memchr(b'"', &text[at..])? + 1;
        match text.get(at) {
            None | Some(b' ') => return Some(at),
            Some(_) => at += 1,
        }
    }
}

impl Layout {
    fn of(line: &[u8], naming: &'static Naming) -> Option<Self> {
        let names = Words(line.strip_prefix(naming.directive.as_bytes())?).map(unquoted);
        let place =
            |name: &&str| names.clone().position(|it| it.eq_ignore_ascii_case(name.as_bytes()));
        Some(Self {
            naming,
            places: naming.fields.map(|field| field.iter().find_map(place)),
            width: names.clone().count(),
        })
    }

    pub fn plan(self) -> Plan {
        let [date, time, method, _, _, _, status, bytes] = self.places.map(|place| place.is_some());
        let plan = Plan::new(self, Framing::Lines, Columns { sizes: bytes, ..Columns::KEYS });
        let (name, plan) = match self.naming.is_zeek {
            true => ("Zeek", if time { plan.timed(6) } else { plan }),
            false => ("W3C", if date && time { plan.timed(0) } else { plan }),
        };
        plan.with_detail(match method && status {
            true => name.to_owned(),
            false => format!("{name}; a line with no method or status counts as an answered GET"),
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
        let Naming { directive, fields, is_zeek } = self.naming;
        let delimiter = if *is_zeek || line.contains(&b'\t') { b'\t' } else { b' ' };
        let mut rest = line;
        while !rest.is_empty() {
            // Some servers quote a field that holds spaces.
            let is_quoted = delimiter == b' ' && rest[0] == b'"';
            let from = if is_quoted { quoted_len(rest).unwrap_or(rest.len()) } else { 0 };
            let end = memchr::memchr(delimiter, &rest[from..]).map_or(rest.len(), |at| from + at);
            cells.extend((end > 0 || delimiter == b'\t').then_some(&rest[..end]));
            rest = rest.get(end + 1..).unwrap_or_default();
        }
        if cells.len() > self.width {
            let (count, width) = (cells.len(), self.width);
            return Err(Problem::new(format!(
                "the line has {count} fields, and {directive} names {width}"
            )));
        }
        let field = |at: usize, absent: &'a [u8]| match self.places[at] {
            Some(place) => {
                (cells.get(place).map(|&cell| if *is_zeek { cell } else { unquoted(cell) }))
                    .ok_or_else(|| missing_field(fields[at][0]))
            }
            None if at == TARGET => {
                Err(Problem::new(format!("the {directive} line above names no {}", fields[at][0])))
            }
            None => Ok(absent),
        };
        let or_nothing = |cell: &'a [u8]| if cell == b"-" { &[] } else { cell };
        let (host, query) = (or_nothing(field(3, b"")?), or_nothing(field(5, b"")?));
        let mark: &[u8] = if query.is_empty() || query[0] == b'?' { b"" } else { b"?" };
        let target = or_nothing(field(TARGET, b"")?);
        let exchange = Exchange {
            method: field(2, b"GET")?,
            status: field(6, b"200")?,
            key: [host_for(target, host), target, mark, query],
            bytes_sent: field(7, b"")?,
        };
        let time = || {
            let (date, clock) = (field(0, b"")?, field(1, b"")?);
            if *is_zeek {
                return scaled("ts", clock, 6);
            }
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
            let named = Self::of(line, self.naming);
            layout = named.unwrap_or(layout);
            out.pass_over(if named.is_some() { Passed::Header } else { Passed::Title }, 1);
            Ok(())
        })
    }

    /// A server writes a new line of names when it restarts, perhaps with other fields.
    fn after(&self, block: &[u8]) -> Option<Arc<dyn Parser>> {
        let starts_a_line = |&at: &usize| {
            let before = &block[..at];
            let before = before.strip_suffix(crate::text::BYTE_ORDER_MARK).unwrap_or(before);
            matches!(before.last(), None | Some(b'\n' | b'\r'))
        };
        let last = memmem::find_iter(block, self.naming.directive).filter(starts_a_line).last()?;
        Some(Arc::new(Self::of(lines(&block[last..]).next()?, self.naming)?))
    }
}
