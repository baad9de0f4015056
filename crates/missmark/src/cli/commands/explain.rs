use std::path::PathBuf;

use clap::Args;

use crate::cli::args::{ReadArgs, ResourceArgs, SweepArgs};
use crate::cli::output::{self, OutputArgs};
use crate::sweep::Work;
use crate::{Error, parse, render};

/// Show a policy's cache after each request, with its victims, marks and phases
#[derive(Args)]
#[command(mut_arg("policies", |policies| policies.default_value("lru")))]
#[command(mut_arg("sizes", |sizes| sizes.default_value("3").value_name("SIZE").help("The cache's size, such as 3, 1KiB or 1%")))]
#[command(mut_args(crate::cli::args::hide_refused(Work::Explain)))]
#[command(after_help = "Example: missmark explain pages.txt -p fifo,clock,optimal -s 3")]
pub struct Explain {
    /// A trace file, compressed or not; - is standard input
    #[arg(required = true, value_name = "TRACE")]
    traces: Vec<PathBuf>,
    /// The first request to show. The caches have served all before it
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = parse::count)]
    from: u64,
    /// How many to show [default: 40, or 10000 as JSON or CSV]
    #[arg(short = 'n', long = "rows", value_name = "N", value_parser = parse::count)]
    count: Option<u64>,
    #[command(flatten)]
    sweep: SweepArgs,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

impl Explain {
    pub fn run(self) -> Result<(), Error> {
        let count = self.count.unwrap_or(if self.output.is_table() { 40 } else { 10_000 });
        let trace = self.read.trace(&self.traces)?;
        let notes = self.sweep.sweep(&self.resources).follow(&trace, self.from, count)?;
        let (summary, quiet) = (&notes.summary, self.resources.quiet);
        output::note_read(&render::first_line(summary), summary, quiet || self.output.is_table());
        self.output.print(notes.fields(), || {
            render::explain::render(&notes.explanation(render::explain::fits_frames))
        })?;
        let next = self.from.saturating_add(count);
        if summary.tally.requests >= next && !quiet {
            output::note(&format!("The trace goes on: --from {next} shows more."));
        }
        Ok(())
    }
}
