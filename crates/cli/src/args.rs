//! Groups of options that several commands share.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use clap::Args;
use missmark_harness::{Choice, Error, Resources, Size, Sweep, Warmup, parse_bytes};
use missmark_policy::Recipe;
use missmark_trace::{Sampling, Trace};

use crate::progress;
pub use crate::read_args::{FileArgs, ReadArgs};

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
    /// The policies that the list calls `@0`, `@1` and so on.
    #[arg(skip)]
    pub own: Vec<Recipe>,
}

impl SweepArgs {
    pub fn sizes(&self) -> Result<Vec<Size>, Error> {
        self.sizes.iter().map(|size| size.parse()).collect()
    }

    pub fn sweep(&self) -> Result<Sweep, Error> {
        self.sweep_at(self.sizes()?)
    }

    pub fn sweep_at(&self, sizes: Vec<Size>) -> Result<Sweep, Error> {
        let choose = |name: &String| {
            let own = name.strip_prefix('@').and_then(|at| self.own.get(at.parse::<usize>().ok()?));
            own.map_or_else(|| name.parse(), |recipe| Ok(Choice::One(recipe.clone())))
        };
        let sweep = Sweep {
            policies: self.policies.iter().map(choose).collect::<Result<_, _>>()?,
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
        trace.options.sample = self.sample.map(|rate| Sampling { rate, seed });
        trace
    }
}

#[derive(Args)]
#[command(next_help_heading = "Resources")]
pub struct ResourceArgs {
    /// Threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = positive)]
    threads: Option<u64>,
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
            threads: self.threads.map(|threads| threads as usize),
            memory: self.memory,
            temp_dir: self.temp_dir.clone(),
            watcher: (!self.quiet && io::stderr().is_terminal()).then(progress::watcher),
        }
    }
}
