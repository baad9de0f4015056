//! The output of memcached's `watch fetchers mutations deletions`.
//!
//! Every store first logs its own lookup as an `item_get`, which is no read. Only the store that
//! follows on the same connection tells the two apart, so a block is read with what follows it.

mod event;
mod order;

use std::sync::Arc;

use ahash::AHashMap;
use memchr::memmem;

use missmark_message::units::counted;

use super::evidence::mostly;
use super::{Fit, Format, Framing, Parser, Plan, Reading, Sample};
use crate::oddities::Oddity;
use crate::tally::Passed;
use crate::text::decimal;
use crate::{Columns, Problem, Records, Ttl};
use event::Event;
use order::{Line, Progress};

const GAP: Oddity = Oddity {
    name: "gap",
    warning: |count, _| {
        let events = counted(count, "event");
        format!("the log has gaps: the server dropped {events} because its watcher was too slow")
    },
};

const LATE: Oddity = Oddity {
    name: "late",
    warning: |count, _| {
        let events = counted(count, "event");
        format!("{events} came too late in the log to be put back in order; sort its lines by gid")
    },
};

const NO_DELETES: Oddity = Oddity {
    name: "no deletes",
    warning: |_, _| {
        "the server did not find keys that were stored and had not expired, and no delete was \
         logged before. Unless it evicted or flushed them, misses are undercounted: capture with \
         `watch fetchers mutations deletions`"
            .to_owned()
    },
};

/// A store is looked for this many lines after the last one that a block parses.
const LINES_TO_A_STORE: usize = 3000;

pub const FORMAT: Format = Format {
    name: "memcached-watch",
    summary: "the output of memcached's watch fetchers mutations deletions",
    layout: "Lines of name=value, taken in the order of their gid. item_get is a read, unless it \
             is the lookup of the store that follows it; item_store with status=stored is a write; \
             deleted is a delete. The size is the key's and the value's, and unknown on a miss.",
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
        Columns { sizes, bare_sizes: sizes, ..Columns::KEY_VALUE },
    )
    .timed(6))
}

/// The count in a line such as `skipped=12`.
fn dropped_events(line: &[u8]) -> Option<u64> {
    decimal(line.strip_prefix(b"skipped=")?)
}

/// For each event, in the file's order, whether it is a store's lookup.
fn find_lookups(events: &[Event<'_>]) -> Vec<bool> {
    let (mut latest_gets, mut lookups) = (AHashMap::new(), vec![false; events.len()]);
    for (at, event) in events.iter().enumerate() {
        if event.kind == b"item_get" {
            latest_gets.insert(event.connection, at);
        } else if event.kind == b"item_store"
            && let Some(get) = latest_gets.remove(event.connection)
        {
            lookups[get] = events[get].key == event.key;
        }
    }
    lookups
}

/// The keys that one block stores, each with the store that gave it its end.
#[derive(Default)]
struct StoredKeys<'a>(AHashMap<&'a [u8], &'a Event<'a>>);

impl<'a> StoredKeys<'a> {
    /// Follows an event, and says whether it shows that a live key is gone.
    fn is_lost(&mut self, event: &'a Event<'a>) -> bool {
        match (event.kind, event.status) {
            (b"item_get", b"not_found" | b"expired" | b"flushed") => {
                let store = self.0.remove(event.key).filter(|_| event.status == b"not_found");
                store.is_some_and(|store| outlives(store, event).unwrap_or(false))
            }
            (b"item_store", b"stored") if !event.adds_to_a_value() => {
                self.0.insert(event.key, event);
                false
            }
            _ => false,
        }
    }
}

/// Whether what was stored is surely alive at a later event. The server's clock moves once a
/// second, and may skip one.
fn outlives(store: &Event<'_>, later: &Event<'_>) -> Result<bool, Problem> {
    let (ttl, age) = (store.ttl()?, later.micros()?.saturating_sub(store.micros()?));
    Ok(ttl == Ttl::NONE || age < ttl.0.saturating_sub(2_000_000))
}

#[derive(Default)]
struct Watch {
    progress: Progress,
    /// Whether a delete was logged before the block.
    has_deletes: bool,
    ahead: Vec<u8>,
}

fn has_deletes(text: &[u8]) -> bool {
    memmem::find(text, b" type=deleted ").is_some()
}

impl Parser for Watch {
    fn lookahead(&self) -> usize {
        order::REACH
    }

    fn before(&self, ahead: &[u8]) -> Option<Arc<dyn Parser>> {
        Some(Arc::new(Self { progress: self.progress.clone(), ahead: ahead.to_vec(), ..*self }))
    }

    fn after(&self, block: &[u8]) -> Option<Arc<dyn Parser>> {
        let has_deletes = self.has_deletes || has_deletes(block);
        Some(Arc::new(Self { progress: self.progress.after(block), has_deletes, ahead: vec![] }))
    }

    fn parse(&self, block: &[u8], out: &mut Records) -> Result<(), Problem> {
        let (lines, lines_of_block) = self.progress.lines(block, &self.ahead);
        let mut order: Vec<_> = (0..lines.len()).filter(|&at| lines[at].rank.is_some()).collect();
        let seen = order.last().map_or(0, |last| last + LINES_TO_A_STORE);
        // With room for all lines, this outweighs the other buffers, and glibc keeps them all for
        // the next block. Fresh pages for each block took as long as the parsing.
        let mut events = Vec::with_capacity(lines.len());
        events.extend(lines.iter().take(seen).map(|line| Event::of(line.text)));
        let lookups = find_lookups(&events);
        order.sort_by_key(|&at| lines[at].rank);

        let (mut stored, mut capture) = ((!self.has_deletes).then(StoredKeys::default), 0);
        for at in order {
            let (Line { text, number, rank, is_late }, event) = (&lines[at], &events[at]);
            out.lines = *number;
            if let Some(keys) = &mut stored {
                let now = rank.map_or(0, |(capture, _)| capture);
                if std::mem::replace(&mut capture, now) != now {
                    keys.0.clear();
                }
                if keys.is_lost(event) {
                    if !has_deletes(block) && !has_deletes(&self.ahead) {
                        out.remark(NO_DELETES, 1, String::new());
                    }
                    stored = None;
                }
            }
            if *is_late {
                out.remark(LATE, 1, String::new());
            }
            let push = |out: &mut Records| match dropped_events(text) {
                _ if lookups[at] => Ok(()),
                Some(count) => {
                    out.remark(GAP, count, String::new());
                    Ok(())
                }
                None => event.push(out),
            };
            out.take_line(push, || match *text {
                [] => Some(Passed::Blank),
                b"OK" => Some(Passed::Header),
                other => other.starts_with(b"#").then_some(Passed::Title),
            })?;
        }
        out.lines = lines_of_block;
        Ok(())
    }
}
