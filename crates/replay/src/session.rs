//! One trace being worked on: read once where that is enough, and spooled where it is not.

use std::any::Any;

use missmark_message::{Reason, advise};
use missmark_trace::{
    Batch, Batching, Columns, NextUses, Problem, Source, Spool, SpoolWriter, Stopwatch, Totals,
    Trace, WithNextUses,
};
use missmark_workload::{Events, Workload};

use crate::onlooker::{Onlooker, Shown};
use crate::plan::{self, Ids, Situation, SweepDue};
use crate::task::{Cursor, WarmupEnd};
use crate::wave::Wave;
use crate::{Budget, Error, Part, PlacedChunk, Summary, Task, Tier, units};

/// Where the next pass gets its requests.
///
/// ```text
/// Opened ──a pass──▶ Closed ──a pass that spools──▶ Spooled
///    └──────────────a pass that spools─────────────────▲
/// ```
enum Supply {
    /// The reader that recognised the trace, and has not been read from.
    Opened(Box<Events>),
    /// The trace is opened again.
    Closed,
    Spooled(Box<Spool>),
}

/// What a session keeps of its trace while it works on a part.
pub struct Whole {
    supply: Supply,
    warmup: WarmupEnd,
    next_uses: Option<NextUses>,
    requested: Option<Totals>,
}

/// How many tasks there would be if all were divided.
fn pieces(tasks: &mut [&mut dyn Task]) -> usize {
    tasks.iter_mut().map(|task| task.parts().len().max(1)).sum()
}

/// A trace, recognised and ready to be fed to tasks any number of times.
pub struct Session {
    trace: Trace,
    budget: Budget,
    columns: Columns,
    batching: Batching,
    supply: Supply,
    warmup: WarmupEnd,
    /// What the progress calls a replay.
    phase: String,
    /// The next uses, once they have been found. They are laid beside every pass.
    next_uses: Option<NextUses>,
    /// The totals of the trace's requests, where the spool holds more or fewer events than those.
    requested: Option<Totals>,
    /// Whether a pass has found that ids cannot be used again.
    needs_lasting_ids: bool,
    onlooker: Option<Box<dyn Onlooker>>,
    /// The columns that are read for the onlooker, until it has seen the whole trace.
    shown_columns: Option<Columns>,
    /// Whether tasks that would fit together still run in [`plan::shifts`].
    works_in_shifts: bool,
    summary: Summary,
}

impl Session {
    /// Recognises the trace. Tasks will get those of the `columns` that it has; about `tasks` of
    /// them will run at once.
    pub fn open(
        mut trace: Trace,
        workload: Workload,
        budget: &Budget,
        columns: Columns,
        tasks: usize,
    ) -> Result<Self, Error> {
        trace.pin_lengths();
        let batching = Batching::new(tasks, budget.limit);
        let events = Events::open(&trace, workload, columns, batching)?;
        let mut summary = Summary::new(&trace, events.reader.description().clone());
        summary.workload = workload;
        summary.description.totals.take_if(|_| workload.adds_events());
        let (supply, budget) = (Supply::Opened(Box::new(events)), budget.clone());
        Ok(Self {
            trace,
            budget,
            columns,
            batching,
            supply,
            warmup: WarmupEnd::AfterRequests(0),
            phase: "replaying".to_owned(),
            next_uses: None,
            requested: None,
            needs_lasting_ids: false,
            onlooker: None,
            shown_columns: None,
            works_in_shifts: false,
            summary,
        })
    }

    /// What has been learnt of the trace so far.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// What the session may use.
    pub fn budget(&self) -> &Budget {
        &self.budget
    }

    /// The error for work that this trace does not suit.
    pub fn unsuited(&self, cause: String) -> Error {
        Problem::new(cause).because(Reason::Unsuited).of(&self.summary.name).into()
    }

