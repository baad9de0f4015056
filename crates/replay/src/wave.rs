//! One pass over a trace, feeding as many tasks as the memory budget allows.

use std::cmp::Reverse;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use missmark_trace::{Batch, Source, SpoolWriter, Status, Totals, for_each_batch};
use rayon::prelude::*;

use crate::reuse::Reuse;
use crate::{Budget, Error, PlacedChunk, Task, refusal, units};

pub(crate) struct Wave<'w, 't> {
    pub trace: &'w str,
    pub budget: &'w Budget,
    pub totals: Option<Totals>,
    /// Filled on the way, for later waves.
    pub spool: Option<SpoolWriter>,
    /// Set if ids may be used again. Once they are, the spool is given up.
    pub reuse: Option<Reuse>,
    /// Whether tasks that have to wait can have the trace again without a spool.
    pub can_read_again: bool,
    running: Vec<Running<'t>>,
    deferred: Vec<&'t mut dyn Task>,
    phase: &'w str,
    position: u64,
    /// The share of the trace before the batch at hand, and up to its end.
    fractions: [Option<f64>; 2],
    objects: u64,
}

struct Running<'t> {
    task: &'t mut dyn Task,
    last_turn: Duration,
}

impl<'t> Running<'t> {
    fn new(task: &'t mut dyn Task) -> Self {
        Self { task, last_turn: Duration::ZERO }
    }
}

/// What a wave leaves.
pub(crate) struct Rest<'t> {
    pub deferred: Vec<&'t mut dyn Task>,
    pub spool: Option<SpoolWriter>,
    /// Whether the whole trace was read. It is not if every task had to wait.
    pub complete: bool,
    /// Whether it stopped though it used ids again, so that the next must not.
    pub needs_lasting_ids: bool,
}

enum Halt {
    Failed(Error),
    Idle,
    NeedsLastingIds,
}

impl<E: Into<Error>> From<E> for Halt {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

impl<'w, 't> Wave<'w, 't> {
    pub fn new(trace: &'w str, budget: &'w Budget, tasks: Vec<&'t mut dyn Task>) -> Self {
        let running = tasks.into_iter().map(Running::new).collect();
        Self {
            trace,
            budget,
            totals: None,
            spool: None,
            reuse: None,
            can_read_again: true,
            running,
            deferred: Vec::new(),
            phase: "",
            position: 0,
            fractions: [None; 2],
            objects: 0,
        }
    }

    /// With `may_idle`, the wave gives up when no task fits beside the source; otherwise that is
    /// an error.
    pub fn run(
        mut self,
        source: &mut dyn Source,
        phase: &'w str,
        may_idle: bool,
    ) -> Result<Rest<'t>, Error> {
        self.phase = phase;
        let before = |wave: &mut Self, batch: &Batch, status: Status, source: &mut dyn Source| {
            let status = wave.reuse_ids(batch, status, source)?;
            wave.fractions = [wave.fractions[1].or(status.fraction), status.fraction];
            wave.budget.report(
                wave.trace,
                status.pass.unwrap_or(phase),
                wave.position,
                wave.fractions[0],
            )?;
            wave.objects = batch.objects().map_or(wave.objects, |objects| objects as u64);
            wave.phase = status.pass.unwrap_or(phase);
            wave.make_room(status, may_idle)?;
            if !wave.can_read_again && wave.spool.is_none() && !wave.deferred.is_empty() {
                return Err(Halt::Failed(refusal!(
                    Memory,
                    "the simulations have outgrown the memory budget, and a pipe cannot be read again; raise {MEMORY}, or give a file"
                )));
            }
            Ok(())
        };
        let mut needs_lasting_ids = false;
        let complete = match for_each_batch(source, &mut self, before, Self::feed) {
            Ok(()) => true,
            Err(Halt::Idle) => {
                needs_lasting_ids = self.reuse.as_ref().is_some_and(|reuse| reuse.has_begun);
                false
            }
            Err(Halt::NeedsLastingIds) => {
                self.running.iter_mut().for_each(|running| running.task.abandon());
                self.deferred.extend(self.running.drain(..).map(|running| running.task));
                needs_lasting_ids = true;
                false
            }
            Err(Halt::Failed(error)) => return Err(error),
        };
        self.running.iter_mut().try_for_each(|running| running.task.finish())?;
        Ok(Rest { deferred: self.deferred, spool: self.spool, complete, needs_lasting_ids })
    }

