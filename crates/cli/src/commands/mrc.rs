use std::io::IsTerminal;
use std::path::PathBuf;

use clap::Args;
use missmark_harness::{Curve, Error, Fields, Outcome, Smallest, Sweep, fields};
use missmark_trace::write::OutputFile;

use crate::args::{ReadArgs, ResourceArgs, SampleArgs, SweepArgs, share};
use crate::embedded::{Answer, Call};
use crate::output::{self, OutputArgs, curve};

/// Draw miss-ratio curves: how the misses fall as the cache grows
#[derive(Args)]
#[command(mut_arg("policies", |policies| policies.default_value("lru")))]
#[command(mut_arg("sizes", SpreadArgs::without_default))]
#[command(after_help = "Example: missmark mrc requests.mmt -p lru,s3fifo,belady --target 5%")]
pub struct Mrc {
    /// A trace file, compressed or not; - is standard input
    #[arg(required = true, value_name = "TRACE")]
    traces: Vec<PathBuf>,
    #[command(flatten)]
    sweep: SweepArgs,
    #[command(flatten)]
    spread: SpreadArgs,
    /// Find each policy's smallest cache with at most this miss ratio, such as 5%
    #[arg(long, value_name = "RATIO", value_parser = share)]
    target: Option<f64>,
    #[command(flatten)]
    sample: SampleArgs,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    output: OutputArgs,
    /// Write the curves as a figure
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    resources: ResourceArgs,
}

#[derive(Args)]
pub struct SpreadArgs {
    /// Without --sizes, spread the sizes in bytes instead of objects
    #[arg(long, conflicts_with = "sizes")]
    bytes: bool,
}

impl SpreadArgs {
    pub fn without_default(sizes: clap::Arg) -> clap::Arg {
        sizes.default_value(None).help(
            "Cache sizes, such as 1000, 64MiB or 10% [default: a log scale up to the whole trace]",
        )
    }

    /// The sweep at the user's sizes, or else at `count` that are spread over the trace.
    pub fn curve(&self, args: &SweepArgs, count: u32) -> Result<Curve, Error> {
        let spread = args.sizes.is_empty().then_some(count);
        let whole = if self.bytes { "100%bytes" } else { "100%" };
        let sizes = if spread.is_some() { vec![whole.parse()?] } else { args.sizes()? };
        Ok(Curve { sweep: args.sweep_at(sizes)?, spread })
    }
}

impl Mrc {
    fn curve(&self) -> Result<Curve, Error> {
        let curve = self.spread.curve(&self.sweep, 32)?;
        Ok(Curve { sweep: Sweep { lru_by_distances: true, ..curve.sweep }, ..curve })
    }

    /// Under `--target`, the answers stand in place of the curves.
    fn rows(&self, outcome: &Outcome, smallest: &[Smallest]) -> Vec<Fields> {
        let curve_rows = outcome.rows.iter().filter(|_| self.target.is_none()).map(fields);
        let target_rows = smallest.iter().map(|smallest| {
            let mut row = fields(&smallest.row);
            row.extend(fields! { "target": self.target, "reached": smallest.reached });
            row
        });
        curve_rows.chain(target_rows).collect()
    }

    pub fn answer(mut self, call: &Call) -> Result<Answer, Error> {
        self.sweep.own.clone_from(&call.own);
        let trace = self.sample.apply(call.trace(&self.read, &self.traces)?, self.sweep.seed);
        let (curve, resources) = (self.curve()?, call.resources(&self.resources));
        let (outcome, smallest) =
            resources.install(|budget| curve.run(&trace, &budget, self.target))?;
        Ok(Answer::new(&outcome.summary, self.rows(&outcome, &smallest), &outcome.notes))
    }

    pub fn run(self) -> Result<(), Error> {
        let trace = self.sample.apply(self.read.trace(&self.traces)?, self.sweep.seed);
        let curve = self.curve()?;
        let plot = self.plot.as_deref().map(|path| output::plot::create(path, trace.parts()));
        let plot: Option<OutputFile> = plot.transpose()?;
        let (outcome, smallest) =
            self.resources.resources().install(|budget| curve.run(&trace, &budget, self.target))?;
        let charts = curve::charts(&outcome.rows);
        if let Some(file) = plot {
            let [chart] = &charts[..] else {
                return Err(Error::Usage(
                    "--plot draws one axis; give sizes in objects or in bytes, not both".to_owned(),
                ));
            };
            file.write_whole(chart.figure()?.as_bytes())?;
        }
        self.output.note_summary(&outcome.summary, self.resources.quiet);
        outcome.notes.iter().for_each(|note| output::note(&format!("warning: {note}")));
        self.output.print(self.rows(&outcome, &smallest), || {
            let mut text = format!(
                "{}\n\n{}",
                output::summary::heading(&outcome.summary),
                curve::table(&outcome)
            );
            if std::io::stdout().is_terminal() {
                text.extend(charts.iter().map(curve::drawing));
            }
            text + &curve::caveats(&outcome.rows)
                + &self.target.map(|it| curve::answers(&smallest, it)).unwrap_or_default()
        })
    }
}
