use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;
use missmark_trace::Location;
use missmark_trace::write::OutputFile;

use super::Exit;
use crate::cli::args::{ReadArgs, ResourceArgs, SweepArgs, hide_refused};
use crate::cli::output::{self, OutputArgs};
use crate::harness::TimingArgs;
use crate::sweep::Work;
use crate::{Bench, Error, parse};

/// Time each policy, with its counts verified, and guard against regressions
#[derive(Args)]
#[command(mut_arg("sizes", |sizes| sizes.default_value("10%")))]
#[command(after_help = "Exits with 1 if a count is wrong or has changed, or a loss is clear.\n\
                        Example: missmark bench requests.mmt -p lru,sieve --against ./old-missmark")]
#[command(mut_args(hide_refused(Work::Bench)))]
#[command(mut_arg("runs", |it| it.value_parser(clap::value_parser!(u64).range(1..=1000))))]
#[command(mut_arg("no_latency", |it| it.conflicts_with_all(["histogram", "plot"])))]
#[command(mut_arg("percentile", |it| it.requires("tail_threshold")))]
pub struct BenchCommand {
    /// A trace file, compressed or not; - is standard input
    #[arg(required = true, value_name = "TRACE")]
    traces: Vec<PathBuf>,
    #[command(flatten)]
    sweep: SweepArgs,
    #[command(flatten)]
    timing: TimingArgs,
    /// Check about this many requests against the reference model
    #[arg(long, value_name = "N", default_value_t = 10_000_000, value_parser = parse::count)]
    verify_limit: u64,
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
        kept.extend(
            self.timing.baseline.iter().chain(&self.timing.save).cloned().map(Location::File),
        );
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
        let mut bench =
            Bench::new(self.sweep.sweep(&self.resources)).verify_limit(self.verify_limit);
        // Another program can run the command with arguments that are not its own.
        if std::env::args_os().collect::<Vec<_>>().ends_with(arguments) {
            bench = bench.restart_as_this_process();
        }
        self.timing.apply(bench, &for_the_other_build(arguments))
    }
}
