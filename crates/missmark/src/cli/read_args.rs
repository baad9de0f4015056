//! The options that say how a trace is read.

use std::num::NonZeroU64;
use std::path::{Path, PathBuf};

use clap::Args;
use missmark_replay::refusal;

use super::args::given;
use crate::{DecimalMark, Error, Ops, Trace, parse};

/// Named, as clap gives a plain `Option` inside another a meaning of its own.
type BlockSize = Option<NonZeroU64>;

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
    #[arg(long, value_name = "N", value_parser = parse::count)]
    limit: Option<u64>,
    /// Which operations are requests: all, read or write. One that names none is a read [default: all]
    #[arg(long, value_parser = parse::ops)]
    ops: Option<Ops>,
    /// The file to read, in a tar or zip archive that holds several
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
    #[arg(long, value_name = "N", value_parser = parse::block_size)]
    block_size: Option<BlockSize>,
    /// A table's key column: a header name or a number from 1, or several parted by commas
    #[arg(long, value_name = "COLUMN")]
    key_col: Option<String>,
    #[command(flatten)]
    table: TableArgs,
    /// The table's time column, or `none`
    #[arg(long, value_name = "COLUMN")]
    time_col: Option<String>,
    /// Its column of times to live, or `none`
    #[arg(long, value_name = "COLUMN")]
    ttl_col: Option<String>,
    /// Its column that says how many requests a row stands for
    #[arg(long, value_name = "COLUMN")]
    count_col: Option<String>,
    /// Its column of what a request costs if it misses, in any unit
    #[arg(long, value_name = "COLUMN")]
    cost_col: Option<String>,
    /// Its column of predicted next uses, for predictor=column: the numbers of those requests, from 1
    #[arg(long, value_name = "COLUMN")]
    prediction_col: Option<String>,
    /// How the table spells its dates, such as '%d/%m/%Y %H:%M:%S'
    #[arg(long, value_name = "FORMAT")]
    time_format: Option<String>,
    /// The unit of the trace's times and TTLs, where they are plain numbers: s, ms, us or ns
    #[arg(long, value_name = "UNIT")]
    time_unit: Option<String>,
}

/// What a table of addresses takes, as any other does.
#[derive(Args)]
#[command(next_help_heading = "Reading the trace")]
pub struct TableArgs {
    /// A table's column of offsets or addresses; a key then names the volume
    #[arg(long, value_name = "COLUMN")]
    offset_col: Option<String>,
    /// The offsets are hex, even without 0x
    #[arg(long)]
    hex: bool,
    /// The table's size column, or `none`
    #[arg(long, value_name = "COLUMN")]
    size_col: Option<String>,
    /// The bytes in a unit of the offsets, such as 512 for sectors [default: 1]
    #[arg(long, value_name = "N", value_parser = parse::bytes)]
    offset_unit: Option<NonZeroU64>,
    /// The bytes in a unit of the sizes [default: 1]
    #[arg(long, value_name = "N", value_parser = parse::bytes)]
    size_unit: Option<NonZeroU64>,
    /// Both of those, for a table with offsets
    #[arg(long, value_name = "N", value_parser = parse::bytes)]
    unit: Option<NonZeroU64>,
    /// The table's operation column, or `none`
    #[arg(long, value_name = "COLUMN")]
    op_col: Option<String>,
    /// What its operations mean, as in 0=read,1=write: read, write, fetch, delete or skip
    #[arg(long, value_name = "LIST")]
    op_names: Option<String>,
    /// The table's first row names its columns
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// The table's first row is a request
    #[arg(long)]
    no_header: bool,
    /// What parts the table's fields: one character, `tab` or `space`
    #[arg(long, value_name = "C", value_parser = parse::delimiter)]
    delimiter: Option<u8>,
    /// What starts the fraction of the table's numbers, where 1.234 could mean two things: point or comma
    #[arg(long, value_name = "MARK", value_parser = parse::decimal_mark)]
    decimal: Option<DecimalMark>,
}

