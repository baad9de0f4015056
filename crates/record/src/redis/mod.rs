//! Recording a running Redis or Valkey, as a log of `MONITOR` with a snapshot in it.
//!
//! One connection monitors, and the other asks. After each question it sends an `ECHO`, and the monitor
//! is read up to that. So no read ever waits for the server's other clients, and each key of the
//! snapshot is put into the log just where it was looked at.

mod connection;
mod snapshot;

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant, SystemTime};

pub use connection::Address;
use connection::{Client, Info};
use missmark_trace::{Problem, SharedFacts};
use snapshot::Snapshot;

use crate::End;
use crate::sink::Feed;

/// The pause between two looks at the monitor. What comes meanwhile waits in the server's memory.
const PAUSE: Duration = Duration::from_millis(5);
const PIECE_BYTES: usize = 1 << 18;

/// A server that is being monitored.
pub struct Capture {
    asking: Client,
    monitor: Client,
    /// What the `ECHO` says.
    mark: String,
    databases: Vec<u64>,
    /// What the server used before it was monitored.
    used_memory: u64,
    /// The server's facts, whose counts are kept up to date.
    pub facts: SharedFacts,
    warnings: Vec<String>,
    log: Vec<u8>,
}

/// How a capture went.
pub struct Captured {
    /// Why it ended; `None` if the connection was lost.
    pub end: Option<End>,
    /// How long the trace is.
    pub length: Duration,
    /// What the user should know about it.
    pub warnings: Vec<String>,
}

impl Capture {
    /// Connects, reads the server's settings, and starts to monitor it.
    pub fn start(address: &Address) -> Result<Self, Problem> {
        let (mut asking, mut monitor) = (Client::connect(address)?, Client::connect(address)?);
        let (info, mut warnings) = (asking.info(None)?, Vec::new());
        let facts = SharedFacts::new(asking.facts(&info, &mut warnings)?);
        monitor.start_monitoring()?;
        let nanos = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos();
        let (mark, databases) = (
            format!("missmark-{:x}-{nanos:x}", std::process::id()),
            asking.info(Some("keyspace"))?.databases(),
        );
        let (used_memory, log) = (info.number("used_memory"), Vec::new());
        Ok(Self { asking, monitor, mark, databases, used_memory, facts, warnings, log })
    }

    /// Takes the snapshot, and then logs for so long, or until it is interrupted.
    pub fn run(
        mut self,
        mut out: Feed,
        length: Duration,
        interrupted: &AtomicBool,
    ) -> Result<Captured, Problem> {
        self.add_own(b"0.000000 [0 missmark] ", &[b"missmark.snapshot"]);
        let mut snapshot = Snapshot::new(std::mem::take(&mut self.databases), &self.facts.get());
        while !snapshot.is_done() {
            if interrupted.load(Relaxed) || out.is_closed() {
                return Err(Problem::new(
                    "the snapshot was interrupted, so the trace has not begun",
                ));
            }
            let began = Instant::now();
            snapshot.probe(&mut self.asking)?;
            // The server spends at most a third of its time on the snapshot.
            let pause = 2 * began.elapsed();
            self.catch_up(Some(&mut snapshot), &mut out)?;
            std::thread::sleep(pause.min(10 * PAUSE));
        }
        self.facts.set_unreported(snapshot.unreported(self.used_memory));
        // The last keys may change in the meantime, and the log then tells how.
        let (first, head) = self.catch_up(Some(&mut snapshot), &mut out)?;
        self.add_own(&head, &[b"missmark.begin"]);
        let began = Instant::now();
        let end = loop {
            std::thread::sleep(PAUSE);
            let end = match () {
                () if interrupted.load(Relaxed) => Some(End::Interrupted),
                () => (began.elapsed() >= length || out.is_closed()).then_some(End::Limit),
            };
            match self.catch_up(None, &mut out) {
                Ok((now, _)) => {
                    let [hits, misses] = ["keyspace_hits", "keyspace_misses"]
                        .map(|it| now.number(it).saturating_sub(first.number(it)));
                    self.facts.count(hits, misses);
                }
                Err(problem) => {
                    self.warnings.insert(
                        0,
                        format!(
                            "the recording ends early, and keeps what it had: {}",
                            problem.cause
                        ),
                    );
                    break None;
                }
            }
            if end.is_some() {
                break end;
            }
        };
        out.send(self.log);
        Ok(Captured { end, length: began.elapsed(), warnings: self.warnings })
    }

    /// Logs all that the server has done so far. Returns its statistics, and the time and client of
    /// the last line.
    fn catch_up(
        &mut self,
        mut snapshot: Option<&mut Snapshot>,
        out: &mut Feed,
    ) -> Result<(Info, Vec<u8>), Problem> {
        let stats = self.asking.stats_and_echo(&self.mark)?;
        let echo = format!("\"ECHO\" \"{}\"", self.mark);
        loop {
            let line = self.monitor.next_line()?;
            let (head, command) = line.as_bytes().split_at(line.find('"').unwrap_or(0));
            if command == echo.as_bytes() {
                return Ok((stats, head.to_vec()));
            }
            match snapshot
                .as_deref_mut()
                .map_or(snapshot::Line::Other, |it| it.follow(head, command))
            {
                snapshot::Line::Probe(None) => {}
                snapshot::Line::Probe(Some(words)) => {
                    self.add_own(head, &words.each_ref().map(Vec::as_slice))
                }
                snapshot::Line::Other if command == connection::STATS => {}
                snapshot::Line::Other => self.log.extend(line.bytes().chain([b'\n'])),
            }
            if self.log.len() >= PIECE_BYTES {
                out.send(std::mem::take(&mut self.log));
            }
        }
    }

    /// Adds a line for the reader of the log. The words are escaped already.
    fn add_own(&mut self, head: &[u8], words: &[&[u8]]) {
        self.log.extend([head, b"\"", &words.join(&b"\" \""[..]), b"\"\n"].concat());
    }
}
