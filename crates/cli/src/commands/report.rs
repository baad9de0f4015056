use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;
use missmark_harness::{Choice, Error};
use missmark_trace::Trace;
use missmark_trace::text::printable;
use missmark_trace::write::OutputFile;

use super::mrc::SpreadArgs;
use crate::args::{ReadArgs, ResourceArgs, SweepArgs};
use crate::{output, report};

/// Write one HTML page that says which policy is best, at which size
#[derive(Args)]
#[command(mut_arg("policies", |policies| policies.default_value("lru,fifo,sieve,s3fifo,arc")))]
#[command(mut_arg("sizes", SpreadArgs::without_default))]
#[command(after_help = "The optimum is always added: belady by objects, lower-bound by bytes.\n\n\
    Example: missmark report requests.csv.zst -o report.html")]
pub struct Report {
    /// Trace files, compressed or not; - is standard input
    #[arg(required = true, value_name = "TRACE")]
    traces: Vec<PathBuf>,
    /// The page to write; - is standard output
    #[arg(short, long, value_name = "FILE.html")]
    output: PathBuf,
    #[command(flatten)]
    sweep: SweepArgs,
    #[command(flatten)]
    spread: SpreadArgs,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

impl Report {
    pub fn run(self, arguments: &[OsString]) -> Result<(), Error> {
        let (traces, mut curve) =
            (self.read.traces(&self.traces), self.spread.curve(&self.sweep, 17)?);
        let in_bytes = curve.sweep.sizes[0].is_bytes();
        if curve.sweep.sizes.iter().any(|size| size.is_bytes() != in_bytes) {
            return Err(Error::Usage(
                "a report has one unit; give sizes in objects or in bytes, not both".to_owned(),
            ));
        }
        let optimum = report::optimum(in_bytes);
        if !curve.sweep.plan()?.iter().any(|(subject, _)| subject.label() == optimum) {
            curve.sweep.policies.push(optimum.parse::<Choice>()?);
        }
        let inputs: Vec<_> = traces.iter().flat_map(Trace::parts).cloned().collect();
        let file = OutputFile::create(&self.output, &inputs)?;
        let studies = self
            .resources
            .resources()
            .for_each_trace(&traces, |trace, budget| curve.study(trace, budget))?;
        file.write_whole(report::page(&studies, arguments)?.as_bytes())?;
        studies
            .iter()
            .for_each(|study| output::summary::note(&study.outcome.summary, self.resources.quiet));
        if !self.resources.quiet {
            output::note(&format!(
                "wrote {}",
                printable(self.output.as_os_str().as_encoded_bytes())
            ));
        }
        Ok(())
    }
}
