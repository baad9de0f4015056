//! The command line of a user's bench. Its options are those of `missmark bench`.

use std::path::PathBuf;

use clap::parser::ValueSource;
use clap::{ArgAction, CommandFactory, FromArgMatches, Parser};
use missmark_replay::refusal;

use super::runner::Runner;
use super::{TimingArgs, given};
use crate::{Bench, Error, Sweep, Trace, console};

/// Times this crate's cache on recorded traces, and guards it against regressions
#[derive(Parser)]
#[command(args_override_self = true, mut_arg("clients", |it| it.action(ArgAction::Set)))]
#[command(override_usage = "cargo bench --bench NAME -- [OPTIONS] [PART OF A TRACE'S NAME]")]
#[command(
    after_help = "The test runner's options, such as --list, --exact, --skip and --test, work too.\n\n\
    Exit status: 0 done, 1 the gate failed, 2 bad usage or bad input."
)]
pub struct Options {
    #[arg(hide = true)]
    filters: Vec<String>,
    /// Replay this, and not the bench's own traces
    #[arg(long, value_name = "FILE")]
    trace: Vec<PathBuf>,
    /// Objects (1000), bytes (64MiB) or shares (10%)
    #[arg(short, long, value_name = "LIST", value_delimiter = ',', action = ArgAction::Set)]
    sizes: Option<Vec<String>>,
    /// Set beside these policies [default: lru,belady]
    #[arg(short, long, value_name = "LIST", value_delimiter = ',', action = ArgAction::Set)]
    policies: Option<Vec<String>>,
    /// Replay writes, deletes and expiry too
    #[arg(long)]
    kv: bool,
    /// Do not count the first N requests, or N%
    #[arg(long, value_name = "N")]
    warmup: Option<String>,
    /// Copy this build there for --against, and stop
    #[arg(long, value_name = "FILE")]
    pub copy_to: Option<PathBuf>,
    /// Print the results as JSON
    #[arg(long, overrides_with = "markdown")]
    pub json: bool,
    /// Print tables for a pull request
    #[arg(long)]
    pub markdown: bool,
    /// Write the latencies as an HdrHistogram log
    #[arg(long, value_name = "FILE")]
    pub histogram: Option<PathBuf>,
    #[command(flatten)]
    timing: TimingArgs,
    #[command(flatten)]
    pub runner: Runner,
    /// Whether any option is meant for this bench in particular.
    #[arg(skip)]
    is_addressed: bool,
    /// Whether any is the test runner's.
    #[arg(skip)]
    has_runner: bool,
}

impl Options {
    pub fn of_process() -> Result<Self, clap::Error> {
        let (command, matches) = (Self::command(), Self::command().try_get_matches()?);
        let is_given = |it: &&clap::Arg| {
            matches.value_source(it.get_id().as_str()) == Some(ValueSource::CommandLine)
        };
        let given = || command.get_arguments().filter(|it| !it.is_positional()).filter(is_given);
        // The runner's options are the hidden ones.
        let (is_addressed, has_runner) =
            (given().any(|it| !it.is_hide_set()), given().any(clap::Arg::is_hide_set));
        let options = Self { is_addressed, has_runner, ..Self::from_arg_matches(&matches)? };
        match options.runner.color.as_deref() {
            Some("always") => anstream::ColorChoice::Always.write_global(),
            Some("never") => anstream::ColorChoice::Never.write_global(),
            _ => {}
        }
        Ok(options)
    }

    pub fn apply(&self, bench: Bench) -> Bench {
        let mut bench = self.timing.apply(bench, &Vec::from_iter(std::env::args_os().skip(1)));
        bench.sweep.sizes = self.sizes.clone().unwrap_or(bench.sweep.sizes);
        bench.sweep = given(bench.sweep, self.kv.then_some(true), Sweep::kv);
        bench.sweep = given(bench.sweep, self.warmup.as_ref(), Sweep::warmup);
        bench.for_scale =
            given(bench.for_scale, self.policies.as_ref(), |_, names| Sweep::new().policies(names));
        // `cargo test --all-targets` starts benches too, without `--bench`, to see that they work.
        let is_under_test = cfg!(debug_assertions) || self.has_runner;
        if self.runner.test || is_under_test && !self.runner.bench && !self.is_addressed {
            bench = bench.runs(1).latency(false).verify_limit(1);
        }
        bench
    }

    /// The traces to replay, given the bench's own.
    pub fn choose(&self, own: Vec<Trace>) -> Result<Vec<Trace>, Error> {
        let all =
            if self.trace.is_empty() { own } else { self.trace.iter().map(Trace::file).collect() };
        let names: Vec<_> = all.iter().map(Trace::name).collect();
        let chosen: Vec<_> =
            all.into_iter().filter(|it| self.runner.selects(&self.filters, &it.name())).collect();
        if chosen.is_empty() && !self.runner.list {
            let reason = format!("no trace is selected; they are {}", names.join(", "));
            // Cargo gives a filter to every target, but a gate must not pass by checking nothing.
            if self.is_addressed {
                return Err(refusal!(InvalidValue, "{reason}"));
            } else if self.runner.bench {
                console::note(&reason);
            }
        }
        Ok(chosen)
    }
}
