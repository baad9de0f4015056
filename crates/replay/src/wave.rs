//! One pass over a trace, feeding as many tasks as the memory budget allows.

use std::cmp::Reverse;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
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
        let running = tasks.into_iter().map(Running::new).collect();
        Self {
            trace,
            budget,
            totals: None,
            spool: None,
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
        let before = |wave: &mut Self, batch: &Batch, status: Status| {
            wave.fractions = [wave.fractions[1].or(status.fraction), status.fraction];
            wave.budget.report(wave.trace, phase, wave.position, wave.fractions[0])?;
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
