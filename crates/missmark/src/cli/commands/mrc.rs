use std::io::IsTerminal;
use std::path::PathBuf;

use clap::Args;
use missmark_replay::refusal;

use crate::cli::args::{ReadArgs, ResourceArgs, SampleArgs, SweepArgs, given, listed};
use crate::cli::output::{self, OutputArgs};
use crate::render::{curve, heading};
use crate::{Curve, Error, Sweep, parse};

/// Draw miss-ratio curves: how the misses fall as the cache grows
#[derive(Args)]
#[command(mut_arg("policies", |policies| policies.default_value(listed(Curve::USUAL_POLICIES))))]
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
    #[arg(long, value_name = "RATIO", value_parser = parse::share)]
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
    pub bytes: bool,
}

impl SpreadArgs {
    pub fn without_default(sizes: clap::Arg) -> clap::Arg {
        sizes.default_value(None).help(
            "Cache sizes, such as 1000, 64MiB or 10% [default: a log scale up to the whole trace]",
        )
    }
}

impl Mrc {
    fn curve(&self) -> Curve {
        let sweep = given(self.sweep.sweep(&self.resources), self.sample.sample, Sweep::sample);
        given(Curve::new(sweep).in_bytes(self.spread.bytes), self.target, Curve::target)
    }

    pub fn run(self) -> Result<(), Error> {
        let trace = self.read.trace(&self.traces)?;
        let plot =
            self.plot.as_deref().map(|it| output::create_plot(it, trace.0.parts())).transpose()?;
        let curves = self.curve().run(&trace)?;
        let (outcome, charts) = (&curves.outcome, curve::charts(&curves.outcome.rows));
        if let Some(file) = plot {
            let [chart] = &charts[..] else {
                return Err(refusal!(
                    Conflict,
                    "--plot draws one axis; give sizes in objects or in bytes, not both"
                ));
            };
            file.write_whole(chart.figure()?.as_bytes())?;
        }
        self.output.note_summary(&outcome.summary, self.resources.quiet);
        outcome.warnings.iter().for_each(|warning| output::tell("warning:", warning));
        self.output.print(curves.fields(), || {
            let mut text = format!("{}\n\n{}", heading(&outcome.summary), curve::table(outcome));
            if std::io::stdout().is_terminal() {
                text.extend(charts.iter().map(curve::drawing));
            }
            text + &curve::caveats(&outcome.rows) + &curve::answers(&curves.smallest)
        })
    }
}
