//! One pass over a trace, feeding as many tasks as the memory budget allows. It gathers the facts
//! for [`plan`], and does what that decides.

use std::cmp::Reverse;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use missmark_action::count;
use missmark_trace::{Batch, IdPool, Source, SpoolWriter, Status, for_each_batch};
use rayon::prelude::*;

use crate::plan::{self, KeySituation, KeyStep, Need, Seat, SweepDue};
use crate::task::Cursor;
use crate::{Budget, Error, Task, refusal, units};

pub(crate) struct Wave<'w, 't> {
    trace: &'w str,
    budget: &'w Budget,
    /// The trace's objects, if they are known beforehand.
    pub total_objects: Option<u64>,
    /// The spool that this pass fills for later waves. It is given up if ids are used again.
    pub spool: Option<SpoolWriter>,
    /// When the keys are next swept; `None` if ids must last.
    pub sweep_due: Option<SweepDue>,
    /// Whether tasks that have to wait can have the trace again without a spool.
    pub can_read_again: bool,
    /// As [`plan::Pass::may_give_up`].
    pub may_give_up: bool,
    /// Whether any id has been used again.
    pub has_reused_ids: bool,
    /// The tasks that are left for a later wave.
    pub waiting: Vec<&'t mut dyn Task>,
    running: Vec<Running<'t>>,
    phase: &'w str,
    cursor: Cursor,
    /// The share of the trace before the batch at hand, and up to its end.
    fractions: [Option<f64>; 2],
    /// Every id that the tasks have been given is below this.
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

/// Why a wave ends before the trace does.
enum Halt {
    Failed(Error),
    /// Every task has to wait for a later wave.
    GivenUp,
}

impl<E: Into<Error>> From<E> for Halt {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

impl<'w, 't> Wave<'w, 't> {
    pub fn new(
        trace: &'w str,
        budget: &'w Budget,
        cursor: Cursor,
        tasks: Vec<&'t mut dyn Task>,
    ) -> Self {
        Self {
            trace,
            budget,
            total_objects: None,
            spool: None,
            sweep_due: None,
            can_read_again: true,
            may_give_up: false,
            has_reused_ids: false,
            waiting: Vec::new(),
            running: tasks.into_iter().map(Running::new).collect(),
            phase: "",
            cursor,
            fractions: [None; 2],
            objects: 0,
        }
    }

    /// Feeds the source to the tasks. Returns the bytes that the finished ones keep as results, or
    /// `None` if the wave gave up.
    pub fn run(&mut self, source: &mut dyn Source, phase: &'w str) -> Result<Option<u64>, Error> {
        let before = |wave: &mut Self, batch: &Batch, buffers: u64, source: &mut dyn Source| {
            wave.tend_keys(batch, buffers, source)?;
            let status = source.status();
            wave.fractions = [wave.fractions[1].or(status.fraction), status.fraction];
            wave.phase = status.pass.unwrap_or(phase);
            wave.budget.report(wave.trace, wave.phase, wave.cursor.requests, wave.fractions[0])?;
            wave.objects = batch.objects().map_or(wave.objects, |objects| objects as u64);
            wave.seat_tasks(Status { memory: status.memory + buffers, ..status })
        };
        match for_each_batch(source, self, before, Self::feed) {
            Ok(()) => {
                self.running.iter_mut().try_for_each(|running| running.task.finish())?;
                Ok(Some(self.running.iter().map(|running| running.task.result_bytes()).sum()))
            }
            Err(Halt::GivenUp) => Ok(None),
            Err(Halt::Failed(error)) => Err(error),
        }
    }

    fn known_objects(&self) -> u64 {
        self.total_objects.unwrap_or(self.objects)
    }

    fn spool_bytes(&self) -> u64 {
        self.spool.as_ref().map_or(0, SpoolWriter::memory)
    }

    fn tend_keys(
        &mut self,
        batch: &Batch,
        buffers: u64,
        source: &mut dyn Source,
    ) -> Result<(), Halt> {
        let reading = source.status().memory + buffers + self.spool_bytes();
        let Some(pool) = source.id_pool() else { return Ok(()) };
        let tasks: u64 = self.running.iter().map(|it| it.task.memory(self.objects)).sum();
        let table = pool.table();
        // Tasks that wait for a spool need the ids in it to last.
        let may_sweep = self.spool.is_none() || self.waiting.is_empty();
        let situation = KeySituation {
            table,
            room: self.budget.room(),
            others: reading - table.bytes + tasks,
            can_read_again: self.can_read_again,
            sweep_due: self.sweep_due.filter(|_| may_sweep),
        };
        let mut step = plan::keys(situation);
        if step == KeyStep::Sweep && !self.sweep(pool, batch) {
            step = plan::keys(KeySituation { sweep_due: None, ..situation });
        }
        match step {
            KeyStep::Keep | KeyStep::Sweep => Ok(()),
            KeyStep::Spill(allowance) => Ok(pool.spill(&self.budget.scratch(), allowance)?),
            KeyStep::StartAgain if self.can_read_again => {
                self.running.iter_mut().for_each(|running| running.task.abandon());
                self.waiting.extend(self.running.drain(..).map(|running| running.task));
                Err(Halt::GivenUp)
            }
            KeyStep::StartAgain => Err(Halt::Failed(refusal!(
                Memory,
                "a request gives no size, and its key's last may have been forgotten to fit the memory budget; raise {MEMORY}, or give a file and not a pipe"
            ))),
        }
    }

