//! How one file is to be read: where it is cut, what parses it, and what that yields.

use std::sync::Arc;

use super::Sample;
use super::lines::{LineFormat, Lines};
use crate::resolver::Resolver;
use crate::tally::Passed;
use crate::warnings::Heeds;
use crate::{BlockSize, Columns, Description, Problem, Records};

/// Turns blocks of whole records into [`Records`]. Blocks are parsed in any order, in parallel.
pub trait Parser: Send + Sync {
    /// Adds the block's records to `out`. A place in an error counts from the start of the block.
    fn parse(&self, block: &[u8], out: &mut Records) -> Result<(), Problem>;

    /// What must go over the parsed blocks in order, if anything.
    fn resolver(&self) -> Option<Box<dyn Resolver>> {
        None
    }

    /// How many bytes after a block bear on what its records mean.
    fn lookahead(&self) -> usize {
        0
    }

    /// The parser for a block that these bytes follow.
    fn before(&self, _ahead: &[u8]) -> Option<Arc<dyn Parser>> {
        None
    }

    /// The parser for what follows this block, if the block changes the layout of the records.
    fn after(&self, _block: &[u8]) -> Option<Arc<dyn Parser>> {
        None
    }
}

/// The length of the whole records at the start of a text that goes on.
pub type LastRecordEnd = Box<dyn Fn(&[u8]) -> Option<usize> + Send + Sync>;

/// Where a file may be cut into blocks.
pub enum Framing {
    /// After every `record` bytes. `records` is where they start and how many a header promises.
    Fixed {
        record: usize,
        records: Option<(u64, u64)>,
    },
    Lines,
    /// After a line, which may be longer than a block.
    LongLines,
    /// Where the format says: its records span lines, or share them.
    Custom(LastRecordEnd),
}

impl Framing {
    /// How many bytes of `window` are whole records. The file's last line needs no end.
    pub fn whole_records(&self, window: &[u8], ends_the_file: bool) -> usize {
        match self {
            Self::Fixed { record, .. } => window.len() / record * record,
            _ if ends_the_file => window.len(),
            Self::Lines | Self::LongLines => crate::text::last_line_end(window).unwrap_or(0),
            Self::Custom(last_record_end) => last_record_end(window).unwrap_or(0),
        }
    }
}

/// What comes before the first record.
#[derive(Clone, Copy, Default)]
pub struct Preamble {
    pub bytes: usize,
    pub title_lines: u64,
    pub header_lines: u64,
    pub blank_lines: u64,
}

impl Preamble {
    pub fn lines(self) -> u64 {
        self.title_lines + self.header_lines + self.blank_lines
    }

    /// A block with no requests, which has its lines counted.
    pub fn as_records(self) -> Records {
        let mut records = Records::default();
        records.pass_over(Passed::Title, self.title_lines);
        records.pass_over(Passed::Header, self.header_lines);
        records.pass_over(Passed::Blank, self.blank_lines);
        records
    }
}

/// What the times of a format count.
#[derive(Clone, Copy, Default)]
pub struct Tick {
    /// A tick is `10^-decimals` of the unit.
    pub decimals: u8,
    pub is_seconds: bool,
}

/// How to read one file.
pub struct Plan {
    pub parser: Arc<dyn Parser>,
    pub framing: Framing,
    pub columns: Columns,
    pub tick: Tick,
    pub preamble: Preamble,
    pub heeds: Heeds,
    /// Whether a key is the number of a block, so that the next key is the next block.
    pub has_blocks: bool,
    /// As [`Description::first_line`].
    pub first_line: u64,
    /// Choices that the user should see.
    pub details: Vec<String>,
}

impl Plan {
    pub fn new(parser: impl Parser + 'static, framing: Framing, columns: Columns) -> Self {
        Self {
            parser: Arc::new(parser),
            heeds: Heeds { lines: !matches!(framing, Framing::Fixed { .. }), ..Heeds::default() },
            framing,
            columns,
            tick: Tick::default(),
            preamble: Preamble::default(),
            has_blocks: false,
            first_line: 0,
            details: Vec::new(),
        }
    }

    pub fn lines(format: impl LineFormat + 'static, columns: Columns) -> Self {
        Self::new(Lines(format), Framing::Lines, columns)
    }

    /// The plan for a file of nothing but records of this many bytes.
    pub fn fixed(parser: impl Parser + 'static, record: usize, columns: Columns) -> Self {
        Self::new(parser, Framing::Fixed { record, records: None }, columns)
    }

    /// Marks a block or address format: it has sizes and operations, and its requests are split.
    pub fn in_blocks(mut self, sample: &Sample<'_>) -> Self {
        self.heeds.blocks = true;
        self.has_blocks = sample.options.block_size != Some(BlockSize::Whole);
        self.columns = Columns { sizes: true, ops: true, deletes: true, ..self.columns };
        self.with_detail(sample.options.block_size.unwrap_or_default().to_string())
    }

    /// Marks a format with times, in units of `10^-decimals` seconds.
    pub fn timed(self, decimals: u8) -> Self {
        self.timed_in(Tick { decimals, is_seconds: true })
    }

    pub fn timed_in(self, tick: Tick) -> Self {
        Self { columns: Columns { times: true, ..self.columns }, tick, ..self }
    }

    pub fn with_detail(mut self, detail: impl Into<String>) -> Self {
        self.details.push(detail.into());
        self
    }

    /// Whether a request may lack its size. Only text can leave a size out, and a block is always
    /// as large as any other.
    pub fn sizes_may_be_unknown(&self) -> bool {
        self.heeds.lines && !self.heeds.blocks
    }

    /// Says what the plan has found out.
    pub fn describe(&mut self, description: &mut Description) {
        description.details = std::mem::take(&mut self.details);
        description.columns = self.columns;
        description.time_decimals = self.tick.decimals;
        description.times_are_seconds = self.tick.is_seconds;
        description.heeds = self.heeds;
        description.first_line = self.first_line;
        description.has_blocks = self.has_blocks;
    }
}
