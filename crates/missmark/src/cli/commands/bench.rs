use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;
use missmark_trace::Location;
use missmark_trace::write::OutputFile;

use super::Exit;
use crate::cli::args::{ReadArgs, ResourceArgs, SweepArgs, given};
use crate::cli::output::{self, OutputArgs};
use crate::{Bench, Error, Measure, Percentile, parse};

/// Time each policy, with its counts verified, and guard against regressions
#[derive(Args)]
#[command(mut_arg("sizes", |sizes| sizes.default_value("10%")))]
#[command(after_help = "Exits with 1 if a count is wrong or has changed, or a loss is clear.\n\
                        Example: missmark bench requests.mmt -p lru,sieve --against ./old-missmark")]
#[command(mut_args(|it| {
    let is_refused = ["writes", "read_ahead", "front"].contains(&it.get_id().as_str());
    if is_refused { it.hide(true) } else { it }
}))]
pub struct BenchCommand {
    /// A trace file, compressed or not; - is standard input
    #[arg(required = true, value_name = "TRACE")]
    traces: Vec<PathBuf>,
    #[command(flatten)]
    sweep: SweepArgs,
    /// Timed runs of each policy, after one that is not counted; a gate makes at least 10
    #[arg(long, value_name = "N", default_value_t = 11, value_parser = clap::value_parser!(u64).range(1..=1000))]
    runs: u64,
    /// Time each real cache with each of these numbers of threads, which share it and the trace
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    clients: Vec<usize>,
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
    #[arg(long, value_name = "PERCENT", default_value = "10%", value_parser = parse::percentage)]
    threshold: f64,
    /// What a slowdown is measured in: time, instructions, or instructions by callgrind
    #[arg(long, value_name = "WHAT", default_value = "time", value_parser = parse::measure)]
    measure: Measure,
    /// The points by which a hit ratio may fall [default: none with a model, otherwise 0.5%]
    #[arg(long, value_name = "PERCENT", value_parser = parse::percentage)]
    hit_tolerance: Option<f64>,
    /// Gate the latency at --percentile too, and allow it this rise
    #[arg(long, value_name = "PERCENT", value_parser = parse::percentage)]
    tail_threshold: Option<f64>,
    /// p50, p90, p99 or p999
    #[arg(long, default_value = "p99", value_parser = parse::percentile, requires = "tail_threshold")]
    percentile: Percentile,
    /// Fail if the noise stays too high to tell
    #[arg(long)]
    strict: bool,
    /// Seconds to spend on further runs when the noise is too high to tell
    #[arg(long, value_name = "SECONDS", default_value_t = 30)]
    patience: u32,
}

/// The options that only the judging side needs, and whether each takes a value. The other build is
/// not given them, as an older one would refuse them.
const FOR_THE_JUDGE: [(&str, bool); 5] = [
    ("--strict", false),
    ("--measure", true),
    ("--hit-tolerance", true),
    ("--tail-threshold", true),
    ("--percentile", true),
];

fn for_the_other_build(arguments: &[OsString]) -> Vec<&OsString> {
    let (mut kept, mut words) = (Vec::new(), arguments.iter());
    while let Some(word) = words.next() {
        let text = word.to_string_lossy();
        match FOR_THE_JUDGE.iter().find(|(flag, _)| text.split('=').next() == Some(flag)) {
            Some((flag, true)) if text == *flag => _ = words.next(),
            Some(_) => {}
            None => kept.push(word),
        }
    }
    kept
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
        // The verdict stands even if nobody reads the table to its end.
        let printed = match self.markdown {
            true => output::print_plain(&results.markdown(output::flag)),
            false => self.output.print(results.fields(), || results.render()),
        };
        output::tell_verdicts(&results, "");
        if results.failed() { Ok(Exit::Failed) } else { printed.map(|()| Exit::Passed) }
    }

    fn bench(&self, arguments: &[OsString]) -> Bench {
        let GateArgs { save, baseline, against, threshold, patience, .. } = &self.gate;
        let mut bench = Bench::new(self.sweep.sweep(&self.resources))
            .runs(self.runs as usize)
            .verify_limit(self.verify_limit)
            .latency(!self.no_latency)
            .threshold(*threshold)
            .patience(f64::from(*patience))
            .clients(self.clients.iter().copied())
            .measure_by(self.gate.measure)
            .percentile(self.gate.percentile)
            .strict(self.gate.strict);
        // Another program can run the command with arguments that are not its own.
        if std::env::args_os().collect::<Vec<_>>().ends_with(arguments) {
            bench = bench.restart_as_this_process();
        }
        bench = given(bench, self.gate.hit_tolerance, Bench::hit_tolerance);
        bench = given(bench, self.gate.tail_threshold, Bench::tail_threshold);
        bench = given(bench, save.as_ref(), Bench::save);
        bench = given(bench, baseline.as_ref(), Bench::baseline);
        given(bench, against.as_ref(), |bench, program| {
            bench.against(program, for_the_other_build(arguments))
        })
    }
}