    /// Refuses a warm-up that leaves nothing to count.
    pub fn check_warmup(&self, warmup: u64, requests: u64) -> Result<(), Error> {
        if warmup > 0 && warmup >= requests {
            return Err(self.unsuited(advise!(
                "a warm-up of {} leaves none of its {} to count; shorten {WARMUP}",
                units::grouped(warmup),
                units::counted(
                    requests,
                    self.summary.workload.prefix.map_or("request", |_| "prompt")
                )
            )));
        }
        Ok(())
    }

    /// Makes so many requests the warm-up of all later passes.
    pub fn set_warmup(&mut self, requests: u64) {
        self.warmup = WarmupEnd::AfterRequests(requests);
    }

    /// Says what the progress is to call the later replays.
    pub fn name_replays(&mut self, phase: String) {
        self.phase = phase;
    }

    /// Shows the first reading to an onlooker. Of the columns that the trace was opened with, tasks
    /// then get only the `kept` ones.
    pub fn show_to(&mut self, onlooker: Box<dyn Onlooker>, kept: Columns) {
        self.shown_columns = Some(std::mem::replace(&mut self.columns, kept));
        self.onlooker = Some(onlooker);
    }

    /// Gives back the onlooker, if it is of this type.
    pub fn take_onlooker<T: Onlooker>(&mut self) -> Option<T> {
        (self.onlooker.take()? as Box<dyn Any>).downcast().ok().map(|it| *it)
    }

    /// Makes later replays run many large tasks in shifts, even if all would fit the budget, and
    /// give them long turns. It is for a trace whose totals are known, as that is quick to replay.
    pub fn work_in_shifts(&mut self) {
        self.works_in_shifts = true;
        self.batching = Batching::new(usize::MAX, self.budget.limit);
    }

    /// Times the first reading, for [`Summary::stages`].
    pub fn time_stages(&mut self, stopwatch: Stopwatch) {
        if let Supply::Opened(events) = &mut self.supply {
            events.reader.time_stages(stopwatch);
        }
    }

    /// The bytes that the spool and the next uses hold while they are read.
    pub fn memory(&self) -> u64 {
        let Supply::Spooled(spool) = &self.supply else { return 0 };
        WithNextUses::new(&mut spool.read(self.columns, self.batching), self.next_uses.as_ref())
            .status()
            .memory
    }

    /// The totals, if they are known without reading.
    pub fn known_totals(&self) -> Option<Totals> {
        match &self.supply {
            Supply::Spooled(spool) => self.requested.or(Some(spool.totals())),
            _ => self.summary.description.totals,
        }
    }

    /// The totals. Unless the trace states them, it is read into a spool.
    pub fn totals(&mut self) -> Result<Totals, Error> {
        if self.known_totals().is_none() {
            self.spool()?;
        }
        Ok(self.known_totals().unwrap_or_default())
    }

    /// Gives all later tasks only what this tier passes on. Returns how many requests of the warm-up
    /// are among that.
    pub fn put_in_front(&mut self, mut tier: Tier) -> Result<u64, Error> {
        self.requested = Some(self.totals()?);
        self.replay(vec![&mut tier])?;
        let passed = tier.into_passed();
        self.supply = Supply::Spooled(Box::new(passed.spool.finish()?));
        self.warmup = WarmupEnd::AfterEvents(passed.warmup_events);
        Ok(passed.warmup_requests)
    }

    /// Gives later tasks one group's events in place of the trace's, until [`leave`](Self::leave).
    pub fn enter(&mut self, part: Part) -> Whole {
        Whole {
            supply: std::mem::replace(&mut self.supply, Supply::Spooled(Box::new(part.spool))),
            warmup: std::mem::replace(&mut self.warmup, WarmupEnd::AfterEvents(part.warmup_events)),
            next_uses: self.next_uses.take(),
            requested: self.requested.take(),
        }
    }

    /// Goes back to the whole trace.
    pub fn leave(&mut self, Whole { supply, warmup, next_uses, requested }: Whole) {
        (self.supply, self.warmup, self.next_uses, self.requested) =
            (supply, warmup, next_uses, requested);
    }

