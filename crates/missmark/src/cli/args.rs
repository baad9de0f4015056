//! Groups of options that several commands share.

use std::io::{self, IsTerminal};
use std::num::NonZeroU64;
use std::path::PathBuf;

use clap::Args;

use super::progress;
pub use super::read_args::{FileArgs, ReadArgs};
use crate::{Resources, Sweep, parse};

/// Calls a builder's method if its option was given.
pub fn given<B, T>(builder: B, option: Option<T>, set: impl FnOnce(B, T) -> B) -> B {
    match option {
        Some(value) => set(builder, value),
        None => builder,
    }
}

/// A list, as the default of an option.
pub fn listed(words: &[&str]) -> String {
    words.join(",")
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
        default_value = listed(Sweep::USUAL_POLICIES)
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
    pub warmup: Option<String>,
    /// Seeds the randomized policies
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
}

impl SweepArgs {
    pub fn sweep(&self, resources: &ResourceArgs) -> Sweep {
        let sweep = Sweep::new().policies(&self.policies).sizes(&self.sizes).seed(self.seed);
        given(sweep, self.warmup.as_ref(), Sweep::warmup).resources(resources.resources())
    }
}

#[derive(Args)]
pub struct SampleArgs {
    /// Estimate from this share of the objects, such as 0.01 or 1%, with the cache scaled to match
    #[arg(long, value_name = "RATE", value_parser = parse::share)]
    pub sample: Option<f64>,
}

#[derive(Args)]
#[command(next_help_heading = "Resources")]
pub struct ResourceArgs {
    /// Threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = parse::count)]
    threads: Option<u64>,
    /// The most memory to use, such as 2GiB [default: most of what is free]
    #[arg(long, value_name = "SIZE", value_parser = parse::bytes)]
    memory: Option<NonZeroU64>,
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
        let mut resources =
            given(Resources::new(), self.threads.map(|it| it as usize), Resources::threads);
        resources = given(resources, self.memory.map(u64::from), Resources::memory);
        resources = given(resources, self.temp_dir.as_ref(), Resources::temp_dir);
        let shows_progress = !self.quiet && io::stderr().is_terminal();
        given(resources, shows_progress.then(progress::watcher), Resources::watch)
    }
}
