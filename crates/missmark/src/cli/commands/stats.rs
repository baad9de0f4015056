use super::Exit;
use crate::cli::args::{ByArgs, ReadArgs, ResourceArgs, TraceArgs};
use crate::cli::output::OutputArgs;
use crate::cli::trace_args::each;
use crate::render::table::Table;
use crate::render::{self, heading};
use crate::{Error, Resources, Stats, Trace, parse};
use clap::Args;

/// Say what is in a trace
#[derive(Args)]
#[command(after_help = "Example: missmark stats requests.csv.zst")]
pub struct StatsCommand {
    #[command(flatten)]
    traces: TraceArgs,
    #[command(flatten)]
    by: ByArgs,
    /// With --by: how many groups get a row; the rest are summed
    #[arg(long, value_name = "N", value_parser = parse::count, default_value_t = 20, requires = "by")]
    top: u64,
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
        let traces: Vec<_> = traces.into_iter().map(|trace| self.by.apply(trace)).collect();
        let study = |trace: &Trace, share: &Resources| {
            let stats = trace.stats(share)?.top(self.top as usize);
            let suggests =
                self.output.is_table() && stats.groups.is_empty() && trace.has_prefixes();
            Ok((stats, suggests))
        };
        let results = each(&traces, &self.resources, self.traces.keep_going, study)?;
        let all = &results.done;
        all.iter().for_each(|it| self.output.note_summary(&it.0.summary, self.resources.quiet));
        let describe = |(stats, suggests): &(Stats, bool)| {
            let mut table = Table::default().text(&["", ""]);
            render::stats::facts(stats, true)
                .into_iter()
                .for_each(|(name, fact)| table.row([name.to_owned(), fact]));
            let end = match (suggests, &stats.groups[..]) {
                (true, _) => {
                    "\nThe keys have prefixes; --by prefix gives each its own row.\n".to_owned()
                }
                (false, []) => String::new(),
                (false, _) => format!("\n{}", render::groups::census(stats)),
            };
            format!("{}\n\n{table}{end}", heading(&stats.summary))
        };
        self.output.print(all.iter().flat_map(|it| it.0.rows()), || {
            all.iter().map(describe).collect::<Vec<_>>().join("\n")
        })?;
        Ok(results.conclude())
    }
}
