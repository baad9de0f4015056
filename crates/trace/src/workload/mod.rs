//! More than a stream of reads. What is the same in every cache is worked out here, once, and
//! becomes an [`Action`] for each event.

mod deadlines;
mod lives;
mod read_ahead;

use std::num::NonZeroU32;

use lives::Lives;
use missmark_action::Action;
use missmark_memory::{Array, footprint};
use missmark_message::{Reason, advise};
pub(crate) use read_ahead::ReadAhead;

use crate::{Batch, Chunk, Columns, Description, Op, Problem, Totals, Ttl};

/// What a cache sees of a trace. By default every read and write is a request, and no more.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Workload {
    /// For a key-value cache.
    pub kv: Option<KeyValue>,
    /// For a page cache or a disk cache.
    pub writes: Option<Writes>,
    /// How many blocks are read ahead. It needs `writes`.
    pub read_ahead: Option<NonZeroU32>,
}

/// The rules of a key-value cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct KeyValue {
    /// Whether a read that misses is admitted.
    pub fills: bool,
    /// For a key that the trace gives none.
    pub ttl: Ttl,
    /// Whether that TTL is in seconds, and not in the unit of the trace's plain times.
    pub ttl_is_seconds: bool,
    /// The bytes that are added to every object.
    pub overhead: u64,
}

/// When a write reaches what lies behind the cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Writes {
    /// When its object leaves the cache.
    Back,
    /// At once.
    Through,
    /// At once, and a write that misses is not admitted.
    Around,
}

impl Workload {
    /// The most blocks that can be read ahead.
    pub const MOST_AHEAD: u32 = 1 << 16;

    /// Whether it is just a stream of requests.
    pub fn is_plain(self) -> bool {
        self == Self::default()
    }

    /// Whether there are events that are not requests.
    pub fn adds_events(self) -> bool {
        self.kv.is_some() || self.read_ahead.is_some()
    }

    /// The columns to read of those that a trace `has`, for a run that has `wanted` these.
    pub(crate) fn columns(self, wanted: Columns, has: Columns) -> Columns {
        let needed = match self.kv {
            Some(kv) => {
                let times = wanted.times || has.ttls || kv.ttl != Ttl::NONE;
                Columns {
                    times,
                    sizes: wanted.sizes,
                    bare_sizes: wanted.sizes,
                    keys: wanted.keys,
                    ..Columns::ALL
                }
            }
            None => Columns { ops: wanted.ops || self.writes.is_some(), ..wanted },
        };
        needed.and(has)
    }

    /// Refuses a trace that lacks what it needs.
    pub(crate) fn check(self, trace: &Description) -> Result<(), Problem> {
        let format = trace.format;
        let cause = match self.kv {
            Some(_) if trace.has_lost_deletes => advise!(
                "this packed trace was written without its deletes, which {KV}=true needs; convert the original again"
            ),
            Some(kv) if kv.ttl != Ttl::NONE && !trace.columns.times => advise!(
                "{TTL} needs times, and this {format} trace has none; a table's are named with {TIME_COLUMN}"
            ),
            Some(kv) if kv.ttl_is_seconds && !trace.times_are_seconds => advise!(
                "its times name no unit; name it with {TIME_UNIT}, or give {TTL} as a bare number in that unit"
            ),
            _ if self.read_ahead.is_some() && !trace.has_blocks => advise!(
                "{READ_AHEAD} needs a trace that is split into blocks, and this {format} trace is not; {}",
                match trace.heeds.blocks {
                    true => advise!("give a {BLOCK_SIZE}"),
                    false if format == "packed" =>
                        "if its original is, convert that again".to_owned(),
                    false => advise!("a table's offsets are named with {OFFSET_COLUMN}"),
                }
            ),
            _ => return Ok(()),
        };
        Err(Problem::new(cause).because(Reason::Unsuited))
    }
}

/// Gives a trace's chunks their actions.
pub(crate) struct Actions {
    workload: Workload,
    lives: Option<Box<Lives>>,
    /// Of what is requested, and not only offered.
    totals: Totals,
    /// With read-ahead, 1 for each object that has been requested.
    requested: Array<u8>,
}

impl Actions {
    /// `None` for a plain workload.
    pub fn new(workload: Workload, trace: &Description, wanted: Columns) -> Option<Self> {
        let lives = workload.kv.map(|rules| Box::new(Lives::new(rules, trace, wanted)));
        let (totals, requested) = Default::default();
        (!workload.is_plain()).then_some(Self { workload, lives, totals, requested })
    }

    pub fn follows_lives(&self) -> bool {
        self.lives.is_some()
    }

    pub fn add_to(&mut self, batch: &mut Batch) -> Result<(), Problem> {
        if let Some(lives) = &mut self.lives {
            return lives.follow(batch);
        }
        let is_around = self.workload.writes == Some(Writes::Around);
        for chunk in batch.chunks_mut() {
            if chunk.actions.is_empty() {
                mark_writes(chunk, chunk.ids.len());
            }
            if is_around {
                chunk.actions.iter_mut().for_each(|it| *it = it.staying_out(*it == Action::WRITE));
            }
            if self.workload.read_ahead.is_some() {
                self.count_requested(chunk);
            }
        }
        Ok(())
    }

    fn count_requested(&mut self, chunk: &Chunk) {
        self.requested.grow(chunk.objects);
        for at in (0..chunk.ids.len()).filter(|&at| chunk.actions[at].is_request()) {
            let is_new =
                u64::from(std::mem::replace(&mut self.requested[chunk.ids[at] as usize], 1) == 0);
            let size = chunk.sizes.get(at).copied().unwrap_or(0);
            self.totals.requests += 1;
            self.totals.objects += is_new;
            self.totals.footprint = self.totals.footprint.saturating_add(is_new * size);
        }
    }

    /// What shares are taken of, if the events are not all requests.
    pub fn totals(&self) -> Option<Totals> {
        let totals = self.lives.as_ref().map_or(self.totals, |lives| lives.totals());
        self.workload.adds_events().then_some(totals)
    }

    /// The orders to expire that were acted on.
    pub fn expire_orders(&self) -> u64 {
        self.lives.as_ref().map_or(0, |lives| lives.expire_orders)
    }

    /// The most bytes held once `more` objects have been added.
    pub fn memory(&self, more: u64) -> u64 {
        match &self.lives {
            Some(lives) => lives.memory(more),
            None if self.requested.is_empty() => 0,
            None => footprint(self.requested.len() as u64 + more),
        }
    }
}

/// Gives a chunk of so many requests the actions of its writes column.
fn mark_writes(chunk: &mut Chunk, requests: usize) {
    let action = |&op: &Op| if op == Op::Write { Action::WRITE } else { Action::READ };
    chunk.values.actions.extend(chunk.values.ops.iter().map(action));
    chunk.actions.resize(requests, Action::READ);
}
