//! The formats, one file each, and the registry that help, recognition and tests read.

mod alibaba;
mod arc;
mod bare;
mod binary;
mod blkparse;
mod champsim;
mod csv;
mod din;
mod fio;
mod integer_rows;
mod keys;
mod lackey;
mod lcs;
mod meta;
mod mooncake;
mod msr;
pub(crate) mod oracle_general;
mod parse_all;
mod pin;
mod recognise;
mod scsi;
mod spc;
mod table;
mod tencent;
mod time_id_size;
mod twitter;
mod ucsd;
mod vscsi;

pub use parse_all::parse_all;
pub(crate) use recognise::{Fit, Sample, choose};

use crate::text::{LineFormat, Lines};
use crate::{BlockSize, Columns, Problem, Records};

/// Every format, in the order shown to users.
pub const FORMATS: &[&Format] = &[
    &crate::packed::FORMAT,
    &oracle_general::FORMAT,
    &keys::FORMAT,
    &csv::FORMAT,
    &twitter::FORMAT,
    &meta::FORMAT,
    &msr::FORMAT,
    &spc::FORMAT,
    &alibaba::FORMAT,
    &tencent::FORMAT,
    &lcs::FORMAT,
    &vscsi::FORMAT,
    &arc::FORMAT,
    &time_id_size::FORMAT,
    &blkparse::FORMAT,
    &fio::FORMAT,
    &mooncake::FORMAT,
    &lackey::FORMAT,
    &din::FORMAT,
    &champsim::FORMAT,
    &champsim::CLOUDSUITE,
    &ucsd::FORMAT,
    &pin::FORMAT,
    &bare::U32BE,
    &bare::U32LE,
    &bare::U64BE,
    &bare::U64LE,
];

/// Those whose records are memory accesses.
pub(crate) const ADDRESS_FORMATS: &[&Format] = &[
    &lackey::FORMAT,
    &din::FORMAT,
    &champsim::FORMAT,
    &champsim::CLOUDSUITE,
    &ucsd::FORMAT,
    &pin::FORMAT,
];

/// A way of storing a trace.
pub struct Format {
    /// What `--format` takes.
    pub name: &'static str,
    /// What it is, in a line.
    pub summary: &'static str,
    /// Its fields and how they become requests.
    pub layout: &'static str,
    /// A small valid file; empty for a binary format.
    pub example: &'static str,
    /// Parts of a file's name, between dots, that suggest it.
    pub(crate) hints: &'static [&'static str],
    pub(crate) fit: fn(&Sample<'_>) -> Fit,
    pub(crate) reading: Reading,
}

impl Format {
    /// Whether its files are text.
    pub fn is_text(&self) -> bool {
        !self.example.is_empty()
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Reading {
    /// The file holds ids already.
    Packed,
    Parsed(fn(&Sample<'_>) -> Result<Plan, Problem>),
}

/// Finds a format by name, in any letter case.
pub fn find(name: &str) -> Result<&'static Format, Problem> {
    let plain = |name: &str| name.to_ascii_lowercase().replace(['-', '_'], "");
    let wanted = plain(name);
    FORMATS.iter().copied().find(|format| plain(format.name) == wanted).ok_or_else(|| {
        let names: Vec<_> = FORMATS.iter().map(|format| format.name).collect();
        let guess = (names.iter().map(|name| (strsim::jaro_winkler(&plain(name), &wanted), name)))
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .filter(|(likeness, _)| *likeness > 0.8)
            .map_or(String::new(), |(_, name)| format!(" did you mean {name}?"));
        let name = crate::text::quoted(name.as_bytes());
        Problem::new(format!("unknown format {name};{guess} --format takes {}", names.join(", ")))
    })
}

/// Turns blocks of whole records into [`Records`]. Blocks are parsed in any order, in parallel.
pub(crate) trait Parser: Send + Sync {
    /// A place in an error counts from the start of the block.
    fn parse(&self, block: &[u8], out: &mut Records) -> Result<(), Problem>;
}

/// The length of the whole rows at the start of a text that goes on.
pub(crate) type LastRowEnd = Box<dyn Fn(&[u8]) -> Option<usize> + Send + Sync>;

/// Where a file may be cut into blocks.
pub(crate) enum Framing {
    /// After every `record` bytes. `records` is where they start and how many a header promises.
    Fixed {
        record: usize,
        records: Option<(u64, u64)>,
    },
    Lines,
    /// After a row, which may span lines.
    Rows(LastRowEnd),
}

impl Framing {
    /// How many bytes of `window` are whole records. The file's last line needs no end.
    pub fn whole_records(&self, window: &[u8], ends_the_file: bool) -> usize {
        match self {
            Self::Fixed { record, .. } => window.len() / record * record,
            _ if ends_the_file => window.len(),
            Self::Lines => crate::text::last_line_end(window).unwrap_or(0),
            Self::Rows(last_row_end) => last_row_end(window).unwrap_or(0),
        }
    }
}

/// How to read one file.
pub(crate) struct Plan {
    pub parser: Box<dyn Parser>,
    pub framing: Framing,
    pub columns: Columns,
    pub time_decimals: u8,
    /// What comes before the first record.
    pub header_bytes: usize,
    pub header_lines: u64,
    /// Choices that the user should see.
    pub details: Vec<String>,
}

impl Plan {
    pub fn new(parser: impl Parser + 'static, framing: Framing, columns: Columns) -> Self {
        Self {
            parser: Box::new(parser),
            framing,
            columns,
            time_decimals: 0,
            header_bytes: 0,
            header_lines: 0,
            details: Vec::new(),
        }
    }

    pub fn lines(format: impl LineFormat + 'static, columns: Columns) -> Self {
        Self::new(Lines(format), Framing::Lines, columns)
    }

    /// Marks a block or address format: it has sizes and operations, and its requests are split.
    pub fn in_blocks(mut self, sample: &Sample<'_>) -> Self {
        self.details.push(match sample.options.block_size.unwrap_or_default() {
            BlockSize::Bytes(size) => format!("split into blocks of {size} bytes"),
            BlockSize::Whole => "requests kept whole".to_owned(),
        });
        Self { columns: Columns { sizes: true, ops: true, ..self.columns }, ..self }
    }

    /// Marks a format with times, in units of `10^-decimals` seconds.
    pub fn timed(self, time_decimals: u8) -> Self {
        Self { columns: Columns { times: true, ..self.columns }, time_decimals, ..self }
    }

    /// For a file of nothing but records of this many bytes.
    pub fn fixed(parser: impl Parser + 'static, record: usize, columns: Columns) -> Self {
        Self::new(parser, Framing::Fixed { record, records: None }, columns)
    }
}
