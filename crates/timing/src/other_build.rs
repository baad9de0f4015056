//! Another missmark binary, run in turns with this one.
//!
//! It is started with this one's arguments and [`VARIABLE`] set. It reads the trace and prints one
//! line, its baseline without speeds. Then, for each line with a result's place, it makes one run
//! and prints the misses and the requests a second. Releases must keep to this, so that any two
//! can be compared.

use std::ffi::OsString;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use missmark_replay::{Error, refusal};
use missmark_trace::text::printable;

use crate::{Baseline, TimedTrace};

const VARIABLE: &str = "MISSMARK_BENCH_RIVAL";

/// Whether this process was started as the other build of a comparison.
pub fn is_other_build() -> bool {
    std::env::var_os(VARIABLE).is_some()
}

/// Makes runs as they are asked for on standard input, until that is closed.
pub fn serve_as_other_build(timed: &mut TimedTrace) -> Result<(), Error> {
    // If the other side has gone, its end of standard input has too.
    let say = |line: String| _ = writeln!(io::stdout(), "{line}");
    say(serde_json::json!(Baseline::of(timed, Vec::new())).to_string());
    let entries = timed.entries.len();
    for at in
        io::stdin().lines().map_while(|line| line.ok()?.parse().ok().filter(|&at| at < entries))
    {
        let speed = timed.run(at)?;
        say(format!("{} {speed}", timed.entries[at].counts.unwrap_or_default().misses));
    }
    Ok(())
}

/// The other binary, waiting for its turn.
pub struct OtherBuild {
    name: String,
    child: Child,
    replies: BufReader<ChildStdout>,
}

impl OtherBuild {
    /// Starts `binary` with the `arguments` of this command, the program's name left out.
    pub fn start(binary: &Path, arguments: &[OsString]) -> Result<Self, Error> {
        let name = printable(binary.as_os_str().as_encoded_bytes());
        // A bare name is a file here before it is a command on the path.
        let mut command = Command::new(binary.canonicalize().as_deref().unwrap_or(binary));
        command
            .args(arguments)
            .env(VARIABLE, "1")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        let mut child = command
            .spawn()
            .map_err(|error| refusal!(System, "{AGAINST} {name}: cannot run it: {error}"))?;
        let replies = BufReader::new(child.stdout.take().expect("its output is piped"));
        Ok(Self { name, child, replies })
    }

    fn reply<T>(&mut self, parse: impl FnOnce(&str) -> Option<T>) -> Result<T, Error> {
        let mut line = String::new();
        let read = (&mut self.replies).take(16 << 20).read_line(&mut line);
        read.ok().and_then(|_| parse(line.trim())).ok_or_else(|| {
            let _ = self.child.kill();
            let mut said = String::new();
            self.child
                .stderr
                .take()
                .into_iter()
                .for_each(|stderr| _ = BufReader::new(stderr).take(500).read_line(&mut said));
            let said = if said.is_empty() {
                "is it missmark?".to_owned()
            } else {
                printable(said.trim().as_bytes())
            };
            refusal!(System, "{AGAINST} {}: it did not run the benchmark: {said}", self.name)
        })
    }

    pub(crate) fn introduction(&mut self) -> Result<Baseline, Error> {
        self.reply(|line| serde_json::from_str(line).ok())
    }

    /// One run's misses and speed.
    pub(crate) fn run(&mut self, at: usize) -> Result<(u64, u64), Error> {
        self.child.stdin.iter_mut().for_each(|stdin| _ = writeln!(stdin, "{at}"));
        self.reply(|line| {
            let mut numbers = line.split(' ').map(|word| word.parse().ok());
            numbers.next()?.zip(numbers.next()?)
        })
    }
}

impl Drop for OtherBuild {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
