//! The threads, memory and disk that a job may use, and who watches it.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;

use missmark_trace::Scratch;
use missmark_trace::text::printable;

use crate::{Error, units};

/// Is told of progress after each batch, and can stop the job.
pub type Watcher = Arc<dyn Fn(Progress<'_>) -> ControlFlow<()> + Send + Sync>;

/// How far one pass over one trace has come.
#[derive(Clone, Copy, Debug)]
pub struct Progress<'a> {
    /// Tells apart the traces that are worked on at once.
    pub lane: usize,
    /// The trace's name.
    pub trace: &'a str,
    /// What the pass does.
    pub phase: &'a str,
    /// Requests done in this pass.
    pub requests: u64,
    /// Their share of the trace, if its length is known.
    pub fraction: Option<f64>,
}

/// What a job may use. No result depends on it.
#[derive(Clone, Default)]
pub struct Resources {
    /// By default, one for each core.
    pub threads: Option<usize>,
    /// The peak resident size in bytes; by default, most of what is free.
    pub memory: Option<u64>,
    /// By default, the system's.
    pub temp_dir: Option<PathBuf>,
    /// By default, nobody.
    pub watcher: Option<Watcher>,
}

impl Resources {
    /// Does `work` on a pool of the allowed threads.
    pub fn install<T: Send>(
        &self,
        work: impl FnOnce(Budget) -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        if let Some(folder) = self.temp_dir.as_ref().filter(|folder| !folder.is_dir()) {
            let folder = printable(folder.as_os_str().as_encoded_bytes());
            return Err(Error::Usage(format!("--temp-dir {folder} is not a folder")));
        }
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        // Threads far beyond the cores only cost memory.
        let threads = self.threads.unwrap_or(cores).clamp(1, 4 * cores);
        let pool = (rayon::ThreadPoolBuilder::new().num_threads(threads).build())
            .map_err(|error| Error::Usage(format!("cannot start {threads} threads: {error}")))?;
        let budget = Budget {
            limit: self.memory.unwrap_or_else(missmark_memory::default_budget),
            // The program itself, and each thread's stack and scratch.
            overhead: (6 << 20) + ((threads as u64) << 20),
            lane: 0,
            resources: self.clone(),
        };
        pool.install(|| work(budget))
    }
}

/// One trace's share of the [`Resources`].
#[derive(Clone)]
pub struct Budget {
    pub(crate) limit: u64,
    overhead: u64,
    lane: usize,
    resources: Resources,
}

impl Budget {
    /// The bytes that the trace and its tasks may hold.
    pub fn room(&self) -> u64 {
        self.limit.saturating_sub(self.overhead)
    }

    /// One of several equal parts.
    pub(crate) fn lane(&self, lane: usize, lanes: usize) -> Self {
        let (limit, overhead) = (self.limit / lanes as u64, self.overhead / lanes as u64);
        Self { limit, overhead, lane, ..self.clone() }
    }

    /// Where temporary data goes.
    pub fn scratch(&self) -> Scratch {
        Scratch::new(self.resources.temp_dir.clone(), self.limit)
    }

    /// Tells the watcher, and fails if it asks to stop.
    pub fn report(
        &self,
        trace: &str,
        phase: &str,
        requests: u64,
        fraction: Option<f64>,
    ) -> Result<(), Error> {
        let progress = Progress { lane: self.lane, trace, phase, requests, fraction };
        match self.resources.watcher.as_ref().map(|watcher| watcher(progress)) {
            Some(ControlFlow::Break(())) => Err(Error::Stopped),
            _ => Ok(()),
        }
    }

    /// Fails unless `bytes` fit. `what` names the work, and `read` is the share of the trace that
    /// the figure rests on, or `None` if that is not known.
    pub fn require(
        &self,
        bytes: u64,
        trace: &str,
        what: impl FnOnce() -> String,
        read: Option<f64>,
    ) -> Result<(), Error> {
        if bytes <= self.room() {
            return Ok(());
        }
        let needed = units::bytes(bytes + self.overhead);
        let need = match read {
            Some(1.0..) => format!("about {needed}"),
            Some(share @ 0.01..) => {
                format!("{needed} after {:.0}% of the trace, and more later", 100.0 * share)
            }
            _ => format!("{needed} already, and more later"),
        };
        Err(Error::Memory(format!(
            "{}: {} needs {need}, and the memory budget is {}; raise --memory, \
             or read a part of the trace with --limit",
            printable(trace.as_bytes()),
            what(),
            units::bytes(self.limit),
        )))
    }
}
