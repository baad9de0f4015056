//! The resources of work that is under way, and the checks that keep it within them.

use std::ops::ControlFlow;
use std::sync::Arc;

use missmark_message::printable;
use missmark_trace::write::Sink;
use missmark_trace::{Batching, Problem, Scratch, Source, Tally};

use crate::plan::{self, KeySituation, KeyStep};
use crate::{Error, Progress, Resources, refusal, units};

/// One trace's share of the [`Resources`].
#[derive(Clone)]
pub struct Budget {
    /// The peak resident size that is allowed.
    pub limit: u64,
    overhead: u64,
    /// The trace's place among those that are worked on at once.
    place: usize,
    resources: Resources,
}

impl Budget {
    /// Does `work` on a pool of the allowed threads.
    pub fn with<T: Send>(
        resources: &Resources,
        work: impl FnOnce(&Self) -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        if let Some(share) = &resources.share {
            return work(share);
        }
        if let Some(folder) = resources.temp_dir.as_ref().filter(|folder| !folder.is_dir()) {
            let folder = printable(folder.as_os_str().as_encoded_bytes());
            return Err(refusal!(InvalidValue, "{TEMP_DIR} {folder} is not a folder"));
        }
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        // Threads far beyond the cores only cost memory.
        let threads = resources.threads.unwrap_or(cores).clamp(1, 4 * cores);
        let pool = (rayon::ThreadPoolBuilder::new().num_threads(threads).build())
            .map_err(|error| refusal!(System, "cannot start {threads} threads: {error}"))?;
        let budget = Self {
            limit: resources.memory.unwrap_or_else(missmark_memory::default_budget),
            // The program itself, and each thread's stack and scratch.
            overhead: (6 << 20) + ((threads as u64) << 20),
            place: 0,
            resources: resources.clone(),
        };
        pool.install(|| work(&budget))
    }

    /// The bytes that the trace and its tasks may hold.
    pub fn room(&self) -> u64 {
        self.limit.saturating_sub(self.overhead)
    }

    /// One of several equal parts, for work that stays on this pool.
    pub(crate) fn share(&self, place: usize, parts: usize) -> Resources {
        let (limit, overhead) = (self.limit / parts as u64, self.overhead / parts as u64);
        let share = Self { limit, overhead, place, ..self.clone() };
        Resources { share: Some(Arc::new(share)), ..self.resources.clone() }
    }

    /// Where temporary data goes.
    pub fn scratch(&self) -> Scratch {
        Scratch::new(self.resources.temp_dir.clone(), self.limit)
    }

    /// Takes bytes that are held from now on out of the room.
    pub fn set_aside(&mut self, bytes: u64) {
        self.overhead += bytes;
    }

    /// Sends a source's keys to disk if they do not fit beside the `others` bytes that its user holds.
    pub fn spill_if_needed(&self, source: &mut dyn Source, others: u64) -> Result<(), Error> {
        let held = source.status().memory + others;
        let Some(pool) = source.id_pool() else { return Ok(()) };
        let (table, room) = (pool.table(), self.room());
        match plan::keys(KeySituation {
            table,
            room,
            others: held - table.bytes,
            ..Default::default()
        }) {
            KeyStep::Spill(allowance) => Ok(pool.spill(&self.scratch(), allowance)?),
            _ => Ok(()),
        }
    }

    /// Tells the watcher, and fails if it asks to stop.
    pub fn report(
        &self,
        trace: &str,
        phase: &str,
        requests: u64,
        fraction: Option<f64>,
    ) -> Result<(), Error> {
        let progress = Progress { lane: self.place, trace, phase, requests, fraction };
        match self.resources.watcher.as_ref().map(|watcher| watcher(progress)) {
            Some(ControlFlow::Break(())) => Err(refusal!(Stopped, "stopped on request")),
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
        Err(refusal!(
            Memory,
            "{}: {} needs {need}, and the memory budget is {}; raise {MEMORY}, \
             or read a part of the trace with {LIMIT}",
            printable(trace.as_bytes()),
            what(),
            units::bytes(self.limit)
        ))
    }

    /// Completes a trace file, and returns what the user should know of it.
    pub fn finish_file(
        &self,
        file: Box<dyn Sink>,
        read: Tally,
        name: &str,
    ) -> Result<Vec<String>, Error> {
        let mut halted = None;
        let notes = file.finish(
            read,
            Batching::new(1, self.limit),
            &mut |phase, requests, share, memory| {
                let fits = self.require(memory, name, || "writing".to_owned(), Some(1.0));
                halted = fits.and_then(|()| self.report(name, phase, requests, Some(share))).err();
                halted.as_ref().map_or(Ok(()), |_| Err(Problem::new("halted").of(name)))
            },
        );
        halted.map_or_else(|| Ok(notes?), Err)
    }
}
