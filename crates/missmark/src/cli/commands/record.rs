use std::ffi::{OsStr, OsString};
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use missmark_message::{printable, units};
use missmark_record::STRETCHED_TIMES;

use crate::cli::args::given;
use crate::cli::{output, signals};
use crate::render::file_name;
use crate::{End, Error, Recorded, Recording, Resources, ServerRecording, parse};

const FASTER: &str =
    "A recording that is called .mmr is made far faster, and names functions and lines.";

/// Record a program's memory accesses or its file reads and writes, or a running Redis
#[derive(Args)]
#[command(after_help = "The program keeps its input and output. Its exit status is reported, and \
    does not become missmark's. Ctrl-C stops it and keeps what was recorded.\n\n\
    Examples: missmark record -o sort.mmr -- sort words.txt\n          \
    missmark record --files -o make.fio.zst -- make\n          \
    missmark record --redis redis://host:6379 --for 10m -o prod.mmt")]
pub struct Record {
    /// The program and its arguments, after --
    #[arg(required_unless_present = "redis", value_name = "COMMAND", trailing_var_arg = true)]
    command: Vec<OsString>,
    /// The trace to write: a .mmr for memory accesses with their functions and lines. Any other
    /// name gets text, and its last extension chooses the compressor
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Record file reads and writes and the touches of mapped files, instead of memory accesses
    #[arg(long)]
    files: bool,
    /// With --files, record the pages of programs and libraries too
    #[arg(long)]
    libraries: bool,
    /// Record a running Redis or Valkey into a .mmt: redis://host:6379, rediss:// for TLS, or
    /// unix:///path. A password is taken from REDISCLI_AUTH
    #[arg(long, value_name = "URL", conflicts_with_all = ["command", "files", "libraries"])]
    redis: Option<String>,
    /// With --redis, how long to record after the snapshot, such as 10m [default: until Ctrl-C]
    #[arg(long = "for", value_name = "TIME", value_parser = parse::duration, conflicts_with = "command")]
    length: Option<Duration>,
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
    fn record_server(&self, address: &str, resources: Resources) -> Result<(), Error> {
        let recording = ServerRecording::new(address, &self.output).resources(resources);
        let recording = given(
            given(recording, self.length, ServerRecording::length),
            self.limit,
            ServerRecording::limit,
        );
        if !self.quiet && self.length.is_none() {
            output::note("Recording until Ctrl-C.");
        }
        let recorded = recording.until(signals::flag_on_termination()).run()?;
        recorded.warnings.iter().for_each(|warning| output::tell("warning:", warning));
        if recorded.was_interrupted && (!self.quiet || self.length.is_some()) {
            output::note("The recording was interrupted, and keeps what it had.");
        }
        if !self.quiet {
            let file = printable(self.output.as_os_str().as_encoded_bytes());
            let (requests, length) = (
                units::counted(recorded.requests, "request"),
                crate::render::seconds(recorded.length),
            );
            output::note(&format!(
                "wrote {file} ({}, {requests} in {length}); next: missmark mrc {file} --target-hit 95%",
                recorded.server
            ));
        }
        Ok(())
    }

    pub fn run(self) -> Result<(), Error> {
        let resources = given(Resources::new(), self.temp_dir.as_ref(), Resources::temp_dir);
        if let Some(address) = &self.redis {
            return self.record_server(address, resources);
        }
        let recording = Recording::new(&self.command, &self.output)
            .resources(resources)
            .libraries(self.libraries);
        let recording =
            given(recording, self.limit, Recording::limit).until(signals::flag_on_termination());
        let recorded = if self.files { recording.files() } else { recording.memory() }?;
        tell_ending(&recorded, &self.command[0], self.quiet);
        if !self.quiet {
            let file = printable(self.output.as_os_str().as_encoded_bytes());
            let is_mmr = self.output.extension().is_some_and(|it| it.eq_ignore_ascii_case("mmr"));
            let (what, next) = match (self.files, is_mmr) {
                (true, _) => ("reads and writes", format!("run {file}\n{STRETCHED_TIMES}")),
                (false, true) => ("accesses", format!("cpu {file} --by function")),
                (false, false) => ("accesses", format!("cpu {file} -p all\n{FASTER}")),
            };
            let size = self.output.metadata().map_or(0, |metadata| metadata.len());
            let (count, size) = (units::grouped(recorded.count), units::bytes(size));
            output::note(&format!("wrote {file} ({count} {what}, {size}); next: missmark {next}"));
        }
        Ok(())
    }
}

/// Gives the recording's warnings, and says how the program ended.
pub fn tell_ending(recorded: &Recorded, program: &OsStr, quiet: bool) {
    recorded.warnings.iter().for_each(|warning| output::note(&format!("warning: {warning}")));
    if quiet && (recorded.end != End::Program || recorded.status.success()) {
        return;
    }
    let program = file_name(&program.to_string_lossy());
    let how = match (recorded.status.code(), recorded.status.signal()) {
        (Some(code), _) => format!("exited with status {code}"),
        (None, signal) => {
            let name = signal.and_then(signal_hook::low_level::signal_name).unwrap_or("unknown");
            format!("was ended by signal {} ({name})", signal.unwrap_or(0))
        }
    };
    output::note(&match recorded.end {
        End::Limit => format!("The recording reached its limit; {program} {how}."),
        End::Interrupted => format!("The recording was interrupted; {program} {how}."),
        _ => format!("{program} {how}."),
    });
}
