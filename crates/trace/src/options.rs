//! What the user and the command say about how to read a trace.

use std::fmt;
use std::num::NonZeroU64;
use std::path::PathBuf;

use missmark_message::{Setting, setting};

use crate::Op;

/// The user's choices. The default recognises everything from the content.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    /// A name from [`crate::format::FORMATS`].
    pub format: Option<String>,
    /// A table's key column: a header name or a number from 1, or several parted by commas.
    pub key_column: Option<String>,
    /// A table's size column, or `none`.
    pub size_column: Option<String>,
    /// A table's time column, or `none`.
    pub time_column: Option<String>,
    /// A table's operation column, or `none`.
    pub op_column: Option<String>,
    /// A table's column of times to live, or `none`.
    pub ttl_column: Option<String>,
    /// A table's column of offsets, which makes it a block trace.
    pub offset_column: Option<String>,
    /// A table's column that says how many requests a row stands for.
    pub count_column: Option<String>,
    /// Each request's group, cost and prediction.
    pub annotations: crate::Annotations,
    /// The bytes in a unit of a table's offsets and sizes.
    pub unit: Option<NonZeroU64>,
    /// The bytes in a unit of a table's offsets alone.
    pub offset_unit: Option<NonZeroU64>,
    /// The bytes in a unit of a table's sizes alone.
    pub size_unit: Option<NonZeroU64>,
    /// Whether a table's offsets are hex even without `0x`.
    pub hex: bool,
    /// What a table's operations mean, as in `0=read,1=write,2=skip`.
    pub op_names: Option<String>,
    /// Whether a table has a header row.
    pub header: Option<bool>,
    /// What parts a table's fields.
    pub delimiter: Option<u8>,
    /// What starts the fraction of a table's numbers: `.` or `,`.
    pub decimal_mark: Option<u8>,
    /// How a table spells its dates, in `strftime` notation.
    pub time_format: Option<String>,
    /// The unit of plain times and TTLs: `s`, `ms`, `us` or `ns`.
    pub time_unit: Option<String>,
    /// The file to read in a tar or zip archive.
    pub member: Option<String>,
    /// How block and address traces are split.
    pub block_size: Option<BlockSize>,
    /// Which operations are requests.
    pub ops: Ops,
    /// Read no more than this many requests.
    pub limit: Option<u64>,
    /// Keep only some of the objects.
    pub sample: Option<crate::Sampling>,
    /// Count bad text lines instead of stopping at the first.
    pub skip_bad_lines: bool,
    /// Keep a request whose size, time or TTL cannot be read, without that field, and warn. For
    /// commands that only describe a trace, so that they take every file that can be replayed.
    pub lenient: bool,
    /// Keep a request whose TTL cannot be read, without the TTL, and warn.
    pub lenient_ttls: bool,
    /// What is replayed beside the reads.
    pub replayed: Replayed,
    /// What the cache held when the trace began.
    pub preload: Option<std::sync::Arc<crate::Preload>>,
    /// The server whose log is being recorded.
    pub server: Option<crate::SharedFacts>,
    /// Files to be read only so far, in bytes, however they have grown since.
    pub lengths: Vec<(PathBuf, u64)>,
}

/// What a run replays beside a stream of reads, as far as a format or a count depends on it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Replayed {
    /// Whether writes are told from reads.
    pub writes: bool,
    /// Whether keys have lives, as in a key-value cache. Only reads are requests then.
    pub lives: bool,
    /// Whether a key that is given no TTL gets one.
    pub usual_ttl: bool,
    /// Whether prompts are replayed as a prefix cache sees them. The limit then counts prompts.
    pub prompts: bool,
    /// The tokens in a block of a prompt that does not say.
    pub block_tokens: Option<u32>,
}

impl ReadOptions {
    /// The options that choose a column, and whether each was given.
    pub(crate) fn columns(&self) -> [(Setting, bool); 7] {
        [
            (setting::KEY_COLUMN, &self.key_column),
            (setting::SIZE_COLUMN, &self.size_column),
            (setting::TIME_COLUMN, &self.time_column),
            (setting::OP_COLUMN, &self.op_column),
            (setting::TTL_COLUMN, &self.ttl_column),
            (setting::OFFSET_COLUMN, &self.offset_column),
            (setting::COUNT_COLUMN, &self.count_column),
        ]
        .map(|(setting, column)| {
            (setting, column.is_some() && !(setting == setting::TTL_COLUMN && self.ignore_ttls()))
        })
    }

    /// Whether TTLs are to be left out, which any format allows.
    pub(crate) fn ignore_ttls(&self) -> bool {
        self.ttl_column.as_ref().is_some_and(|name| name.eq_ignore_ascii_case("none"))
    }

    /// Whether an option was given that only a table has.
    pub(crate) fn describe_a_table(&self) -> bool {
        self.columns().iter().any(|(_, given)| *given)
    }
}

/// How a request for a range of bytes becomes requests for objects.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BlockSize {
    /// One request for each block of this many bytes that it covers.
    Bytes(NonZeroU64),
    /// One request, keyed by its start.
    Whole,
}

impl fmt::Display for BlockSize {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bytes(size) => write!(f, "split into blocks of {size} bytes"),
            Self::Whole => f.write_str("requests kept whole"),
        }
    }
}

impl Default for BlockSize {
    fn default() -> Self {
        Self::Bytes(const { NonZeroU64::new(4096).unwrap() })
    }
}

/// Which operations count as requests.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ops {
    /// Reads and writes.
    #[default]
    All,
    /// Reads, and requests that name no operation.
    Read,
    /// Writes.
    Write,
}

impl Ops {
    /// Whether a request with this operation counts.
    #[inline(always)]
    pub(crate) fn keeps(self, op: Op) -> bool {
        self == Self::All || (self == Self::Write) == (op == Op::Write)
    }
}

/// How much is read at a time. It changes speed and memory, never a result.
#[derive(Clone, Copy, Debug)]
pub struct Batching {
    /// Chunks in a batch.
    pub chunks: usize,
    /// Bytes that a decompressor may decode ahead in parallel.
    pub ahead_bytes: usize,
}

impl Batching {
    /// The batches for feeding `consumers` simulations within `budget` bytes.
    ///
    /// Many simulations push each other out of the processor's caches, so each should get a long
    /// turn. A single one does better with short batches, which start and drain the pipeline sooner.
    pub fn new(consumers: usize, budget: u64) -> Self {
        // Batches do not grow on with the threads, or a trace would be too few for stages to overlap.
        let wanted = rayon::current_num_threads().max(consumers / 2).clamp(2, 8);
        let affordable = (budget >> 26).max(1) as usize;
        Self { chunks: wanted.min(affordable), ahead_bytes: (budget / 16).min(1 << 30) as usize }
    }
}

impl Default for Batching {
    fn default() -> Self {
        Self::new(1, 1 << 30)
    }
}