    /// Takes back the ids that nothing needs, if that is due, and returns the source's status after it.
    fn reuse_ids(
        &mut self,
        batch: &Batch,
        status: Status,
        source: &mut dyn Source,
    ) -> Result<Status, Halt> {
        let memory_before = source.status().memory;
        let Some((reuse, pool)) = self.reuse.as_mut().zip(source.id_pool()) else {
            return Ok(status);
        };
        if reuse.has_begun && pool.has_needed_sizes() {
            return Err(match self.can_read_again {
                true => Halt::NeedsLastingIds,
                false => Halt::Failed(refusal!(
                    Memory,
                    "a request gives no size, and its key's last may have been forgotten to fit the memory budget; raise {MEMORY}, or give a file and not a pipe"
                )),
            });
        }
        // Tasks that wait for a spool need the ids in it to last.
        if self.spool.is_some() && !self.deferred.is_empty() {
            return Ok(status);
        }
        let tasks = self.running.iter().map(|running| &*running.task as &dyn Task);
        let Some(marks) = reuse.marks(pool, tasks, self.objects as usize, batch) else {
            return Ok(status);
        };
        pool.retain(&marks);
        (reuse.has_begun, self.spool) = (true, None);
        let now = source.status();
        Ok(Status { memory: status.memory - memory_before + now.memory, ..now })
    }

    fn known_objects(&self) -> u64 {
        self.totals.map_or(self.objects, |totals| totals.objects)
    }

    /// Defers the tasks that will not fit once the coming batch is done.
    fn make_room(&mut self, status: Status, may_idle: bool) -> Result<(), Halt> {
        let objects = self.known_objects();
        let read = if self.totals.is_some() { Some(1.0) } else { status.fraction };
        let require = |bytes, what: &dyn Fn() -> String| {
            let what = || match objects {
                0 => what(),
                _ => format!("{} on {}", what(), units::counted(objects, "object")),
            };
            self.budget.require(bytes, self.trace, what, read)
        };
        let mut held = status.memory + self.spool.as_ref().map_or(0, SpoolWriter::memory);
        let reading = held;
        let alone = if may_idle || self.spool.is_some() { 0 } else { reading };
        let room = self.budget.room();
        let is_too_large =
            |task: &dyn Task| task.is_divisible() && alone + task.memory(objects) > room;
        let running = self.running.extract_if(.., |it| is_too_large(it.task)).map(|it| it.task);
        let whole: Vec<_> =
            running.chain(self.deferred.extract_if(.., |it| is_too_large(*it))).collect();
        for task in whole {
            task.abandon();
            match self.position {
                0 => self.running.extend(task.parts().into_iter().map(Running::new)),
                _ => self.deferred.extend(task.parts()),
            }
        }
        let waiting = self.deferred.iter().map(|task| &**task);
        let tasks = self.running.iter().map(|running| &*running.task).chain(waiting);
        if let Some(largest) = tasks.max_by_key(|task| task.memory(objects)) {
            let bytes = largest.memory(objects);
            if alone + bytes > self.budget.room() {
                let why =
                    if largest.forgets() { "" } else { ", which keeps something of every object," };
                require(reading + bytes, &|| largest.describe() + why)?;
            }
        }
        require(reading, &|| "reading".to_owned())?;
        let too_much = self.running.extract_if(.., |running| {
            let bytes = running.task.memory(objects);
            let fits = held + bytes <= self.budget.room();
            held += if fits { bytes } else { 0 };
            !fits
        });
        for Running { task, .. } in too_much {
            task.abandon();
            self.deferred.push(task);
        }
        let idle = self.running.is_empty() && self.spool.is_none();
        if idle { Err(Halt::Idle) } else { Ok(()) }
    }

    fn feed(&mut self, batch: &Batch) -> Result<(), Halt> {
        let (position, objects) = (self.position, self.known_objects() as usize);
        let Self { budget, trace, phase, fractions: [from, to], .. } = *self;
        let (tasks, turns) = (self.running.len(), AtomicUsize::new(0));
        // With many tasks a round takes seconds, so each turn moves the progress on.
        let report = || {
            let done = (turns.fetch_add(1, Relaxed) + 1) as f64 / tasks as f64;
            let fraction = from.zip(to).map(|(from, to)| from + done * (to - from));
            budget.report(
                trace,
                phase,
                position + (done * batch.requests() as f64) as u64,
                fraction,
            )
        };
        let take_turn = |running: &mut Running<'_>| {
            let (began, mut start) = (Instant::now(), position);
            for chunk in batch.chunks() {
                running.task.feed(PlacedChunk { chunk, start, objects })?;
                start += chunk.requests() as u64;
            }
            running.last_turn = began.elapsed();
            report()
        };
        // The slowest start first, so that the threads finish together.
        let mut order: Vec<_> = self.running.iter_mut().collect();
        order.sort_by_key(|running| Reverse(running.last_turn));
        let feed_all = || match order.len() {
            0 | 1 => order.into_iter().try_for_each(take_turn),
            _ => order.into_iter().par_bridge().try_for_each(take_turn),
        };
        match &mut self.spool {
            Some(spool) => {
                let (spooled, fed) = rayon::join(|| spool.write(batch.chunks()), feed_all);
                spooled?;
                fed?;
            }
            None => feed_all()?,
        }
        self.position += batch.requests() as u64;
        Ok(())
    }
}
