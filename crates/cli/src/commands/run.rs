use std::path::PathBuf;
use std::time::Instant;

use clap::Args;
use missmark_harness::units::counted;
use missmark_harness::{Error, Outcome, Sweep, fields};
use missmark_trace::Trace;

use crate::args::{ReadArgs, ResourceArgs, SweepArgs};
use crate::output::{self, OutputArgs};

/// Count the misses of each policy at each size
#[derive(Args)]
#[command(after_help = "Example: missmark run requests.csv.zst -p lru,fifo,belady -s 1%,10%,64MiB")]
pub struct Run {
    /// Trace files, compressed or not; - is standard input
    #[arg(required = true, value_name = "TRACE")]
    traces: Vec<PathBuf>,
    #[command(flatten)]
    sweep: SweepArgs,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

impl Run {
    pub fn run(self) -> Result<(), Error> {
        let traces = self.read.traces(&self.traces);
        sweep_and_print(&self.sweep.sweep()?, &traces, &self.resources, &self.output).map(drop)
    }
}

/// Nothing is printed until every trace has given its results.
pub fn sweep_and_print(
    sweep: &Sweep,
    traces: &[Trace],
    resources: &ResourceArgs,
    output: &OutputArgs,
) -> Result<Vec<Outcome>, Error> {
    let began = Instant::now();
    let outcomes =
        resources.resources().for_each_trace(traces, |trace, budget| sweep.run(trace, budget))?;
    let elapsed = began.elapsed();
    outcomes.iter().for_each(|outcome| output.note_summary(&outcome.summary, resources.quiet));
    let rows = || outcomes.iter().flat_map(|outcome| &outcome.rows);
    output.print(rows().map(fields), || {
        let tables: Vec<_> = outcomes.iter().map(output::sweep::render).collect();
        let simulations = counted(rows().count() as u64, "simulation");
        format!("{}\n{simulations} in {}\n", tables.join("\n"), output::seconds(elapsed))
    })?;
    Ok(outcomes)
}
