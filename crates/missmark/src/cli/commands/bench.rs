use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;
use missmark_trace::Location;
use missmark_trace::write::OutputFile;

use super::Exit;
use crate::cli::args::{ReadArgs, ResourceArgs, SweepArgs, given};
use crate::cli::output::{self, OutputArgs};
use crate::{Bench, Error, parse};

/// Time each policy, with its counts verified, and guard against regressions
#[derive(Args)]
#[command(mut_arg("sizes", |sizes| sizes.default_value("10%")))]
#[command(
    after_help = "Exits with 1 if a count is wrong or has changed, or a slowdown is clear.\n\
                        Example: missmark bench requests.mmt -p lru,sieve --against ./old-missmark"
)]
#[command(mut_args(crate::cli::args::hide_workload))]
pub struct BenchCommand {
    /// A trace file, compressed or not; - is standard input
    #[arg(required = true, value_name = "TRACE")]
    traces: Vec<PathBuf>,
    #[command(flatten)]
    sweep: SweepArgs,
    /// Timed runs of each policy, after one that is not counted; a gate makes at least 10
    #[arg(long, value_name = "N", default_value_t = 11, value_parser = clap::value_parser!(u64).range(1..=1000))]
    runs: u64,
    /// Check about this many requests against the reference model
    #[arg(long, value_name = "N", default_value_t = 10_000_000, value_parser = parse::count)]
    verify_limit: u64,
    /// Leave out the pass that times single requests
    #[arg(long, conflicts_with_all = ["histogram", "plot"])]
    no_latency: bool,
    #[command(flatten)]
    gate: GateArgs,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    output: OutputArgs,
    /// Print a table for a pull request
    #[arg(long, conflicts_with_all = ["json", "csv"])]
    markdown: bool,
    /// Write the latencies as an HdrHistogram log
    #[arg(long, value_name = "FILE")]
    histogram: Option<PathBuf>,
    /// Write latency by percentile as a figure
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    resources: ResourceArgs,
}

#[derive(Args)]
#[command(next_help_heading = "The regression gate")]
struct GateArgs {
    /// Save the results as a baseline, unless a check fails
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    /// Compare with a saved baseline
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Compare with another missmark binary, run in turns with this one
    #[arg(long, value_name = "BINARY", conflicts_with_all = ["baseline", "save"])]
    against: Option<PathBuf>,
    /// The slowdown that is allowed
    #[arg(long, value_name = "PERCENT", default_value = "10%", value_parser = threshold)]
    threshold: f64,
    /// Seconds to spend on further runs when the noise is too high to tell
    #[arg(long, value_name = "SECONDS", default_value_t = 30)]
    patience: u32,
}

fn threshold(text: &str) -> Result<f64, &'static str> {
    let percent = text.strip_suffix('%').unwrap_or(text).parse::<f64>().ok();
    // Without its sign, 0.1 could be a tenth of a percent or of the whole.
    let least = if text.ends_with('%') { 0.0 } else { 1.0 };
    percent
        .filter(|percent| (least..1e6).contains(percent))
        .map(|percent| percent / 100.0)
        .ok_or("expected a percentage, such as 10% or 0.5%")
}

impl BenchCommand {
    pub fn run(self, arguments: &[OsString]) -> Result<Exit, Error> {
        let trace = self.read.trace(&self.traces)?;
        if self.bench(arguments).serve(&trace)? {
            return Ok(Exit::Passed);
        }
        let mut kept = trace.0.parts().to_vec();
        kept.extend(self.gate.baseline.iter().chain(&self.gate.save).cloned().map(Location::File));
        let histogram =
            self.histogram.as_deref().map(|path| OutputFile::create(path, &kept)).transpose()?;
        let plot = self.plot.as_deref().map(|path| output::create_plot(path, &kept)).transpose()?;
        let results = self.bench(arguments).measure(&trace)?;
        if let Some(file) = histogram {
            file.write_whole(&results.histogram_log()?)?;
        }
        if let Some(file) = plot {
            file.write_whole(results.chart().figure()?.as_bytes())?;
        }
        self.output.note_summary(&results.summary, self.resources.quiet);
        let table =
            || if self.markdown { results.markdown(output::flag) } else { results.render() };
        // The verdict stands even if nobody reads the table to its end.
        let printed = self.output.print(results.fields(), table);
        results.warnings.iter().for_each(|warning| output::tell("warning:", warning));
        results.failures.iter().for_each(|failure| output::tell("failed:", failure));
        if results.failed() { Ok(Exit::Failed) } else { printed.map(|()| Exit::Passed) }
    }

    fn bench(&self, arguments: &[OsString]) -> Bench {
        let GateArgs { save, baseline, against, threshold, patience } = &self.gate;
        let mut bench = Bench::new(self.sweep.sweep(&self.resources))
            .runs(self.runs as usize)
            .verify_limit(self.verify_limit)
            .latency(!self.no_latency)
            .threshold(*threshold)
            .patience(f64::from(*patience));
        bench = given(bench, save.as_ref(), Bench::save);
        bench = given(bench, baseline.as_ref(), Bench::baseline);
        given(bench, against.as_ref(), |bench, program| bench.against(program, arguments))
    }
}
