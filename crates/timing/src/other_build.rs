//! Another process that makes runs when it is asked to: another build, or a fresh copy of this one.
//!
//! It is started with the benchmark's arguments and [`VARIABLE`] set. It reads the trace and prints
//! one line, its baseline without speeds. Then, for each line with a result's place, it makes one
//! run and prints the misses and the requests a second. Releases must keep to this, so that any two
//! can be compared.
//!
//! A build whose first line has `probes` also takes a word after the place, and prints another figure
//! in place of the speed: `p99` and its kin, `cpu` for the instructions, or `callgrind`. A number there asks
//! for the speed of a brief run on that processor. A benchmark of
//! several traces is told in [`TRACE`] which to read, and prints `null` if it has no such trace.

use std::ffi::OsString;
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::path::PathBuf;
use std::process::{Child, ChildStdout, Command, Stdio};

use missmark_replay::{Error, refusal};
use missmark_trace::text::printable;
use serde::{Deserialize, Serialize};

use crate::entry::{Probe, Reading};
use crate::instructions::Callgrind;
use crate::{Baseline, Counter, Percentile, TimedTrace};

const VARIABLE: &str = "MISSMARK_BENCH_RIVAL";
const TRACE: &str = "MISSMARK_BENCH_TRACE";

#[derive(Deserialize, Serialize)]
struct Introduction {
    #[serde(flatten)]
    baseline: Baseline,
    #[serde(default)]
    probes: bool,
}

impl Probe {
    /// What follows the place in a request for it.
    fn word(self) -> String {
        match self {
            Self::Speed => String::new(),
            Self::BriefSpeed(cpu) => cpu.to_string(),
            Self::Latency(percentile) => percentile.name().to_owned(),
            Self::Instructions(counter) => counter.name().to_owned(),
        }
    }

    fn named(word: &str) -> Option<Self> {
        let others =
            [Self::Speed, Self::Instructions(Counter::Cpu), Self::Instructions(Counter::Callgrind)];
        let latencies = Percentile::ALL.iter().copied().map(Self::Latency);
        latencies
            .chain(others)
            .find(|probe| probe.word() == word)
            .or(word.parse().ok().map(Self::BriefSpeed))
    }
}

/// If this process was started to make runs for another, the label of the trace that it should read.
pub fn trace_to_serve() -> Option<String> {
    std::env::var_os(VARIABLE).map(|_| std::env::var(TRACE).unwrap_or_default())
}

/// Makes runs as they are asked for on standard input, until that is closed. `timed` is `None` if
/// this build does not have the trace.
pub fn serve(timed: Option<&mut TimedTrace>) -> Result<(), Error> {
    // If the other side has gone, its end of standard input has too.
    let say = |line: String| _ = writeln!(io::stdout(), "{line}");
    let introduction =
        timed.as_deref().map(|it| Introduction { baseline: Baseline::of(it), probes: true });
    say(serde_json::json!(introduction).to_string());
    let Some(timed) = timed else { return Ok(()) };
    let entries = timed.entries.len();
    let request = |line: String| {
        let (place, word) = line.split_once(' ').unwrap_or((&line, ""));
        place.parse().ok().filter(|&at| at < entries).zip(Probe::named(word))
    };
    for (at, probe) in io::stdin().lines().map_while(|line| request(line.ok()?)) {
        let Reading { misses, value } = timed.probe(at, probe)?;
        say(format!("{misses} {value}"));
    }
    Ok(())
}

/// A program that serves a benchmark.
#[derive(Clone, Debug)]
pub struct Program {
    /// Its file, or its name on the path.
    pub path: PathBuf,
    /// Without the program's name.
    pub arguments: Vec<OsString>,
    /// What the benchmark calls the trace, if it has several.
    pub trace: String,
}

impl Program {
    /// A bare name is a file here before it is a command on the path.
    pub(crate) fn location(&self) -> PathBuf {
        // Links are not followed: an interpreter may go by the one that starts it.
        let here = std::path::absolute(&self.path).ok().filter(|path| path.exists());
        here.unwrap_or_else(|| self.path.clone())
    }
}

/// What makes runs beside this process. Tests script it.
pub(crate) trait Runner {
    /// Whether it makes other runs than for [`Probe::Speed`].
    fn takes_probes(&self) -> bool;

