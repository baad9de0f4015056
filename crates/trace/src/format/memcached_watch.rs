//! The output of memcached's `watch fetchers mutations`.
//!
//! Every store first logs its own lookup as an `item_get`, which is no read. Only the store that
//! follows on the same connection tells the two apart, so a block and the start of the next
//! are searched for such pairs before the block is parsed.

use std::sync::Arc;

use ahash::AHashMap;

use missmark_message::units::counted;

use super::evidence::mostly;
use super::{Fit, Format, Framing, Parser, Plan, Reading, Sample, walk_lines};
use crate::oddities::Oddity;
use crate::request::UNKNOWN_SIZE;
use crate::tally::Passed;
use crate::text::{bad_field, decimal, hex, lines, missing_field, whole};
use crate::{Columns, Key, Op, Problem, Records, Request, Ttl};

const GAP: Oddity = Oddity {
    name: "gap",
    warning: |count, _| {
        let events = counted(count, "event");
        format!("the log has gaps: the server dropped {events} because its watcher was too slow")
    },
};

pub const FORMAT: Format = Format {
    name: "memcached-watch",
    summary: "the output of memcached's watch fetchers mutations",
    layout: "Lines of name=value. item_get is a read, unless it is the lookup of the store that \
             follows it; item_store with status=stored is a write; deleted is a delete. The size \
             is the key's and the value's, and unknown on a miss.",
    example: "OK\n\
              ts=1770112801.412 gid=7 type=item_get key=a%2F1 status=not_found clsid=0 cfd=24 size=0\n\
              ts=1770112801.520 gid=8 type=item_get key=a%2F1 status=not_found clsid=0 cfd=24 size=0\n\
              ts=1770112801.530 gid=9 type=item_store key=a%2F1 status=stored cmd=set ttl=60 clsid=3 cfd=24 size=90\n",
    hints: &[],
    fit: |sample| {
        let is_event = |line: &[u8]| line.starts_with(b"ts=") && !Event::of(line).gid.is_empty();
        let is_told = |line: &&[u8]| *line != b"OK" && dropped_events(line).is_none();
        Fit::Certain.when(mostly(sample.records().filter(is_told), is_event))
    },
    reading: Reading::Parsed(plan),
};

fn plan(sample: &Sample<'_>) -> Result<Plan, Problem> {
    // Before version 1.6, the log had no sizes.
    let sizes = sample.lines().any(|line| !Event::of(line).size.is_empty());
    Ok(Plan::new(
        Watch::default(),
        Framing::Lines,
        Columns { sizes, bare_sizes: sizes, ..Columns::ALL },
    )
    .timed(6))
}

/// The values of a line that are used; empty where it has none.
#[derive(Clone, Copy, Default)]
struct Event<'a> {
    time: &'a [u8],
    gid: &'a [u8],
    kind: &'a [u8],
    key: &'a [u8],
    status: &'a [u8],
    command: &'a [u8],
    ttl: &'a [u8],
    connection: &'a [u8],
    size: &'a [u8],
}

impl<'a> Event<'a> {
    #[inline(always)]
    fn of(line: &'a [u8]) -> Self {
        let mut event = Self::default();
        for pair in line.split(|&byte| byte == b' ') {
            match pair {
                [b't', b's', b'=', value @ ..] => event.time = value,
                [b'g', b'i', b'd', b'=', value @ ..] => event.gid = value,
                [b't', b'y', b'p', b'e', b'=', value @ ..] => event.kind = value,
                [b'k', b'e', b'y', b'=', value @ ..] => event.key = value,
                [b's', b't', b'a', b't', b'u', b's', b'=', value @ ..] => event.status = value,
                [b'c', b'm', b'd', b'=', value @ ..] => event.command = value,
                [b't', b't', b'l', b'=', value @ ..] => event.ttl = value,
                [b'c', b'f', b'd', b'=', value @ ..] => event.connection = value,
                [b's', b'i', b'z', b'e', b'=', value @ ..] => event.size = value,
                _ => {}
            }
        }
        event
    }

    /// The microseconds are not padded, so `1.5` is five of them after the second.
    fn micros(&self) -> Result<u64, Problem> {
        let mut parts = self.time.splitn(2, |&byte| byte == b'.').map(decimal);
        let (seconds, micros) = (parts.next().flatten(), parts.next().unwrap_or(Some(0)));
        let time = || seconds?.checked_mul(1_000_000)?.checked_add(micros?);
        time().ok_or_else(|| bad_field("ts", self.time, "seconds, a point and microseconds"))
    }

