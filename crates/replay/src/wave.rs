//! One pass over a trace, feeding as many tasks as the memory budget allows.

use std::cmp::Reverse;
use std::time::{Duration, Instant};

use missmark_trace::{Batch, Source, SpoolWriter, Status, Totals, for_each_batch};
use rayon::prelude::*;

use crate::{Budget, Error, PlacedChunk, Task, units};

pub(crate) struct Wave<'w, 't> {
    pub trace: &'w str,
    pub budget: &'w Budget,
    pub totals: Option<Totals>,
    /// Filled on the way, for later waves.
    pub spool: Option<SpoolWriter>,
    running: Vec<Running<'t>>,
    deferred: Vec<&'t mut dyn Task>,
    position: u64,
    objects: u64,
}

struct Running<'t> {
    task: &'t mut dyn Task,
    last_turn: Duration,
}

/// What a wave leaves.
pub(crate) struct Rest<'t> {
    pub deferred: Vec<&'t mut dyn Task>,
    pub spool: Option<SpoolWriter>,
    /// Whether the whole trace was read. It is not if every task had to wait.
    pub complete: bool,
}

enum Halt {
    Failed(Error),
    Idle,
}

impl<E: Into<Error>> From<E> for Halt {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

impl<'w, 't> Wave<'w, 't> {
    pub fn new(trace: &'w str, budget: &'w Budget, tasks: Vec<&'t mut dyn Task>) -> Self {
        let running =
            tasks.into_iter().map(|task| Running { task, last_turn: Duration::ZERO }).collect();
        Self {
            trace,
            budget,
            totals: None,
            spool: None,
            running,
            deferred: Vec::new(),
            position: 0,
            objects: 0,
        }
    }

    /// With `may_idle`, the wave gives up when no task fits beside the source; otherwise that is
    /// an error.
    pub fn run(
        mut self,
        source: &mut dyn Source,
        phase: &str,
        may_idle: bool,
    ) -> Result<Rest<'t>, Error> {
        let before = |wave: &mut Self, batch: &Batch, status: Status| {
            wave.budget.report(wave.trace, phase, wave.position, status.fraction)?;
            wave.objects = batch.objects().map_or(wave.objects, |objects| objects as u64);
            wave.make_room(status, may_idle)
        };
        let complete = match for_each_batch(source, &mut self, before, Self::feed) {
            Ok(()) => true,
            Err(Halt::Idle) => false,
            Err(Halt::Failed(error)) => return Err(error),
        };
        self.running.iter_mut().try_for_each(|running| running.task.finish())?;
        Ok(Rest { deferred: self.deferred, spool: self.spool, complete })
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
        let waiting = self.deferred.iter().map(|task| &**task);
        let tasks = self.running.iter().map(|running| &*running.task).chain(waiting);
        if let Some(largest) = tasks.max_by_key(|task| task.memory(objects)) {
            let bytes = largest.memory(objects);
            if alone + bytes > self.budget.room() {
                require(reading + bytes, &|| largest.describe())?;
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
        let take_turn = |running: &mut Running<'_>| {
            let (began, mut start) = (Instant::now(), position);
            for chunk in batch.chunks() {
                running.task.feed(PlacedChunk { chunk, start, objects })?;
                start += chunk.ids.len() as u64;
            }
            running.last_turn = began.elapsed();
            Ok::<(), Error>(())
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
                let (spooled, fed) = rayon::join(|| spool.write(batch), feed_all);
                spooled?;
                fed?;
            }
            None => feed_all()?,
        }
        self.position += batch.requests() as u64;
        Ok(())
    }
}
