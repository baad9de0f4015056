use std::ffi::OsString;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;

use clap::Args;
use missmark_message::{printable, units};

use crate::cli::args::given;
use crate::cli::{output, signals};
use crate::render::file_name;
use crate::{End, Error, Recorded, Recording, Resources, parse};

/// Record a program's memory accesses, or its file reads and writes
#[derive(Args)]
#[command(after_help = "The program keeps its input and output. Its exit status is reported, and \
    does not become missmark's. Ctrl-C stops it and keeps what was recorded.\n\n\
    Examples: missmark record -o sort.lackey.zst -- sort words.txt\n          \
    missmark record --files -o make.fio.zst -- make")]
pub struct Record {
    /// The program and its arguments, after --
    #[arg(required = true, value_name = "COMMAND", trailing_var_arg = true)]
    command: Vec<OsString>,
    /// The trace to write; its last extension chooses the compressor
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Record file reads and writes with strace, children included, instead of memory accesses
    /// with valgrind
    #[arg(long)]
    files: bool,
    /// Stop the recording, and the program, after N accesses, or N reads and writes
    #[arg(long, value_name = "N", value_parser = parse::count)]
    limit: Option<u64>,
    /// Where temporary files go [default: the system's folder]
    #[arg(long, value_name = "DIR")]
    temp_dir: Option<PathBuf>,
    /// Say nothing unless the program fails or the trace has a flaw
    #[arg(short, long)]
    quiet: bool,
}

impl Record {
    pub fn run(self) -> Result<(), Error> {
        let resources = given(Resources::new(), self.temp_dir.as_ref(), Resources::temp_dir);
        let recording = Recording::new(&self.command, &self.output).resources(resources);
        let recording =
            given(recording, self.limit, Recording::limit).until(signals::flag_on_termination());
        let recorded = if self.files { recording.files() } else { recording.memory() }?;
        recorded.warnings.iter().for_each(|warning| output::note(&format!("warning: {warning}")));
        if !self.quiet || recorded.end == End::Program && !recorded.status.success() {
            output::note(&self.ending(&recorded));
        }
        if !self.quiet {
            let file = printable(self.output.as_os_str().as_encoded_bytes());
            let (what, next) = match self.files {
                true => ("reads and writes", format!("run {file}")),
                false => ("accesses", format!("cpu {file} -p all")),
            };
            let size = self.output.metadata().map_or(0, |metadata| metadata.len());
            let (count, size) = (units::grouped(recorded.count), units::bytes(size));
            output::note(&format!("wrote {file} ({count} {what}, {size}); next: missmark {next}"));
        }
        Ok(())
    }

    fn ending(&self, recorded: &Recorded) -> String {
        let program = file_name(&self.command[0].to_string_lossy());
        let how = match (recorded.status.code(), recorded.status.signal()) {
            (Some(code), _) => format!("exited with status {code}"),
            (None, signal) => {
                let name =
                    signal.and_then(signal_hook::low_level::signal_name).unwrap_or("unknown");
                format!("was ended by signal {} ({name})", signal.unwrap_or(0))
            }
        };
        match recorded.end {
            End::Limit => format!("The recording reached its limit; {program} {how}."),
            End::Interrupted => format!("The recording was interrupted; {program} {how}."),
            _ => format!("{program} {how}."),
        }
    }
}