    #[inline(always)]
    fn push(&self, out: &mut Records) -> Result<(), Problem> {
        let op = match (self.kind, self.status) {
            _ if self.time.is_empty() || self.gid.is_empty() => {
                return Err(missing_field("ts and gid"));
            }
            (b"item_get" | b"item_store", []) => return Err(missing_field("status")),
            (b"item_get", _) => Op::Read,
            (b"item_store", b"stored") => Op::Write,
            (b"deleted", _) => Op::Delete,
            (b"item_store", _) => {
                out.pass_over(Passed::Skipped, 1);
                return Ok(());
            }
            _ => return Ok(()),
        };
        if self.key.is_empty() {
            return Err(missing_field("key"));
        }
        let wanted = out.shape.columns;
        // These add to a value, so the log has neither its size nor its TTL.
        let is_partial = matches!(self.command, b"append" | b"prepend");
        let is_miss = op == Op::Read && self.status != b"found";
        let has_size = wanted.sizes && !self.size.is_empty() && !is_miss && !is_partial;
        let value = has_size.then(|| whole("size", self.size)).transpose()?;
        let time = if wanted.times { self.micros()? } else { 0 };
        let ttl = match self.ttl {
            _ if is_partial => Ttl::KEPT,
            [_, ..] if wanted.ttls => ttl_of(whole("ttl", self.ttl)?),
            _ => Ttl::NONE,
        };
        out.with_scratch(|key, out| {
            decode(self.key, key);
            let size = |value: u64| value.saturating_add(key.len() as u64).min(UNKNOWN_SIZE - 1);
            let size = value.map_or(UNKNOWN_SIZE, size);
            let bare_size = value.is_none().then_some(key.len() as u32);
            out.push(Request { key: Key::of_text(key), size, time, op, ttl, bare_size })
        })
    }
}

/// A store that has expired already is logged with a negative TTL, printed without a sign.
fn ttl_of(seconds: u64) -> Ttl {
    if seconds > i32::MAX as u64 { Ttl::SHORTEST } else { Ttl::seconds(seconds) }
}

fn decode(mut encoded: &[u8], out: &mut Vec<u8>) {
    while let [first, rest @ ..] = encoded {
        let digits =
            rest.get(..2).filter(|it| *first == b'%' && it.iter().all(u8::is_ascii_hexdigit));
        out.push(digits.and_then(|digits| hex("", digits).ok()).map_or(*first, |byte| byte as u8));
        encoded = &rest[digits.map_or(0, <[u8]>::len)..];
    }
}

/// The count in a line such as `skipped=12`.
fn dropped_events(line: &[u8]) -> Option<u64> {
    decimal(line.strip_prefix(b"skipped=")?)
}

/// Where a line ends in its block.
fn end_in(block: &[u8], line: &[u8]) -> usize {
    line.as_ptr().addr() - block.as_ptr().addr() + line.len()
}

#[derive(Default)]
struct Watch {
    /// For each connection, the key of its first event after the block if that is a store.
    stores_ahead: AHashMap<Vec<u8>, Option<Vec<u8>>>,
}

impl Watch {
    /// The end of each line that is a store's lookup, the last first.
    fn lookups(&self, block: &[u8]) -> Vec<usize> {
        let (mut latest_gets, mut lookups) = (AHashMap::new(), Vec::new());
        for line in lines(block).map(<[u8]>::trim_ascii_end) {
            let event = Event::of(line);
            if event.kind == b"item_get" {
                latest_gets.insert(event.connection, (event.key, end_in(block, line)));
            } else if event.kind == b"item_store" {
                let get = latest_gets.remove(event.connection);
                lookups.extend(get.filter(|(key, _)| *key == event.key).map(|(_, end)| end));
            }
        }
        for (connection, (key, end)) in latest_gets {
            let stored = self.stores_ahead.get(connection).and_then(Option::as_deref);
            lookups.extend((stored == Some(key)).then_some(end));
        }
        lookups.sort_unstable_by(|a, b| b.cmp(a));
        lookups
    }
}

impl Parser for Watch {
    /// The server empties the buffers of its threads in turn, so other threads' events can come
    /// between a lookup and its store.
    fn lookahead(&self) -> usize {
        256 << 10
    }

    fn before(&self, ahead: &[u8]) -> Option<Arc<dyn Parser>> {
        let mut stores_ahead = AHashMap::new();
        for event in lines(ahead).map(Event::of) {
            let is_store = event.kind == b"item_store";
            if (is_store || event.kind == b"item_get")
                && !stores_ahead.contains_key(event.connection)
            {
                stores_ahead
                    .insert(event.connection.to_vec(), is_store.then(|| event.key.to_vec()));
            }
        }
        Some(Arc::new(Self { stores_ahead }))
    }

    fn parse(&self, block: &[u8], out: &mut Records) -> Result<(), Problem> {
        let mut lookups = self.lookups(block);
        walk_lines(block, out, |line, out| {
            let is_lookup = lookups.pop_if(|end| *end == end_in(block, line)).is_some();
            let push = |out: &mut Records| match dropped_events(line) {
                _ if is_lookup => Ok(()),
                Some(count) => {
                    out.remark(GAP, count, String::new());
                    Ok(())
                }
                None => Event::of(line).push(out),
            };
            out.take_line(push, || match line {
                b"OK" => Some(Passed::Header),
                other => other.starts_with(b"#").then_some(Passed::Title),
            })
        })
    }
}
