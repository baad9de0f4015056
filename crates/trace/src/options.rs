//! What the user and the command say about how to read a trace.

use std::num::NonZeroU64;

/// The user's choices. The default recognises everything from the content.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    /// A name from [`crate::format::FORMATS`].
    pub format: Option<String>,
    /// A table's key column: a header name, or a number from 1.
    pub key_column: Option<String>,
    /// Its size column, or `none`.
    pub size_column: Option<String>,
    /// Its time column, or `none`.
    pub time_column: Option<String>,
    /// Its operation column, or `none`.
    pub op_column: Option<String>,
    /// Whether a table has a header row.
    pub header: Option<bool>,
    /// What parts a table's fields.
    pub delimiter: Option<u8>,
    /// What starts the fraction of a table's numbers: `.` or `,`.
    pub decimal_mark: Option<u8>,
    /// How a table spells its dates, in `strftime` notation.
    pub time_format: Option<String>,
    /// The file to read in a tar archive.
    pub member: Option<String>,
    /// How block and address traces are split.
    pub block_size: Option<BlockSize>,
    /// Which operations are requests.
    pub ops: Ops,
    /// Read no more than this many requests.
    pub limit: Option<u64>,
    /// Keep only some of the objects.
    pub sample: Option<crate::Sample>,
    /// Count bad text lines instead of stopping at the first.
    pub skip_bad_lines: bool,
}

impl ReadOptions {
    /// Whether an option was given that only a table has.
    pub(crate) fn describe_a_table(&self) -> bool {
        [&self.key_column, &self.size_column, &self.time_column, &self.op_column]
            .iter()
            .any(|column| column.is_some())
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

/// The columns beside the ids: those that a trace has, or those that a command wants.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Columns {
    /// Each request's size.
    pub sizes: bool,
    /// Each request's time.
    pub times: bool,
    /// Whether each request is a write.
    pub ops: bool,
    /// Each object's original key.
    pub keys: bool,
}

impl Columns {
    /// Every column.
    pub const ALL: Self = Self { sizes: true, times: true, ops: true, keys: true };
    /// A trace of bare keys.
    pub const KEYS: Self = Self { sizes: false, times: false, ops: false, keys: true };

    /// The columns in both.
    #[must_use]
    pub fn and(self, other: Self) -> Self {
        Self {
            sizes: self.sizes && other.sizes,
            times: self.times && other.times,
            ops: self.ops && other.ops,
            keys: self.keys && other.keys,
        }
    }
}

/// How much is read at a time. It changes speed and memory, never a result.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    /// Chunks in a batch.
    pub chunks: usize,
    /// Bytes that a decompressor may decode ahead in parallel.
    pub ahead_bytes: usize,
}

impl Pace {
    /// The pace for feeding `consumers` simulations within `budget` bytes.
    ///
    /// Many simulations push each other out of the processor's caches, so each should get a long
    /// turn. A single one does better with short batches, which start and drain the pipeline sooner.
    pub fn new(consumers: usize, budget: u64) -> Self {
        let wanted = rayon::current_num_threads().max((consumers / 2).clamp(2, 8));
        let affordable = (budget >> 26).max(1) as usize;
        Self { chunks: wanted.min(affordable), ahead_bytes: (budget / 16).min(64 << 20) as usize }
    }
}

impl Default for Pace {
    fn default() -> Self {
        Self::new(1, 1 << 30)
    }
}
