use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;
use missmark_message::printable;

use super::Exit;
use super::mrc::CurveArgs;
use crate::Error;
use crate::cli::args::{GroupArgs, ReadArgs, ResourceArgs, SweepArgs, TraceArgs, listed};
use crate::cli::output;
use crate::cli::trace_args::conclude;
use crate::render::heading;

/// Write one HTML page that says which policy is best, at which size
#[derive(Args)]
#[command(mut_arg("policies", |policies| policies.default_value(listed(crate::Report::USUAL_POLICIES))))]
#[command(mut_arg("sizes", CurveArgs::without_default))]
#[command(
    after_help = "The optimum is always added: belady by objects, flow-bound or lower-bound by bytes.\n\n\
    Example: missmark report requests.csv.zst -o report.html"
)]
pub struct Report {
    #[command(flatten)]
    traces: TraceArgs,
    /// The page to write; - is standard output
    #[arg(short, long, value_name = "FILE.html")]
    output: PathBuf,
    #[command(flatten)]
    sweep: SweepArgs,
    #[command(flatten)]
    curve: CurveArgs,
    #[command(flatten)]
    groups: GroupArgs,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

impl Report {
    pub fn run(self, arguments: &[OsString]) -> Result<Exit, Error> {
        let page = {
            let report = crate::Report::new(
                self.curve.curve(self.groups.sweep(self.sweep.sweep(&self.resources))),
            );
            let report = report.origin(&command(arguments)).keep_going(self.traces.keep_going);
            report.save(
                &self.groups.traces(self.traces.traces(&self.read, self.resources.quiet)?),
                &self.output,
            )?
        };
        page.summaries
            .iter()
            .for_each(|it| output::note_read(&heading(it), it, self.resources.quiet));
        if !self.resources.quiet {
            output::note(&format!(
                "wrote {}",
                printable(self.output.as_os_str().as_encoded_bytes())
            ));
        }
        Ok(conclude(&page.failures, page.summaries.len()))
    }
}

/// The command as a shell would take it.
fn command(arguments: &[OsString]) -> String {
    let word = |argument: &OsString| {
        let text = argument.to_string_lossy();
        let plain = !text.is_empty()
            && text.chars().all(|it| it.is_alphanumeric() || "-_./,:=%+".contains(it));
        if plain { format!(" {text}") } else { format!(" '{}'", text.replace('\'', r"'\''")) }
    };
    format!("missmark{}", arguments.iter().map(word).collect::<String>())
}
