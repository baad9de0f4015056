//! Groups of options that several commands share.

use std::io::{self, IsTerminal};
use std::num::{NonZeroU64, NonZeroUsize};
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use missmark_harness::{Error, Resources, Size, Sweep, Warmup, parse_bytes};
use missmark_trace::{BlockSize, Location, Ops, ReadOptions, Sample, Trace};

use crate::progress;

/// A count, with optional underscores.
pub fn count(text: &str) -> Result<u64, String> {
    text.replace('_', "").parse().map_err(|_| "expected a whole number, such as 1000000".to_owned())
}

/// A count of at least 1.
pub fn positive(text: &str) -> Result<u64, String> {
    Some(count(text)?).filter(|&count| count > 0).ok_or_else(|| "it must be at least 1".to_owned())
}

#[derive(Args)]
#[command(next_help_heading = "Choosing the work")]
pub struct SweepArgs {
    /// Policies, or `all`, with parameters after colons (s3fifo:small=0.2); `missmark policies` lists them
    #[arg(
        short,
        long,
        value_name = "LIST",
        value_delimiter = ',',
        default_value = "lru,fifo,clock,sieve,s3fifo,arc,belady"
    )]
    pub policies: Vec<String>,
    /// Cache sizes: objects (1000), bytes (64MiB), or a share of the trace's objects (10%) or of
    /// their bytes (10%bytes)
    #[arg(
        short,
        long,
        value_name = "LIST",
        value_delimiter = ',',
        default_value = "0.1%,1%,10%",
        allow_negative_numbers = true
    )]
    pub sizes: Vec<String>,
    /// The first N requests, or N% of them, fill the cache and are not counted
    #[arg(long, value_name = "N")]
    pub warmup: Option<Warmup>,
    /// Seeds the randomized policies
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
}

impl SweepArgs {
    pub fn sizes(&self) -> Result<Vec<Size>, Error> {
        self.sizes.iter().map(|size| size.parse()).collect()
    }

    pub fn sweep(&self) -> Result<Sweep, Error> {
        self.sweep_at(self.sizes()?)
    }

    pub fn sweep_at(&self, sizes: Vec<Size>) -> Result<Sweep, Error> {
        let sweep = Sweep {
            policies: self.policies.iter().map(|name| name.parse()).collect::<Result<_, _>>()?,
            sizes,
            warmup: self.warmup.unwrap_or_default(),
            seed: self.seed,
            ..Sweep::default()
        };
        sweep.plan()?;
        Ok(sweep)
    }
}

/// A share from 0 to 1, as `0.05` or `5%`.
pub fn share(text: &str) -> Result<f64, &'static str> {
    // Moving the point in the text keeps 30% and 0.3 the same number.
    let number = text.strip_suffix('%').map_or(text.to_owned(), |percent| format!("{percent}e-2"));
    number
        .parse()
        .ok()
        .filter(|share| (0.0..=1.0).contains(share))
        .ok_or("expected a share up to 1, such as 0.05 or 5%")
}

fn rate(text: &str) -> Result<f64, &'static str> {
    Some(share(text)?).filter(|&rate| rate > 0.0).ok_or("it must be above 0")
}

#[derive(Args)]
pub struct SampleArgs {
    /// Estimate from this share of the objects, such as 0.01 or 1%, with the cache scaled to match
    #[arg(long, value_name = "RATE", value_parser = rate)]
    sample: Option<f64>,
}

impl SampleArgs {
    pub fn apply(&self, mut trace: Trace, seed: u64) -> Trace {
        trace.options.sample = self.sample.map(|rate| Sample { rate, seed });
        trace
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum OpsArg {
    All,
    Read,
    Write,
}

#[derive(Args)]
#[command(next_help_heading = "Reading the trace")]
pub struct ReadArgs {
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
    /// Split block and address traces into blocks of N bytes, or `none` [default: 4096]
    #[arg(long, value_name = "N", value_parser = block_size)]
    block_size: Option<BlockSize>,
    /// A table's key column: a header name, or a number from 1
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
    /// The file to read, in a tar archive that holds several
    #[arg(long, value_name = "NAME")]
    member: Option<String>,
    /// Go on past bad text lines, and say how many there were
    #[arg(long)]
    skip_bad_lines: bool,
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

impl ReadArgs {
    pub fn options(&self) -> ReadOptions {
        ReadOptions {
            format: self.format.clone(),
            key_column: self.key_col.clone(),
            size_column: self.size_col.clone(),
            time_column: self.time_col.clone(),
            op_column: self.op_col.clone(),
            header: (self.header || self.no_header).then_some(self.header),
            delimiter: self.delimiter,
            decimal_mark: self
                .decimal
                .as_ref()
                .map(|mark| if mark == "comma" { b',' } else { b'.' }),
            time_format: self.time_format.clone(),
            member: self.member.clone(),
            block_size: self.block_size,
            ops: match self.ops {
                OpsArg::All => Ops::All,
                OpsArg::Read => Ops::Read,
                OpsArg::Write => Ops::Write,
            },
            limit: self.limit,
            skip_bad_lines: self.skip_bad_lines,
            sample: None,
            bare: false,
        }
    }

    /// A trace for each file, or one for all of them under `--concat`.
    pub fn traces(&self, files: &[PathBuf]) -> Vec<Trace> {
        let mut traces: Vec<Trace> = Vec::new();
        for location in files.iter().map(Location::of_argument) {
            match traces.last_mut().filter(|_| self.concat) {
                Some(trace) => trace.append(location),
                None => traces.push(Trace::new(location, self.options())),
            }
        }
        traces
    }

    /// For a command that works on one trace.
    pub fn trace(&self, files: &[PathBuf]) -> Result<Trace, Error> {
        let [trace] = self.traces(files).try_into().map_err(|_| {
            Error::Usage(
                "this command takes one trace; to read several files as one, add --concat".into(),
            )
        })?;
        Ok(trace)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Resources")]
pub struct ResourceArgs {
    /// Threads to use [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// The most memory to use, such as 2GiB [default: most of what is free]
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes)]
    memory: Option<u64>,
    /// Where temporary files go [default: the system's folder]
    #[arg(long, value_name = "DIR")]
    temp_dir: Option<PathBuf>,
    /// Show no progress and no notes
    #[arg(short, long)]
    pub quiet: bool,
}

impl ResourceArgs {
    /// Progress bars are cleared when the result is dropped, so drop it before printing.
    pub fn resources(&self) -> Resources {
        Resources {
            threads: self.threads.map(usize::from),
            memory: self.memory,
            temp_dir: self.temp_dir.clone(),
            watcher: (!self.quiet && io::stderr().is_terminal()).then(progress::watcher),
        }
    }
}
