use std::path::PathBuf;
use std::time::Instant;

use clap::Args;
use missmark_message::{printable, units};

use crate::cli::args::{ByArgs, ReadArgs, ResourceArgs, given};
use crate::cli::output;
use crate::render::{heading, seconds};
use crate::{Error, Output, Trace};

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
    by: ByArgs,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

impl Convert {
    pub fn run(self) -> Result<(), Error> {
        self.target.write(&self.by.apply(self.read.trace(&self.traces)?), &self.resources)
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
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(0..=19))]
    level: Option<u8>,
}

impl TargetArgs {
    pub fn write(&self, trace: &Trace, resources: &ResourceArgs) -> Result<(), Error> {
        let began = Instant::now();
        let mut file = given(Output::file(&self.output), self.to.as_deref(), Output::output_format);
        file = given(file, self.level, Output::level);
        let converted = trace.convert(&file, &resources.resources())?;
        output::note_read(&heading(&converted.summary), &converted.summary, resources.quiet);
        if !resources.quiet {
            converted.notes.iter().for_each(|note| output::tell("note:", note));
            let size = self.output.metadata().ok().filter(std::fs::Metadata::is_file);
            output::note(&format!(
                "wrote {} ({}{}) in {}",
                printable(self.output.as_os_str().as_encoded_bytes()),
                converted.format,
                size.map(|file| format!(", {}", units::bytes(file.len()))).unwrap_or_default(),
                seconds(began.elapsed())
            ));
        }
        Ok(())
    }
}
