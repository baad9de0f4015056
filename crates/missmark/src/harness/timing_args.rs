//! The options that `missmark bench` and a user's bench share. One that is absent changes nothing.

use std::ffi::OsStr;
use std::path::PathBuf;

use clap::Args;

use crate::{Bench, Measure, Percentile, parse};

/// Calls a builder's method if its option was given.
pub fn given<B, T>(builder: B, option: Option<T>, set: impl FnOnce(B, T) -> B) -> B {
    match option {
        Some(value) => set(builder, value),
        None => builder,
    }
}

#[derive(Args)]
#[command(next_help_heading = "Timing, and the regression gate")]
pub struct TimingArgs {
    /// Timed runs of each, after one that is not counted; a gate makes at least 10 [default: 11]
    #[arg(long, value_name = "N", value_parser = parse::count)]
    runs: Option<u64>,
    /// Time each real cache with each of these numbers of threads, which share it and the trace
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    clients: Vec<usize>,
    /// Leave out the pass that times single requests
    #[arg(long)]
    no_latency: bool,
    /// Save the results as a baseline, unless a check fails
    #[arg(long, value_name = "FILE")]
    pub save: Option<PathBuf>,
    /// Compare with a saved baseline
    #[arg(long, value_name = "FILE")]
    pub baseline: Option<PathBuf>,
    /// Compare with another build, run in turns with this one
    #[arg(long, value_name = "BINARY", conflicts_with_all = ["baseline", "save"])]
    against: Option<PathBuf>,
    /// The slowdown that is allowed [default: 10%]
    #[arg(long, value_name = "PERCENT", value_parser = parse::percentage)]
    threshold: Option<f64>,
    /// What a slowdown is measured in: time, instructions or callgrind [default: time]
    #[arg(long, value_name = "WHAT", value_parser = parse::measure)]
    measure: Option<Measure>,
    /// The points by which a hit ratio may fall [default: none with a model, otherwise 0.5%]
    #[arg(long, value_name = "PERCENT", value_parser = parse::percentage)]
    hit_tolerance: Option<f64>,
    /// Gate the latency at --percentile too, and allow it this rise
    #[arg(long, value_name = "PERCENT", value_parser = parse::percentage)]
    tail_threshold: Option<f64>,
    /// p50, p90, p99 or p999 [default: p99]
    #[arg(long, value_parser = parse::percentile)]
    percentile: Option<Percentile>,
    /// Fail if the noise stays too high to tell
    #[arg(long)]
    strict: bool,
    /// Seconds to spend on further runs when the noise is too high to tell [default: 30]
    #[arg(long, value_name = "SECONDS")]
    patience: Option<u64>,
}

impl TimingArgs {
    /// `arguments` are those with which another build is started.
    pub fn apply(&self, mut bench: Bench, arguments: &[impl AsRef<OsStr>]) -> Bench {
        bench = given(bench, self.runs.map(|it| it as usize), Bench::runs);
        bench =
            given(bench, Some(self.clients.clone()).filter(|it| !it.is_empty()), Bench::clients);
        bench = given(bench, self.no_latency.then_some(false), Bench::latency);
        bench = given(bench, self.save.as_ref(), Bench::save);
        bench = given(bench, self.baseline.as_ref(), Bench::baseline);
        bench = given(bench, self.threshold, Bench::threshold);
        bench = given(bench, self.measure, Bench::measure_by);
        bench = given(bench, self.hit_tolerance, Bench::hit_tolerance);
        bench = given(bench, self.tail_threshold, Bench::tail_threshold);
        bench = given(bench, self.percentile, Bench::percentile);
        bench = given(bench, self.strict.then_some(true), Bench::strict);
        bench = given(bench, self.patience.map(|it| it as f64), Bench::patience);
        given(bench, self.against.as_ref(), |bench, program| bench.against(program, arguments))
    }
}
