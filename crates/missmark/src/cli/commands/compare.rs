use std::collections::BTreeMap;
use std::path::PathBuf;

use clap::Args;
use missmark_message::units::counted;

use super::Exit;
use crate::cli::args::{ReadArgs, ResourceArgs, SampleArgs, SweepArgs, TraceArgs, given};
use crate::cli::output::{self, OutputArgs};
use crate::cli::trace_args::conclude;
use crate::render::{box_plot, compare};
use crate::{Compared, Error, Summary, Sweep};

/// Sum policies up over many traces, against a baseline
#[derive(Args)]
#[command(mut_arg("sizes", |sizes| sizes.default_value("1%,10%")))]
#[command(
    after_help = "A reduction is the baseline's misses less a policy's, over the larger of the two.\n\n\
    Example: missmark compare traces/ -p modern -s 1%,10% --keep-going --plot boxes.svg"
)]
pub struct Compare {
    #[command(flatten)]
    traces: TraceArgs,
    /// The baseline policy. It is simulated even if --policies lacks it
    #[arg(long, value_name = "POLICY", default_value = "fifo")]
    versus: String,
    #[command(flatten)]
    sweep: SweepArgs,
    #[command(flatten)]
    sample: SampleArgs,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    output: OutputArgs,
    /// Write the reductions as a box plot
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    resources: ResourceArgs,
}

impl Compare {
    pub fn run(self) -> Result<Exit, Error> {
        let traces = self.traces.traces(&self.read, self.resources.quiet)?;
        let inputs: Vec<_> = traces.iter().flat_map(|trace| trace.0.parts()).cloned().collect();
        let plot =
            self.plot.as_deref().map(|path| output::create_plot(path, &inputs)).transpose()?;
        let Compared { comparison, summaries, failures } = given(
            self.sweep.sweep(&self.resources),
            self.sample.sample,
            Sweep::sample,
        )
        .compare(&traces, &self.versus, self.traces.keep_going)?;
        if summaries.is_empty() {
            return Ok(conclude(&failures, 0));
        }
        if let Some(file) = plot {
            file.write_whole(box_plot::svg(&comparison, 720, true)?.as_bytes())?;
        }
        summaries.iter().for_each(|summary| output::note_read("", summary, true));
        let heading = heading(&summaries);
        if !self.output.is_table() && !self.resources.quiet {
            output::note(&heading);
        }
        self.output.print(comparison.fields(), || {
            format!("{heading}\n\n{}", compare::render(&comparison))
        })?;
        Ok(conclude(&failures, summaries.len()))
    }
}

/// Each way in which traces were read, once, so that an odd one stands out.
fn heading(summaries: &[Summary]) -> String {
    let mut readings = BTreeMap::<_, Vec<_>>::new();
    summaries
        .iter()
        .for_each(|it| readings.entry(it.description.to_string()).or_default().push(it));
    let requests = summaries.iter().map(|summary| summary.tally.requests).sum();
    let mut text = format!(
        "{} with {}",
        counted(summaries.len() as u64, "trace"),
        counted(requests, "request")
    );
    for (reading, summaries) in readings {
        let others = if summaries.len() > 1 {
            format!(" and {} more", summaries.len() - 1)
        } else {
            String::new()
        };
        text += &format!("\n  {}{others}: {reading}", summaries[0].title());
    }
    text
}
