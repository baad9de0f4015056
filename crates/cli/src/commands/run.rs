use std::path::PathBuf;
use std::time::Instant;

use clap::Args;
use missmark_harness::units::counted;
use missmark_harness::{Error, Fields, Outcome, Sweep, fields};
use missmark_trace::Trace;
use missmark_trace::write::Target;

use crate::args::{ReadArgs, ResourceArgs, SampleArgs, SweepArgs, positive};
use crate::embedded::{Answer, Call};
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
    /// Give a row for each window of N requests
    #[arg(long, value_name = "N", value_parser = positive, conflicts_with = "sample")]
    every: Option<u64>,
    /// Save the misses of one policy at one size as a trace, in the format of the file's extension
    #[arg(long, value_name = "FILE", conflicts_with = "sample")]
    write_misses: Option<PathBuf>,
    #[command(flatten)]
    sample: SampleArgs,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

impl Run {
    pub fn run(self) -> Result<(), Error> {
        let traces = match self.write_misses {
            Some(_) => vec![self.read.trace(&self.traces)?],
            None => self.read.traces(&self.traces),
        };
        let traces: Vec<_> =
            traces.into_iter().map(|it| self.sample.apply(it, self.sweep.seed)).collect();
        let write_misses =
            self.write_misses.map(|path| Target::new(&path, None, None)).transpose()?;
        let sweep = Sweep { every: self.every, write_misses, ..self.sweep.sweep()? };
        sweep_and_print(&sweep, &traces, &self.resources, &self.output).map(drop)
    }

    pub fn sweep_for(&mut self, call: &Call) -> Result<Sweep, Error> {
        self.sweep.own.clone_from(&call.own);
        Ok(Sweep { every: self.every, only: call.only.clone(), ..self.sweep.sweep()? })
    }

    pub fn answer(mut self, call: &Call) -> Result<Answer, Error> {
        let sweep = self.sweep_for(call)?;
        let trace = self.sample.apply(call.trace(&self.read, &self.traces)?, sweep.seed);
        let outcome =
            call.resources(&self.resources).install(|budget| sweep.run(&trace, &budget))?;
        Ok(Answer::new(&outcome.summary, rows(&sweep, &outcome).collect(), &outcome.notes))
    }
}

/// Under `--every`, the windows stand in place of the totals.
fn rows(sweep: &Sweep, outcome: &Outcome) -> impl Iterator<Item = Fields> {
    let totals = outcome.rows.iter().filter(|_| sweep.every.is_none());
    totals.chain(outcome.windows.iter().flatten()).map(fields)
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
    let notes = outcomes.iter().flat_map(|outcome| &outcome.notes);
    notes.for_each(|note| output::note(&format!("warning: {note}")));
    output.print(outcomes.iter().flat_map(|outcome| rows(sweep, outcome)), || {
        let tables: Vec<_> = outcomes.iter().map(output::sweep::render).collect();
        let simulations =
            counted(outcomes.iter().map(|outcome| outcome.rows.len() as u64).sum(), "simulation");
        format!("{}\n{simulations} in {}\n", tables.join("\n"), output::seconds(elapsed))
    })?;
    Ok(outcomes)
}
