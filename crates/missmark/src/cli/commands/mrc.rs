use std::io::IsTerminal;
use std::path::PathBuf;

use clap::Args;
use missmark_replay::refusal;

use super::Exit;
use crate::cli::args::{
    GroupArgs, ReadArgs, ResourceArgs, SampleArgs, SweepArgs, TraceArgs, given, listed,
};
use crate::cli::output::{self, OutputArgs};
use crate::cli::trace_args::each;
use crate::render::drawing::drawing;
use crate::render::{curve, groups, heading};
use crate::{Curve, Curves, Error, Resources, Sweep, Trace, parse};

/// Draw miss-ratio curves: how the misses fall as the cache grows
#[derive(Args)]
#[command(mut_arg("policies", |policies| policies.default_value(listed(Curve::USUAL_POLICIES))))]
#[command(mut_arg("sizes", CurveArgs::without_default))]
#[command(after_help = "Example: missmark mrc requests.mmt -p lru,s3fifo,belady --target 5%")]
pub struct Mrc {
    #[command(flatten)]
    traces: TraceArgs,
    #[command(flatten)]
    sweep: SweepArgs,
    #[command(flatten)]
    curve: CurveArgs,
    #[command(flatten)]
    sample: SampleArgs,
    #[command(flatten)]
    groups: GroupArgs,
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
pub struct CurveArgs {
    /// Without --sizes, spread the sizes in bytes instead of objects
    #[arg(long, conflicts_with = "sizes")]
    bytes: bool,
    /// Find each policy's smallest cache with at most this miss ratio, such as 5%
    #[arg(long, value_name = "RATIO", value_parser = parse::share)]
    target: Option<f64>,
    /// The same for at least this hit ratio, such as 95%
    #[arg(long, value_name = "RATIO", value_parser = parse::share, conflicts_with = "target")]
    target_hit: Option<f64>,
}

impl CurveArgs {
    pub fn curve(&self, sweep: Sweep) -> Curve {
        let curve = given(Curve::new(sweep).in_bytes(self.bytes), self.target, Curve::target);
        given(curve, self.target_hit, Curve::target_hit)
    }

    pub fn without_default(sizes: clap::Arg) -> clap::Arg {
        sizes.default_value(None).help(
            "Cache sizes, such as 1000, 64MiB or 10% [default: a log scale up to the whole trace]",
        )
    }
}

impl Mrc {
    fn curve(&self) -> Curve {
        self.curve.curve(given(
            self.groups.sweep(self.sweep.sweep(&self.resources)),
            self.sample.sample,
            Sweep::sample,
        ))
    }

    pub fn run(self) -> Result<Exit, Error> {
        let traces = self.groups.traces(self.traces.traces(&self.read, self.resources.quiet)?);
        if self.plot.is_some() && traces.len() > 1 {
            return Err(refusal!(
                Conflict,
                "--plot draws one trace; `missmark report` draws several"
            ));
        }
        let plot = self
            .plot
            .as_deref()
            .map(|it| output::create_plot(it, traces[0].0.parts()))
            .transpose()?;
        let curve = self.curve().answers_only(!self.output.is_table() && plot.is_none());
        curve.check()?;
        let on_share =
            |trace: &Trace, share: &Resources| curve.clone().resources(share.clone()).run(trace);
        let results = each(&traces, &self.resources, self.traces.keep_going, on_share)?;
        if let Some((file, curves)) = plot.zip(results.done.first()) {
            let [chart] = &curve::charts(&curves.outcome.rows)[..] else {
                return Err(refusal!(
                    Conflict,
                    "--plot draws one axis; give sizes in objects or in bytes, not both"
                ));
            };
            file.write_whole(chart.figure()?.as_bytes())?;
        }
        for curves in &results.done {
            self.output.note_summary(&curves.outcome.summary, self.resources.quiet);
            curves.outcome.warnings.iter().for_each(|warning| output::tell("warning:", warning));
            if !self.output.is_table() && !self.resources.quiet {
                curve::anomalies(curves).iter().for_each(|sentence| output::note(sentence));
            }
        }
        let tables = || results.done.iter().map(render).collect::<Vec<_>>().join("\n");
        self.output.print(results.done.iter().flat_map(Curves::fields), tables)?;
        Ok(results.conclude())
    }
}

fn render(curves: &Curves) -> String {
    let (outcome, answers) = (&curves.outcome, curve::answers(&curves.smallest));
    let answers = answers + &groups::sections(curves.smallest.iter().map(|it| &it.row));
    let mut text = format!("{}\n\n{answers}{}", heading(&outcome.summary), curve::table(outcome));
    text += &groups::curves(&outcome.rows);
    if std::io::stdout().is_terminal() {
        text.extend(curve::charts(&outcome.rows).iter().map(drawing));
    }
    text.extend(
        curve::anomalies(curves)
            .iter()
            .enumerate()
            .map(|(at, it)| format!("{}{it}\n", if at == 0 { "\n" } else { "" })),
    );
    text + &curve::caveats(&outcome.rows)
        + &curve::server_check(outcome)
        + &curve::server_advice(curves)
}
