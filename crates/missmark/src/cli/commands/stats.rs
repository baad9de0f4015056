use super::Exit;
use crate::cli::args::{ReadArgs, ResourceArgs, TraceArgs};
use crate::cli::output::OutputArgs;
use crate::cli::trace_args::each;
use crate::render::table::Table;
use crate::render::{self, heading};
use crate::{Error, Stats, Trace};
use clap::Args;

/// Say what is in a trace
#[derive(Args)]
#[command(after_help = "Example: missmark stats requests.csv.zst")]
pub struct StatsCommand {
    #[command(flatten)]
    traces: TraceArgs,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

impl StatsCommand {
    pub fn run(self) -> Result<Exit, Error> {
        let traces = self.traces.traces(&self.read, self.resources.quiet)?;
        let results = each(&traces, &self.resources, self.traces.keep_going, Trace::stats)?;
        let all = &results.done;
        all.iter().for_each(|stats| self.output.note_summary(&stats.summary, self.resources.quiet));
        let describe = |stats: &Stats| {
            let mut table = Table::default().text(&["", ""]);
            render::stats::facts(stats, true)
                .into_iter()
                .for_each(|(name, fact)| table.row([name.to_owned(), fact]));
            format!("{}\n\n{table}", heading(&stats.summary))
        };
        self.output.print(all.iter().map(Stats::fields), || {
            all.iter().map(describe).collect::<Vec<_>>().join("\n")
        })?;
        Ok(results.conclude())
    }
}
