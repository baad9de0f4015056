use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;
use missmark_harness::{Budget, Error, fields, units};
use missmark_timing::{
    Baseline, Change, Contender, Gate, OtherBuild, TimingPlan, histogram_log, is_other_build,
    serve_as_other_build, system_clock,
};
use missmark_trace::write::OutputFile;
use missmark_trace::{Location, Trace};

use super::Exit;
use crate::args::{ReadArgs, ResourceArgs, SweepArgs, positive};
use crate::output::bench::Results;
use crate::output::{self, OutputArgs};

/// Time each policy, with its counts verified, and guard against regressions
#[derive(Args)]
#[command(mut_arg("sizes", |sizes| sizes.default_value("10%")))]
#[command(
    after_help = "Exits with 1 if a count is wrong or has changed, or a slowdown is clear.\n\
                        Example: missmark bench requests.mmt -p lru,sieve --against ./old-missmark"
)]
pub struct BenchCommand {
    /// A trace file, compressed or not; - is standard input
    #[arg(required = true, value_name = "TRACE")]
    traces: Vec<PathBuf>,
    #[command(flatten)]
    sweep: SweepArgs,
    /// Timed runs of each policy, after one that is not counted; a gate makes at least 10
    #[arg(long, value_name = "N", default_value_t = TimingPlan::RUNS as u64, value_parser = clap::value_parser!(u64).range(1..=1000))]
    runs: u64,
    /// Check about this many requests against the reference model
    #[arg(long, value_name = "N", default_value_t = TimingPlan::VERIFY_LIMIT, value_parser = positive)]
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
        let (trace, bench) = (self.read.trace(&self.traces)?, self.bench()?);
        if is_other_build() {
            let serve = |budget| {
                serve_as_other_build(&mut bench.prepare(&trace, &budget, system_clock())?)
            };
            return self.resources.resources().install(serve).map(|()| Exit::Passed);
        }
        // Everything that can be refused is, before the first run.
        let earlier = self.gate.baseline.as_deref().map(Baseline::load).transpose()?;
        self.gate.save.as_deref().map_or(Ok(()), Baseline::check_replaceable)?;
        let mut kept = trace.parts().to_vec();
        let save =
            self.gate.save.as_deref().map(|path| OutputFile::create(path, &kept)).transpose()?;
        kept.extend(self.gate.baseline.iter().chain(&self.gate.save).cloned().map(Location::File));
        let histogram =
            self.histogram.as_deref().map(|path| OutputFile::create(path, &kept)).transpose()?;
        let plot =
            self.plot.as_deref().map(|path| output::plot::create(path, &kept)).transpose()?;
        if self.gate.against.is_some() && !trace.is_repeatable() {
            return Err(Error::Usage(
                "--against needs the trace in a file, as both binaries read it".to_owned(),
            ));
        }
        let other = self
            .gate
            .against
            .as_deref()
            .map(|binary| OtherBuild::start(binary, arguments))
            .transpose()?;

        let measure = |budget| self.measure(&bench, &trace, &budget, earlier.as_ref(), other);
        let (results, baseline) = self.resources.resources().install(measure)?;
        if let Some(file) = histogram {
            file.write_whole(&histogram_log(&results.measurements)?)?;
        }
        if let Some(file) = plot {
            file.write_whole(results.chart().figure()?.as_bytes())?;
        }
        let complaints = self.complaints(&results);
        let failed = complaints.iter().any(|(fails, _)| *fails);
        if let Some((file, baseline)) = save.zip(baseline).filter(|_| !failed) {
            file.write_whole(baseline.to_json().as_bytes())?;
        }
        // The verdict stands even if nobody reads the table to its end.
        let printed = self.print(&results);
        complaints.iter().for_each(|(_, complaint)| output::note(complaint));
        if failed { Ok(Exit::Failed) } else { printed.map(|()| Exit::Passed) }
    }

    fn bench(&self) -> Result<TimingPlan, Error> {
        let (sizes, mut contenders) = (self.sweep.sizes()?, Vec::new());
        for name in &self.sweep.policies {
            contenders.extend(Contender::named(name, &sizes)?);
        }
        let (warmup, seed) = (self.sweep.warmup.unwrap_or_default(), self.sweep.seed);
        Ok(TimingPlan { contenders, warmup, seed, verify_limit: self.verify_limit })
    }

    fn measure(
        &self,
        bench: &TimingPlan,
        trace: &Trace,
        budget: &Budget,
        earlier: Option<&Baseline>,
        other: Option<OtherBuild>,
    ) -> Result<(Results, Option<Baseline>), Error> {
        let gate = Gate {
            runs: self.runs as usize,
            threshold: self.gate.threshold,
            patience: self.gate.patience.into(),
        };
        let mut timed = bench.prepare(trace, budget, system_clock())?;
        timed.verify()?;
        let (mut baseline, mut comparisons, mut warnings) = (None, Vec::new(), Vec::new());
        if let Some(mut other) = other {
            comparisons = gate.with_other_build(&mut timed, &mut other)?;
        } else if earlier.is_some() || self.gate.save.is_some() {
            let ours;
            (ours, comparisons, warnings) = gate.with_baseline(&mut timed, earlier)?;
            baseline = Some(ours);
            comparisons.retain(|_| earlier.is_some());
        } else {
            timed.time(gate.runs)?;
        }
        if !self.no_latency {
            timed.time_requests()?;
        }
        Ok((
            Results {
                summary: timed.summary(),
                measurements: timed.measurements()?,
                comparisons,
                warnings,
            },
            baseline,
        ))
    }

    /// What the user must hear, each with whether it fails the command.
    fn complaints(&self, results: &Results) -> Vec<(bool, String)> {
        let mut complaints: Vec<_> =
            results.warnings.iter().map(|it| (false, format!("warning: {it}"))).collect();
        for (at, measurement) in results.measurements.iter().enumerate() {
            let row = &measurement.row;
            let who = format!("{} at {}", row.policy, units::capacity(row.capacity));
            complaints.extend(
                measurement.fault.as_ref().map(|fault| (true, format!("failed: {who}: {fault}"))),
            );
            let Some((change, (misses, ratio))) =
                results.comparisons.get(at).and_then(|it| Some((it.change, it.against?)))
            else {
                continue;
            };
            let (time, threshold) = (output::bench::slowdown(ratio), 100.0 * self.gate.threshold);
            let complaint = match change {
                Change::Count => {
                    format!("failed: {who} has {} misses, and had {misses}", row.misses)
                }
                Change::Slower => format!(
                    "failed: {who} is slower: its time is {time}, and {threshold:.1}% is allowed"
                ),
                Change::Unclear => format!(
                    "warning: {who}: the noise is too high to tell, as its time is {time}; \
                     raise --patience, use --against, or use a quieter machine"
                ),
                Change::New | Change::Fine => continue,
            };
            complaints.push((change.fails(), complaint));
        }
        complaints
    }

    fn print(&self, results: &Results) -> Result<(), Error> {
        self.output.note_summary(&results.summary, self.resources.quiet);
        let stages = results.summary.stages;
        let rows = results.measurements.iter().enumerate().map(|(at, measurement)| {
            let mut row = measurement.fields();
            let seconds = |ns: u64| ns as f64 / 1e9;
            row.extend(fields! { "decoding_seconds": seconds(stages.decoding_ns), "interning_seconds": stages.interning_ns.map(seconds) });
            row.extend(results.comparisons.get(at).into_iter().flat_map(|comparison| comparison.fields()));
            row
        });
        self.output
            .print(rows, || if self.markdown { results.markdown() } else { results.render() })
    }
}