impl TableArgs {
    pub fn apply(&self, mut trace: Trace) -> Trace {
        trace = given(trace, self.offset_col.as_ref(), Trace::offset_column);
        trace = given(trace, self.hex.then_some(true), Trace::hex);
        trace = given(trace, self.size_col.as_ref(), Trace::size_column);
        trace = given(trace, self.offset_unit, Trace::offset_unit);
        trace = given(trace, self.size_unit, Trace::size_unit);
        trace = given(trace, self.unit, Trace::unit);
        trace = given(trace, self.op_col.as_ref(), Trace::op_column);
        trace = given(trace, self.op_names.as_deref(), Trace::op_names);
        trace = given(trace, (self.header || self.no_header).then_some(self.header), Trace::header);
        trace = given(trace, self.delimiter, Trace::delimiter);
        given(trace, self.decimal, Trace::decimal_mark)
    }
}

/// A file, or standard input for `-`.
pub fn open(file: &Path) -> Trace {
    if file.as_os_str() == "-" { Trace::stdin() } else { Trace::file(file) }
}

impl FileArgs {
    pub fn apply(&self, mut trace: Trace) -> Trace {
        trace = given(trace, self.ops, Trace::ops);
        trace = given(trace, self.skip_bad_lines.then_some(true), Trace::skip_bad_lines);
        trace = given(trace, self.format.as_deref(), Trace::format);
        trace = given(trace, self.member.as_deref(), Trace::member);
        given(trace, self.limit, Trace::limit)
    }

    /// A trace for each file, or one for all of them under `--concat`.
    fn traces(&self, files: &[PathBuf]) -> Vec<Trace> {
        let mut traces: Vec<Trace> = Vec::new();
        for file in files {
            let trace = match traces.pop_if(|_| self.concat) {
                Some(trace) if file.as_os_str() == "-" => trace.then_stdin(),
                Some(trace) => trace.then(file),
                None => self.apply(open(file)),
            };
            traces.push(trace);
        }
        traces
    }

    /// For a command that works on one trace.
    pub fn trace(&self, files: &[PathBuf]) -> Result<Trace, Error> {
        only(self.traces(files))
    }
}

impl ReadArgs {
    pub fn joins_files(&self) -> bool {
        self.file.concat
    }

    /// Sets the options that were given, and leaves the others as they are.
    pub fn apply(&self, mut trace: Trace) -> Trace {
        trace = self.file.apply(trace);
        trace = given(trace, self.block_size, Trace::block_size);
        trace = given(trace, self.key_col.as_ref(), Trace::key_column);
        trace = self.table.apply(trace);
        trace = given(trace, self.time_col.as_ref(), Trace::time_column);
        trace = given(trace, self.ttl_col.as_ref(), Trace::ttl_column);
        trace = given(trace, self.count_col.as_ref(), Trace::count_column);
        trace = given(trace, self.cost_col.as_ref(), Trace::cost_column);
        trace = given(trace, self.prediction_col.as_ref(), Trace::prediction_column);
        trace = given(trace, self.time_unit.as_deref(), Trace::time_unit);
        given(trace, self.time_format.as_deref(), Trace::time_format)
    }

    /// A trace for each file, or one for all of them under `--concat`.
    pub fn traces(&self, files: &[PathBuf]) -> Vec<Trace> {
        self.file.traces(files).into_iter().map(|trace| self.apply(trace)).collect()
    }

    /// For a command that works on one trace.
    pub fn trace(&self, files: &[PathBuf]) -> Result<Trace, Error> {
        only(self.traces(files))
    }
}

pub fn only(traces: Vec<Trace>) -> Result<Trace, Error> {
    let [trace] = traces.try_into().map_err(|_| {
        refusal!(
            Conflict,
            "this command takes one trace; to read several files as one, add --concat"
        )
    })?;
    Ok(trace)
}
