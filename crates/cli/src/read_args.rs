//! The options that say how a trace is read.

use std::num::NonZeroU64;
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use missmark_harness::{Error, parse_bytes};
use missmark_trace::{BlockSize, Location, Ops, ReadOptions, Trace};

use crate::args::positive;

#[derive(Clone, Copy, ValueEnum)]
enum OpsArg {
    All,
    Read,
    Write,
}

/// What applies to every format.
#[derive(Args)]
#[command(next_help_heading = "Reading the trace")]
pub struct FileArgs {
    /// The format, if it is not recognised; `missmark formats` lists them
    #[arg(long, value_name = "NAME")]
    format: Option<String>,
    /// Read the files one after another as one trace
    #[arg(long)]
    concat: bool,
    /// Read only the first N requests, warm-up included
    #[arg(long, value_name = "N", value_parser = positive)]
    limit: Option<u64>,
    /// Which operations are requests; one that names none is a read
    #[arg(long, value_enum, ignore_case = true, default_value = "all")]
    ops: OpsArg,
    /// The file to read, in a tar archive that holds several
    #[arg(long, value_name = "NAME")]
    member: Option<String>,
    /// Go on past bad text lines, and say how many there were
    #[arg(long)]
    skip_bad_lines: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Reading the trace")]
pub struct ReadArgs {
    #[command(flatten)]
    file: FileArgs,
    /// Split block and address traces into blocks of N bytes, or `none` [default: 4096]
    #[arg(long, value_name = "N", value_parser = block_size)]
    block_size: Option<BlockSize>,
    /// A table's key column: a header name or a number from 1, or several parted by commas
    #[arg(long, value_name = "COLUMN")]
    key_col: Option<String>,
    /// Its size column, or `none`
    #[arg(long, value_name = "COLUMN")]
    size_col: Option<String>,
    /// Its time column, or `none`
    #[arg(long, value_name = "COLUMN")]
    time_col: Option<String>,
    /// Its operation column, or `none`
    #[arg(long, value_name = "COLUMN")]
    op_col: Option<String>,
    /// Its column of times to live, or `none`
    #[arg(long, value_name = "COLUMN")]
    ttl_col: Option<String>,
    /// Its column of offsets: rows are then split into blocks, and the key names the volume
    #[arg(long, value_name = "COLUMN")]
    offset_col: Option<String>,
    /// The bytes in a unit of the offsets and sizes, such as 512 for sectors [default: 1]
    #[arg(long, value_name = "N", value_parser = parse_bytes)]
    unit: Option<u64>,
    /// Its column that says how many requests a row stands for
    #[arg(long, value_name = "COLUMN")]
    count_col: Option<String>,
    /// The table's first row names its columns
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// The table's first row is a request
    #[arg(long)]
    no_header: bool,
    /// What parts the table's fields: one character, `tab` or `space`
    #[arg(long, value_name = "C", value_parser = delimiter)]
    delimiter: Option<u8>,
    /// What starts the fraction of the table's numbers, where 1.234 could mean two things
    #[arg(long, value_name = "MARK", value_parser = ["point", "comma"])]
    decimal: Option<String>,
    /// How the table spells its dates, such as '%d/%m/%Y %H:%M:%S'
    #[arg(long, value_name = "FORMAT")]
    time_format: Option<String>,
}

fn block_size(text: &str) -> Result<BlockSize, Error> {
    if text.eq_ignore_ascii_case("none") {
        return Ok(BlockSize::Whole);
    }
    Ok(NonZeroU64::new(parse_bytes(text)?).map_or(BlockSize::Whole, BlockSize::Bytes))
}

fn delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        b"space" => Ok(b' '),
        &[byte] if !b"\"\r\n".contains(&byte) => Ok(byte),
        _ => Err("expected one ASCII character that is not a quote, or `tab` or `space`"),
    }
}

impl FileArgs {
    fn options(&self) -> ReadOptions {
        ReadOptions {
            format: self.format.clone(),
            member: self.member.clone(),
            ops: match self.ops {
                OpsArg::All => Ops::All,
                OpsArg::Read => Ops::Read,
                OpsArg::Write => Ops::Write,
            },
            limit: self.limit,
            skip_bad_lines: self.skip_bad_lines,
            ..ReadOptions::default()
        }
    }

    fn traces(&self, files: &[PathBuf], options: &ReadOptions) -> Vec<Trace> {
        let mut traces: Vec<Trace> = Vec::new();
        for location in files.iter().map(Location::of_argument) {
            match traces.last_mut().filter(|_| self.concat) {
                Some(trace) => trace.append(location),
                None => traces.push(Trace::new(location, options.clone())),
            }
        }
        traces
    }

    /// For a command that works on one trace.
    pub fn trace(&self, files: &[PathBuf]) -> Result<Trace, Error> {
        only(self.traces(files, &self.options()))
    }
}

impl ReadArgs {
    pub fn options(&self) -> ReadOptions {
        ReadOptions {
            key_column: self.key_col.clone(),
            size_column: self.size_col.clone(),
            time_column: self.time_col.clone(),
            op_column: self.op_col.clone(),
            ttl_column: self.ttl_col.clone(),
            offset_column: self.offset_col.clone(),
            count_column: self.count_col.clone(),
            unit: self.unit.and_then(NonZeroU64::new),
            header: (self.header || self.no_header).then_some(self.header),
            delimiter: self.delimiter,
            decimal_mark: self
                .decimal
                .as_ref()
                .map(|mark| if mark == "comma" { b',' } else { b'.' }),
            time_format: self.time_format.clone(),
            block_size: self.block_size,
            ..self.file.options()
        }
    }

    /// A trace for each file, or one for all of them under `--concat`.
    pub fn traces(&self, files: &[PathBuf]) -> Vec<Trace> {
        self.file.traces(files, &self.options())
    }

    /// For a command that works on one trace.
    pub fn trace(&self, files: &[PathBuf]) -> Result<Trace, Error> {
        only(self.traces(files))
    }
}

fn only(traces: Vec<Trace>) -> Result<Trace, Error> {
    let [trace] = traces.try_into().map_err(|_| {
        Error::Usage(
            "this command takes one trace; to read several files as one, add --concat".into(),
        )
    })?;
    Ok(trace)
}
