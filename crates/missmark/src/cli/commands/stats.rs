use std::path::PathBuf;

use crate::cli::args::{ReadArgs, ResourceArgs};
use crate::cli::output::OutputArgs;
use crate::render::table::Table;
use crate::render::{self, heading};
use crate::{Error, Stats, Trace};
use clap::Args;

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
    pub fn run(self) -> Result<(), Error> {
        let all = Trace::for_each(
            &self.read.traces(&self.traces),
            &self.resources.resources(),
            Trace::stats,
        )?;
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
        })
    }
}