    /// Reads the trace into a spool, unless that has been done.
    pub fn spool(&mut self) -> Result<&Spool, Error> {
        if !matches!(self.supply, Supply::Spooled(_)) {
            self.read(Vec::new(), false, "reading")?;
        }
        let Supply::Spooled(spool) = &self.supply else { unreachable!("the pass has spooled it") };
        Ok(spool)
    }

    /// Gives all later tasks the next uses.
    pub fn find_next_uses(&mut self) -> Result<(), Error> {
        if self.next_uses.is_some() {
            return Ok(());
        }
        let (budget, name, batching) =
            (self.budget.clone(), self.summary.name.clone(), self.batching);
        let can_rewind = matches!(&self.supply, Supply::Opened(events) if events.reader.can_rewind())
            && self.summary.description.totals.is_some();
        let file = if can_rewind { self.take_events()?.reader.rewind()? } else { None };
        let ids = match &file {
            Some(file) => &**file,
            None => self.spool()?,
        };
        let memory = NextUses::memory_to_find(ids, &budget.scratch(), batching);
        budget.require(
            memory,
            &name,
            || "finding each request's next use".to_owned(),
            Some(1.0),
        )?;
        let report = |done, share| budget.report(&name, "next uses", done, Some(share));
        self.next_uses = Some(NextUses::find(ids, &budget.scratch(), batching, report)?);
        Ok(())
    }