    /// Takes back the ids that neither a task nor the coming `batch` needs. Returns whether that paid.
    fn sweep(&mut self, pool: &mut dyn IdPool, batch: &Batch) -> bool {
        let (mut marks, fed) = (vec![false; pool.table().bound], self.objects as usize);
        self.running.iter().for_each(|running| running.task.mark_remembered(&mut marks[..fed]));
        let remembered = count(&marks, |mark| mark);
        batch
            .chunks()
            .iter()
            .flat_map(|chunk| &chunk.ids)
            .for_each(|&id| marks[id as usize] = true);
        self.has_reused_ids |= plan::first_sweep_pays(remembered, fed);
        if self.has_reused_ids {
            pool.retain(&marks);
            self.spool = None;
        }
        let (marked, bytes) = (count(&marks, |mark| mark), pool.table().bytes);
        self.sweep_due = self.sweep_due.map(|due| due.after(remembered, marked, bytes));
        self.has_reused_ids
    }

    /// Leaves running the tasks that will fit once the coming batch is done.
    fn seat_tasks(&mut self, status: Status) -> Result<(), Halt> {
        let (objects, reading) = (self.known_objects(), status.memory + self.spool_bytes());
        let (budget, trace) = (self.budget, self.trace);
        let read = if self.total_objects.is_some() { Some(1.0) } else { status.fraction };
        let require = |bytes, what: String| {
            let what = || match objects {
                0 => what,
                _ => format!("{what} on {}", units::counted(objects, "object")),
            };
            budget.require(bytes, trace, what, read)
        };
        let least_reading = if self.may_give_up || self.spool.is_some() { 0 } else { reading };
        let need = |task: &dyn Task, is_running| Need {
            bytes: task.memory(objects),
            is_running,
            is_divisible: task.is_divisible(),
        };
        let mut needs: Vec<_> = self.running.iter().map(|it| need(it.task, true)).collect();
        needs.extend(self.waiting.iter().map(|task| need(*task, false)));
        let seats = plan::seats(&needs, budget.room(), reading, least_reading);

        let waiting = std::mem::take(&mut self.waiting).into_iter().map(Running::new);
        let all = std::mem::take(&mut self.running).into_iter().chain(waiting);
        let mut all: Vec<_> = all.zip(needs).zip(&seats).collect();
        let too_large = all.iter().filter(|it| *it.1 == Seat::TooLarge);
        if let Some(((Running { task, .. }, need), _)) = too_large.max_by_key(|it| it.0.1.bytes) {
            let why = if task.forgets() { "" } else { ", which keeps something of every object," };
            require(reading + need.bytes, task.describe() + why)?;
        }
        for ((running, need), seat) in all.drain(..) {
            if need.is_running && *seat != Seat::Runs {
                running.task.abandon();
            }
            match seat {
                Seat::Runs => self.running.push(running),
                Seat::Divides if self.cursor.is_at_start() => {
                    self.running.extend(running.task.parts().into_iter().map(Running::new));
                }
                Seat::Divides => self.waiting.extend(running.task.parts()),
                Seat::Waits | Seat::TooLarge => self.waiting.push(running.task),
            }
        }
        if seats.contains(&Seat::Divides) {
            return self.seat_tasks(status);
        }
        // Keys that a task will not let go of can outgrow the room. Lasting ids may still fit.
        if !(self.may_give_up && self.sweep_due.is_some() && self.spool.is_none()) {
            require(reading, "reading".to_owned())?;
        }
        if !self.can_read_again && self.spool.is_none() && !self.waiting.is_empty() {
            return Err(Halt::Failed(refusal!(
                Memory,
                "the simulations have outgrown the memory budget, and a pipe cannot be read again; raise {MEMORY}, or give a file"
            )));
        }
        if self.running.is_empty() && self.spool.is_none() { Err(Halt::GivenUp) } else { Ok(()) }
    }

    fn feed(&mut self, batch: &Batch) -> Result<(), Halt> {
        let (start, objects) = (self.cursor.requests, self.known_objects() as usize);
        let placed: Vec<_> =
            batch.chunks().iter().map(|it| self.cursor.place(it, objects)).collect();
        let Self { budget, trace, phase, fractions: [from, to], cursor, .. } = *self;
        let (tasks, turns) = (self.running.len(), AtomicUsize::new(0));
        // With many tasks a round takes seconds, so each turn moves the progress on.
        let report = || {
            let done = (turns.fetch_add(1, Relaxed) + 1) as f64 / tasks as f64;
            let fraction = from.zip(to).map(|(from, to)| from + done * (to - from));
            budget.report(
                trace,
                phase,
                start + (done * (cursor.requests - start) as f64) as u64,
                fraction,
            )
        };
        let take_turn = |running: &mut Running<'_>| {
            let began = Instant::now();
            placed.iter().try_for_each(|&chunk| running.task.feed(chunk))?;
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
        let Some(spool) = &mut self.spool else { return Ok(feed_all()?) };
        let (spooled, fed) = rayon::join(|| spool.write(batch.chunks()), feed_all);
        spooled?;
        Ok(fed?)
    }
}
