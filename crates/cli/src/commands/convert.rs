use std::path::PathBuf;
use std::time::Instant;

use clap::Args;
use missmark_harness::{Error, convert, units};
use missmark_trace::Trace;
use missmark_trace::text::printable;
use missmark_trace::write::Target;

use crate::args::{ReadArgs, ResourceArgs};
use crate::output;

/// Write a trace in another format
#[derive(Args)]
#[command(after_help = "Example: missmark convert requests.csv.zst -o requests.mmt")]
pub struct Convert {
    /// A trace file, compressed or not; - is standard input
    #[arg(required = true, value_name = "TRACE")]
    traces: Vec<PathBuf>,
    #[command(flatten)]
    target: TargetArgs,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

impl Convert {
    pub fn run(self) -> Result<(), Error> {
        self.target.write(&self.read.trace(&self.traces)?, &self.resources)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct TargetArgs {
    /// The file to write: .mmt, .oracleGeneral, .csv or .keys, then .zst, .gz, .xz, .bz2 or .lz4 to
    /// compress it; - is standard output
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// The format, whatever the file's name: packed, oracle-general, csv or keys
    #[arg(long, value_name = "FORMAT")]
    to: Option<String>,
    /// How hard to compress, up to 19; 0 stores a .mmt raw
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(i32).range(0..=19))]
    level: Option<i32>,
}

impl TargetArgs {
    pub fn write(&self, trace: &Trace, resources: &ResourceArgs) -> Result<(), Error> {
        let began = Instant::now();
        let target = Target::new(&self.output, self.to.as_deref(), self.level)?;
        let converted = resources.resources().install(|budget| convert(trace, &target, &budget))?;
        output::summary::note(&converted.summary, resources.quiet);
        if !resources.quiet {
            converted.notes.iter().for_each(|note| output::note(&format!("note: {note}")));
            let size = self.output.metadata().ok().filter(std::fs::Metadata::is_file);
            output::note(&format!(
                "wrote {} ({}{}) in {}",
                printable(self.output.as_os_str().as_encoded_bytes()),
                target.format.name(),
                size.map(|file| format!(", {}", units::bytes(file.len()))).unwrap_or_default(),
                output::seconds(began.elapsed())
            ));
        }
        Ok(())
    }
}
