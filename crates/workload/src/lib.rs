//! From a trace's requests to the events that a cache sees. Internal to missmark: only what the
//! `missmark` library re-exports is a stable API.
//!
//! What is the same in every cache is worked out here, once, and becomes an `Action` for each event.

mod allocations;
mod deadlines;
mod events;
mod labels;
mod lives;
mod mark;
mod read_ahead;
mod terms;
mod unwritten;
mod weights;

use std::num::NonZeroU32;

pub use events::Events;
use missmark_message::{Reason, advise};
use missmark_server::Server;
use missmark_trace::{Columns, Description, Problem, Ttl};

/// How many requests before its turn a key's state is prefetched.
const AHEAD: usize = 24;

/// What a cache sees of a trace. By default every read and write is a request, and no more.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Workload {
    /// The rules of a key-value cache, if the workload is one.
    pub kv: Option<KeyValue>,
    /// How writes are handled, if the workload is a page cache or a disk cache.
    pub writes: Option<Writes>,
    /// How many blocks are read ahead. It needs `writes`.
    pub read_ahead: Option<NonZeroU32>,
    /// The rules of an LLM's prefix cache, if the workload is one.
    pub prefix: Option<Prefix>,
    /// Whether the tiers in front hand their victims down, and take what they ask for.
    pub exclusive: bool,
}

/// The rules of a prefix cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Prefix {
    /// The tokens in a block of a line that does not say, if not the format's own.
    pub block_tokens: Option<u32>,
    /// The bytes of a token, if capacities can be in bytes.
    pub token_bytes: Option<u64>,
    /// Whether a block may be resident in a tier in front.
    pub has_fronts: bool,
}

impl Prefix {
    /// The tokens in a block of this trace.
    pub fn block_tokens_in(self, trace: &Description) -> u64 {
        missmark_trace::mark::block_tokens(trace.first_line, self.block_tokens)
    }
}

/// The rules of a key-value cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct KeyValue {
    /// Which reads that miss are admitted.
    pub fill: Fill,
    /// The server whose allocations are the objects' weights. The events' column of TTLs then says
    /// when each life ends, in ticks.
    pub server: Option<Server>,
    /// The TTL of a key that the trace gives none.
    pub ttl: Ttl,
    /// Whether `ttl` is in seconds, and not in the unit of the trace's plain times.
    pub ttl_is_seconds: bool,
    /// The bytes that are added to every object.
    pub overhead: u64,
}

/// What a read that misses does in a key-value cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fill {
    /// It is admitted, and starts a life if its key has none.
    All,
    /// It is admitted if its key is alive. This is for a server's own log, where a write follows each
    /// miss of the logged server, and none follows a miss that only a smaller cache would have.
    Live,
    /// Nothing.
    None,
}

/// When a write reaches what lies behind the cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Writes {
    /// A write is passed on when its object leaves the cache.
    Back,
    /// A write is passed on at once.
    Through,
    /// A write is passed on at once, and is not admitted if it misses.
    Around,
}

impl Workload {
    /// The most blocks that can be read ahead.
    pub const MOST_AHEAD: u32 = 1 << 16;

    /// Whether it is just a stream of requests.
    pub fn is_plain(self) -> bool {
        self == Self::default()
    }

    /// The server, if the workload is one's.
    pub fn server(self) -> Option<Server> {
        self.kv?.server
    }

    /// Whether there are events that are not requests.
    pub fn adds_events(self) -> bool {
        self.kv.is_some() || self.read_ahead.is_some()
    }

    /// The columns to read, for a run that has `wanted` these.
    fn columns(self, wanted: Columns) -> Columns {
        match self.kv {
            Some(kv) => Columns {
                times: wanted.times || kv.ttl != Ttl::NONE,
                bare_sizes: wanted.sizes,
                ops: true,
                makeups: true,
                ttls: true,
                deletes: true,
                ..wanted
            },
            None => Columns { ops: wanted.ops || self.writes.is_some(), ..wanted },
        }
    }

    /// Refuses a trace that lacks what the workload needs.
    fn check(self, trace: &Description) -> Result<(), Problem> {
        let format = trace.format;
        let cause = match self.kv {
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

/// The places of the bits that are set, from the lowest.
#[inline(always)]
fn ones(mut bits: u64) -> impl Iterator<Item = usize> {
    (0..bits.count_ones()).map(move |_| {
        let place = bits.trailing_zeros() as usize;
        bits &= bits - 1;
        place
    })
}
