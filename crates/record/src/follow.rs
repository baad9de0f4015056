//! Running a tool on the user's program, and following its log.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus};
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use missmark_trace::{Problem, TraceError};
use rustix::fs::{Mode, OFlags};
use rustix::process::{Pid, Signal, kill_process};

use crate::{End, Recorded, Recording};

const PIPE_BYTES: usize = 1 << 20;
/// The pause between reads of a quiet pipe. The tools write little at a time, and waking for each
/// write would slow them down severalfold.
const POLL_INTERVAL: Duration = Duration::from_millis(2);
/// How long a program that is told to stop may take, before it is killed.
const GRACE: Duration = Duration::from_secs(2);

/// Turns a tool's log into a trace.
pub trait Recorder {
    /// The tool's command, and its package.
    const TOOL: &str;
    /// What is recorded, in the plural.
    const NOUN: &str;

    /// The tool's options.
    fn options(&self, log: &Path) -> Vec<OsString>;

    /// How many bytes at the start of the log are whole lines, or whatever it is made of.
    fn whole(log: &[u8]) -> usize {
        memchr::memrchr(b'\n', log).map_or(0, |at| at + 1)
    }

    /// Takes whole lines, and ignores what is beyond the limit.
    fn take(&mut self, lines: &[u8]) -> Result<(), TraceError>;

    /// Processes any lines that it has held back, once the log has ended.
    fn drain(&mut self) -> Result<(), TraceError> {
        Ok(())
    }

    fn count(&self) -> u64;

    /// Whether nothing more will be read of the trace.
    fn is_unwanted(&self) -> bool {
        false
    }

    /// Warnings of what the tool reported and the trace lacks.
    fn omissions(&self) -> Vec<String> {
        Vec::new()
    }

    /// The program's live processes, if they are not the tool's own.
    fn processes(&self) -> Option<Vec<i32>> {
        None
    }

    /// Completes the file, and returns warnings.
    fn finish(self, end: End, status: ExitStatus) -> Result<Vec<String>, TraceError>;
}

/// Fails if a tool is not installed.
pub fn require(tool: &str, noun: &str) -> Result<(), TraceError> {
    let cause = format!(
        "it is not installed, and recording {noun} needs it; install the package {tool}, \
         as with `apt install {tool}` or `dnf install {tool}`"
    );
    find_program(tool.as_ref()).map(drop).ok_or_else(|| Problem::new(cause).of(tool))
}

pub fn record<R: Recorder>(
    recording: &Recording<'_>,
    mut recorder: R,
) -> Result<Recorded, TraceError> {
    let program = recording.command[0].to_string_lossy();
    if find_program(&recording.command[0]).is_none() {
        return Err(Problem::new("there is no such program, or it is not executable").of(&program));
    }
    let mut log = LogPipe::new(&recording.scratch.folder)
        .map_err(|error| recording.scratch.io_error("make", &error))?;
    let mut command = Command::new(R::TOOL);
    command.args(recorder.options(&log.path)).arg("--").args(recording.command);
    if !recording.keeps_output {
        command.stdout(io::stderr());
    }
    let mut child = command.spawn().map_err(|error| Problem::io("start it", &error).of(R::TOOL))?;
    let (end, status) = follow(recording, &mut child, &mut log, &mut recorder)?;
    let (count, mut warnings) = (recorder.count(), recorder.omissions());
    if count == 0 {
        let cause = format!("{} saw no {} ({status}), so there is no trace", R::TOOL, R::NOUN);
        warnings.insert(0, cause);
        return Err(Problem::new(warnings.join("; ")).of(&program));
    }
    warnings.extend(recorder.finish(end, status)?);
    Ok(Recorded { count, end, status, warnings })
}

