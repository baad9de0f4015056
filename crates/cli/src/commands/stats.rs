use std::path::PathBuf;

use clap::Args;
use missmark_harness::{Error, Resources, Stats};
use missmark_trace::Trace;

use crate::args::{ReadArgs, ResourceArgs};
use crate::embedded::{Answer, Call};
use crate::output::table::Table;
use crate::output::{self, OutputArgs};

/// Say what is in a trace
#[derive(Args)]
#[command(after_help = "Example: missmark stats requests.csv.zst")]
pub struct StatsCommand {
    /// Trace files, compressed or not; - is standard input
    #[arg(required = true, value_name = "TRACE")]
    traces: Vec<PathBuf>,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

impl StatsCommand {
    pub fn input(&self, call: &Call) -> Result<(Trace, Resources), Error> {
        Ok((call.trace(&self.read, &self.traces)?, call.resources(&self.resources)))
    }

    pub fn answer(self, call: &Call) -> Result<Answer, Error> {
        let (trace, resources) = self.input(call)?;
        let stats = resources.install(|budget| Stats::of(&trace, &budget))?;
        Ok(Answer::new(&stats.summary, vec![stats.fields()], &[]))
    }

    pub fn run(self) -> Result<(), Error> {
        let all = self
            .resources
            .resources()
            .for_each_trace(&self.read.traces(&self.traces), Stats::of)?;
        all.iter().for_each(|stats| self.output.note_summary(&stats.summary, self.resources.quiet));
        let render = |stats: &Stats| {
            let mut table = Table::default().text(&["", ""]);
            output::stats::facts(stats, true)
                .into_iter()
                .for_each(|(name, fact)| table.row([name.to_owned(), fact]));
            format!("{}\n\n{table}", output::summary::heading(&stats.summary))
        };
        self.output.print(all.iter().map(Stats::fields), || {
            all.iter().map(render).collect::<Vec<_>>().join("\n")
        })
    }
}