    /// One run of this process's result at that place, or `None` if it has no such result.
    fn run(&mut self, at: usize, probe: Probe) -> Result<Option<Reading>, Error>;
}

/// Such a process, waiting for its turn.
pub(crate) struct OtherBuild {
    name: String,
    child: Child,
    replies: BufReader<ChildStdout>,
    /// Its standard error. A pipe could fill up and stop it.
    complaints: std::fs::File,
    callgrind: Option<Callgrind>,
    /// For each of our results, the place of the same among its own.
    places: Vec<Option<usize>>,
    probes: bool,
}

impl OtherBuild {
    /// Starts it, perhaps under Callgrind. It must then be [met](Self::meet).
    pub fn start(program: &Program, counter: Option<Counter>) -> Result<Self, Error> {
        let name = printable(program.path.as_os_str().as_encoded_bytes());
        let (callgrind, mut command) = match counter {
            Some(Counter::Callgrind) => {
                Callgrind::around(program).map(|(it, command)| (Some(it), command))?
            }
            _ => (None, Command::new(program.location())),
        };
        command.args(&program.arguments).env(VARIABLE, "1").env(TRACE, &program.trace);
        let started = tempfile::tempfile().and_then(|complaints| {
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(complaints.try_clone()?);
            Ok((command.spawn()?, complaints))
        });
        let (mut child, complaints) = started.map_err(|error| match callgrind {
            Some(_) => refusal!(
                System,
                "counting instructions here needs valgrind, which cannot be run: {error}"
            ),
            None => refusal!(System, "{name}: cannot run it: {error}"),
        })?;
        let replies = BufReader::new(child.stdout.take().expect("its output is piped"));
        Ok(Self { name, child, replies, complaints, callgrind, places: Vec::new(), probes: false })
    }

    /// Waits until it has read the trace, and refuses it if its work is not that of `ours`.
    pub fn meet(mut self, ours: &Baseline) -> Result<Self, Error> {
        if let Some(Introduction { baseline, probes }) =
            self.reply(|line| serde_json::from_str(line).ok())?
        {
            (self.places, self.probes) =
                (baseline.match_with(ours, "what the other binary read")?, probes);
        }
        Ok(self)
    }

    fn reply<T>(&mut self, parse: impl FnOnce(&str) -> Option<T>) -> Result<T, Error> {
        let mut line = String::new();
        let read = (&mut self.replies).take(16 << 20).read_line(&mut line);
        if let Some(reply) = read.ok().and_then(|_| parse(line.trim())) {
            return Ok(reply);
        }
        let _ = self.child.kill();
        let mut said = String::new();
        let _ = self
            .complaints
            .rewind()
            .and_then(|()| (&self.complaints).take(500).read_to_string(&mut said));
        let said = said.lines().find(|line| !line.is_empty()).unwrap_or("is it missmark?");
        Err(refusal!(
            System,
            "{}: it did not run the benchmark: {}",
            self.name,
            printable(said.as_bytes())
        ))
    }
}

impl Runner for OtherBuild {
    fn takes_probes(&self) -> bool {
        self.probes
    }

    fn run(&mut self, at: usize, probe: Probe) -> Result<Option<Reading>, Error> {
        let Some(&Some(place)) = self.places.get(at) else { return Ok(None) };
        if probe != Probe::Speed && !self.probes {
            return Err(refusal!(
                Mismatch,
                "{} is too old for {TAIL_THRESHOLD} and {MEASURE}",
                self.name
            ));
        }
        let request = format!("{place} {}", probe.word());
        self.child.stdin.iter_mut().for_each(|stdin| _ = writeln!(stdin, "{}", request.trim_end()));
        let mut reading = self.reply(|line| {
            let mut numbers = line.split(' ').map(|word| word.parse().ok());
            Some(Reading { misses: numbers.next()??, value: numbers.next()?? })
        })?;
        if let Some(callgrind) = &mut self.callgrind {
            reading.value = callgrind.take().ok_or_else(|| {
                refusal!(System, "{}: Callgrind counted nothing; it needs a binary whose symbols are not stripped", self.name)
            })?;
        }
        Ok(Some(reading))
    }
}

impl Drop for OtherBuild {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