    /// Gives each chunk of the spool to `consume`, with nothing running beside it.
    pub fn for_each_chunk_alone(
        &mut self,
        phase: &str,
        mut consume: impl FnMut(PlacedChunk<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let objects = self.spool()?.totals().objects as usize;
        let Supply::Spooled(spool) = &self.supply else { unreachable!("it was just spooled") };
        let mut spool = spool.read(self.columns, self.batching);
        let mut source = WithNextUses::new(&mut spool, self.next_uses.as_ref());
        let (mut batch, mut more, mut cursor) = (Batch::default(), true, Cursor::new(self.warmup));
        while more {
            batch.truncate(0);
            more = source.fill(&mut batch)?;
            batch.chunks().iter().try_for_each(|chunk| consume(cursor.place(chunk, objects)))?;
            self.budget.report(
                &self.summary.name,
                phase,
                cursor.requests,
                source.status().fraction,
            )?;
        }
        Ok(())
    }

    /// Feeds the whole trace to every task: all at once if they fit, and otherwise in waves.
    pub fn replay(&mut self, tasks: Vec<&mut dyn Task>) -> Result<(), Error> {
        let name = self.phase.clone();
        let Some(totals) = self.known_totals().filter(|_| self.works_in_shifts) else {
            return self.replay_in_waves(tasks, &name);
        };
        let tasks = tasks.into_iter().map(|task| (task.memory(totals.objects), task)).collect();
        let shifts = plan::shifts(tasks, rayon::current_num_threads());
        let count = shifts.len();
        shifts.into_iter().zip(1..).try_for_each(|(tasks, nth)| match count {
            1 => self.replay_in_waves(tasks, &name),
            _ => self.replay_in_waves(tasks, &format!("{name}, {nth} of {count}")),
        })
    }

    fn replay_in_waves(&mut self, mut tasks: Vec<&mut dyn Task>, name: &str) -> Result<(), Error> {
        let (mut waves, mut is_later_wave) = (0, false);
        while !tasks.is_empty() {
            let before = pieces(&mut tasks);
            let phase = if waves == 0 { name.to_owned() } else { format!("wave {}", waves + 1) };
            tasks = match &self.supply {
                Supply::Spooled(spool) => {
                    let mut wave = Wave::new(
                        &self.summary.name,
                        &self.budget,
                        Cursor::new(self.warmup),
                        tasks,
                    );
                    wave.total_objects = Some(spool.totals().objects);
                    let mut source = spool.read(self.columns, self.batching);
                    let results = wave.run(
                        &mut WithNextUses::new(&mut source, self.next_uses.as_ref()),
                        &phase,
                    )?;
                    let waiting = wave.waiting;
                    self.budget.set_aside(results.unwrap_or(0));
                    waiting
                }
                _ => self.read(tasks, is_later_wave, &phase)?,
            };
            waves += usize::from(pieces(&mut tasks) < before);
            (self.summary.waves, is_later_wave) = (self.summary.waves.max(waves), true);
            if !tasks.is_empty() {
                missmark_memory::return_freed_memory();
            }
        }
        Ok(())
    }

    fn take_events(&mut self) -> Result<Events, Error> {
        let columns = self.shown_columns.unwrap_or(self.columns);
        match std::mem::replace(&mut self.supply, Supply::Closed) {
            Supply::Opened(events) => Ok(*events),
            _ => Ok(Events::open(&self.trace, self.summary.workload, columns, self.batching)?),
        }
    }

    /// One pass over the trace itself, which spools it if there is no task. Returns the tasks that
    /// did not fit.
    fn read<'t>(
        &mut self,
        mut tasks: Vec<&'t mut dyn Task>,
        is_later_wave: bool,
        phase: &str,
    ) -> Result<Vec<&'t mut dyn Task>, Error> {
        let (mut events, given) = (self.take_events()?, tasks.len());
        let (room, stated) = (self.budget.room(), self.summary.description.totals);
        let ids_must_last = self.needs_lasting_ids
            || self.columns.keys
            || self.columns.groups
            || self.next_uses.is_some()
            || self.summary.workload.adds_events();
        let largest_on = |objects| tasks.iter().map(|task| task.memory(objects)).max();
        let situation = Situation {
            room,
            can_read_again: self.trace.is_repeatable(),
            states_totals: stated.is_some(),
            task_on_stored_ids: events.reader.stored_objects().and_then(largest_on),
            is_later_wave,
            ids_may_be_reused: !ids_must_last && tasks.iter().all(|task| task.forgets()),
            pieces: pieces(&mut tasks),
        };
        let pass = plan::pass(situation);
        if pass.ids == Ids::Renumbered {
            events.reader = events.reader.renumbered(&self.trace.options, self.batching);
        }
        let mut wave = Wave::new(&self.summary.name, &self.budget, Cursor::new(self.warmup), tasks);
        (wave.can_read_again, wave.may_give_up) = (situation.can_read_again, pass.may_give_up);
        wave.sweep_due = (pass.ids != Ids::Lasting).then(|| SweepDue::first(room));
        wave.total_objects = stated.filter(|_| pass.ids == Ids::Lasting).map(|it| it.objects);
        wave.spool = pass.spools.then(|| SpoolWriter::new(self.budget.scratch()));
        let mut onlooker = self.onlooker.as_mut().filter(|_| self.shown_columns.is_some());
        onlooker.iter_mut().for_each(|onlooker| onlooker.restart());
        let mut source = Shown { source: &mut events, onlooker, kept: self.columns };
        let results =
            wave.run(&mut WithNextUses::new(&mut source, self.next_uses.as_ref()), phase)?;
        let Wave { waiting, spool, has_reused_ids, .. } = wave;
        let Some(results) = results else {
            // The same pass would end the same way, unless it has divided a task.
            let is_repeat = pass.ids == Ids::Renumbered && waiting.len() == given;
            self.needs_lasting_ids |= has_reused_ids || is_repeat;
            return Ok(waiting);
        };
        self.budget.set_aside(results);
        self.requested = events.requested();
        // The onlooker's pass had more columns, so only the requests of a later one compare with it.
        let has_fewer_columns = self.onlooker.is_some() && self.shown_columns.take().is_none();
        if !has_fewer_columns || events.tally().requests != self.summary.tally.requests {
            self.summary.take_pass(&events)?;
        }
        if let Some(writer) = spool {
            self.supply = Supply::Spooled(Box::new(writer.finish()?));
            drop(events);
            missmark_memory::return_freed_memory();
        }
        Ok(waiting)
    }
}