/// Reads the log until the tool has ended. A failure stops the program too.
fn follow<R: Recorder>(
    recording: &Recording<'_>,
    child: &mut Child,
    log: &mut LogPipe,
    recorder: &mut R,
) -> Result<(End, ExitStatus), TraceError> {
    let lost = |error| Problem::io("follow it", &error).of(R::TOOL);
    let (mut end, mut failure, mut signalled_at) = (End::Program, None, None::<Instant>);
    let mut read_since_exit = 0;
    loop {
        // The status is asked before the read, so that the log of a tool that has ended is read to
        // its end. Waiting for the pipe to close would not do: a child of the program may hold it
        // open.
        let status = child.try_wait().map_err(lost)?;
        let lines = log.read(R::whole).map_err(lost)?;
        let read = lines.len();
        if failure.is_none() {
            failure = recorder.take(lines).err();
        }
        if end == End::Program && recording.interrupted.load(Relaxed) {
            end = End::Interrupted;
        } else if end == End::Program
            && (recorder.count() >= recording.limit || recorder.is_unwanted())
        {
            end = End::Limit;
        }
        if let Some(status) = status {
            // Children that run on may never let the pipe fall empty.
            read_since_exit += read;
            if read == 0 || read_since_exit > 2 * PIPE_BYTES {
                return failure.map_or_else(|| recorder.drain(), Err).map(|()| (end, status));
            }
            continue;
        }
        if end != End::Program || failure.is_some() {
            let own = Pid::from_child(child);
            let signal = |signal| {
                let others = recorder.processes().filter(|all| !all.is_empty());
                let others = others.map(|all| all.into_iter().filter_map(Pid::from_raw).collect());
                others
                    .unwrap_or(vec![own])
                    .into_iter()
                    .for_each(|pid| _ = kill_process(pid, signal));
            };
            match signalled_at.map(|signalled_at| signalled_at.elapsed()) {
                None => {
                    signal(Signal::TERM);
                    signalled_at = Some(Instant::now());
                }
                Some(waited) if waited > 2 * GRACE => _ = child.kill(),
                Some(waited) if waited > GRACE => signal(Signal::KILL),
                Some(_) => {}
            }
        }
        if read < PIPE_BYTES / 32 {
            std::thread::sleep(POLL_INTERVAL);
        }
    }
}

/// Where a shell would find the program.
pub fn find_program(program: &OsStr) -> Option<PathBuf> {
    let is_program = |path: &Path| {
        path.metadata().is_ok_and(|it| it.is_file() && it.permissions().mode() & 0o111 != 0)
    };
    if program.as_encoded_bytes().contains(&b'/') {
        return is_program(program.as_ref()).then(|| program.into());
    }
    let folders = std::env::var_os("PATH").unwrap_or_else(|| "/usr/bin:/bin".into());
    std::env::split_paths(&folders).map(|folder| folder.join(program)).find(|path| is_program(path))
}

/// The named pipe into which the tool logs. A named one leaves the program's own descriptors as
/// they are.
struct LogPipe {
    path: PathBuf,
    pipe: File,
    buffer: Vec<u8>,
    /// The bytes at the start of the buffer that have been handed out.
    taken: usize,
    _folder: tempfile::TempDir,
}

impl LogPipe {
    fn new(parent: &Path) -> io::Result<Self> {
        let folder = tempfile::Builder::new()
            .prefix("missmark-")
            .tempdir_in(std::path::absolute(parent)?)?;
        let path = folder.path().join("log");
        let pipe = make_pipe(&path)?;
        Ok(Self { path, pipe, buffer: Vec::new(), taken: 0, _folder: folder })
    }

    /// What has come and is `whole`, without waiting for more.
    fn read(&mut self, whole: fn(&[u8]) -> usize) -> io::Result<&[u8]> {
        self.buffer.drain(..self.taken);
        match (&self.pipe).take(PIPE_BYTES as u64).read_to_end(&mut self.buffer) {
            Err(error) if error.kind() != ErrorKind::WouldBlock => return Err(error),
            _ => self.taken = whole(&self.buffer),
        }
        Ok(&self.buffer[..self.taken])
    }
}

#[cfg(target_os = "linux")]
fn make_pipe(path: &Path) -> io::Result<File> {
    rustix::fs::mkfifoat(rustix::fs::CWD, path, Mode::RUSR | Mode::WUSR)?;
    let flags = OFlags::RDONLY | OFlags::NONBLOCK | OFlags::CLOEXEC;
    let pipe = rustix::fs::open(path, flags, Mode::empty())?;
    // A smaller pipe only makes the tool wait more.
    let _ = rustix::pipe::fcntl_setpipe_size(&pipe, PIPE_BYTES);
    Ok(pipe.into())
}

#[cfg(not(target_os = "linux"))]
fn make_pipe(_: &Path) -> io::Result<File> {
    Err(io::Error::other("recording needs Linux"))
}
