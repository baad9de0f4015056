use std::path::PathBuf;
use std::time::Instant;

use clap::Args;
use missmark_message::units::counted;

use super::Exit;
use crate::cli::args::{
    GroupArgs, ReadArgs, ResourceArgs, SampleArgs, SweepArgs, TraceArgs, given, output_by_name,
};
use crate::cli::output::{self, OutputArgs};
use crate::cli::read_args::only;
use crate::cli::trace_args::{Results, each};
use crate::{Error, Outcome, Resources, Sweep, Trace, parse, render};

/// Count the misses of each policy at each size
#[derive(Args)]
#[command(after_help = "Example: missmark run requests.csv.zst -p lru,fifo,belady -s 1%,10%,64MiB")]
pub struct Run {
    #[command(flatten)]
    traces: TraceArgs,
    #[command(flatten)]
    sweep: SweepArgs,
    /// Give a row for each window of N requests
    #[arg(long, value_name = "N", value_parser = parse::count, conflicts_with = "sample")]
    every: Option<u64>,
    /// Save the misses of one policy at one size as a trace, in the format of the file's extension
    #[arg(long, value_name = "FILE", conflicts_with = "sample")]
    write_misses: Option<PathBuf>,
    #[command(flatten)]
    sample: SampleArgs,
    #[command(flatten)]
    groups: GroupArgs,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

impl Run {
    pub fn run(self) -> Result<Exit, Error> {
        let mut traces = self.groups.traces(self.traces.traces(&self.read, self.resources.quiet)?);
        if self.write_misses.is_some() {
            traces = vec![only(traces)?];
        }
        let mut sweep = given(
            self.groups.sweep(self.sweep.sweep(&self.resources)),
            self.sample.sample,
            Sweep::sample,
        );
        sweep = given(sweep, self.every, Sweep::every);
        sweep = given(
            sweep,
            self.write_misses.as_deref().map(output_by_name).transpose()?,
            Sweep::write_misses,
        );
        let keep_going = self.traces.keep_going;
        Ok(sweep_and_print(sweep, &traces, keep_going, &self.resources, &self.output)?.conclude())
    }
}

/// Nothing is printed until every trace has given its results.
pub fn sweep_and_print(
    sweep: Sweep,
    traces: &[Trace],
    keep_going: bool,
    resources: &ResourceArgs,
    output: &OutputArgs,
) -> Result<Results<Outcome>, Error> {
    sweep.simulations()?;
    let began = Instant::now();
    let on_share = |trace: &Trace, share: &Resources| {
        sweep.clone().resources(share.clone()).outcome_then(trace, |it, _| Ok(it))
    };
    let results = each(traces, resources, keep_going, on_share)?;
    let (outcomes, elapsed) = (&results.done, began.elapsed());
    outcomes.iter().for_each(|outcome| output.note_summary(&outcome.summary, resources.quiet));
    let warnings = outcomes.iter().flat_map(|outcome| &outcome.warnings);
    warnings.for_each(|warning| output::tell("warning:", warning));
    let tables = outcomes.iter().enumerate().flat_map(|(at, outcome)| {
        let table =
            move || format!("{}{}", if at > 0 { "\n" } else { "" }, render::sweep::render(outcome));
        std::iter::once_with(table).chain(render::sweep::windows(outcome))
    });
    let simulations =
        counted(outcomes.iter().map(|outcome| outcome.rows.len() as u64).sum(), "simulation");
    let end = format!("\n{simulations} in {}\n", render::seconds(elapsed));
    output.print_in_pieces(outcomes.iter().flat_map(Outcome::fields), tables.chain([end]))?;
    Ok(results)
}
