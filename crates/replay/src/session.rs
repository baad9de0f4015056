//! One trace being worked on: read once where that is enough, and spooled where it is not.

use missmark_message::{Reason, advise};
use missmark_trace::{
    Batch, Batching, Columns, Gaps, Problem, Reader, Source, Spool, SpoolWriter, Stopwatch, Tally,
    Totals, Trace, WithGaps,
};

use crate::front::Behind;
use crate::reuse::Reuse;
use crate::wave::Wave;
use crate::{Budget, Error, PlacedChunk, Summary, Task, Tier, units};

/// Where the next pass gets its requests.
///
/// ```text
/// Opened ──a pass──▶ Closed ──a pass that spools──▶ Spooled
///    └──────────────a pass that spools─────────────────▲
/// ```
enum Supply {
    /// The reader that recognised the trace, and has not been read from.
    Opened(Box<Reader>),
    /// The trace is opened again.
    Closed,
    Spooled(Box<Spool>),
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
    /// Laid beside every pass, once they have been found.
    gaps: Option<Gaps>,
    /// The totals of the trace's requests, where the spool holds more or fewer events than those.
    requested: Option<Totals>,
    /// Whether a pass has found that ids cannot be used again.
    needs_lasting_ids: bool,
    summary: Summary,
}

impl Session {
    /// Recognises the trace. Tasks will get those of the `columns` that it has; about `tasks` of
    /// them will run at once.
    pub fn open(
        trace: Trace,
        budget: &Budget,
        columns: Columns,
        tasks: usize,
    ) -> Result<Self, Error> {
        let batching = Batching::new(tasks, budget.limit);
        let reader = trace.open(columns, batching)?;
        let summary = Summary::new(&trace, reader.description().clone());
        let (supply, budget) = (Supply::Opened(Box::new(reader)), budget.clone());
        Ok(Self {
            trace,
            budget,
            columns,
            batching,
            supply,
            gaps: None,
            requested: None,
            needs_lasting_ids: false,
            summary,
        })
    }

    /// What has been learnt of the trace so far.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// What it may use.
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
                units::counted(requests, "request")
            )));
        }
        Ok(())
    }

    /// Times the first reading, for [`Summary::stages`].
    pub fn time_stages(&mut self, stopwatch: Stopwatch) {
        if let Supply::Opened(reader) = &mut self.supply {
            reader.time_stages(stopwatch);
        }
    }

    /// The bytes that the spool and the next uses hold while they are read.
    pub fn memory(&self) -> u64 {
        let Supply::Spooled(spool) = &self.supply else { return 0 };
        WithGaps::new(&mut spool.read(self.columns, self.batching), self.gaps.as_ref())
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
    pub fn put_in_front(&mut self, mut tier: Tier, warmup: u64) -> Result<u64, Error> {
        self.spool()?;
        self.requested = self.known_totals();
        let Supply::Spooled(spool) = &self.supply else { unreachable!("it was just spooled") };
        let mut spool = spool.read(self.columns, self.batching);
        let mut behind = Behind::new(&mut spool, &mut tier, warmup);
        let mut wave = Wave::new(&self.summary.name, &self.budget, Vec::new());
        wave.spool = Some(SpoolWriter::new(self.budget.scratch()));
        let (passed, warmup) = (wave.run(&mut behind, "front tier", false)?.spool, behind.warmup());
        self.supply =
            Supply::Spooled(Box::new(passed.expect("a wave gives its spool back").finish()?));
        Ok(warmup)
    }

    /// Reads the trace into a spool, unless that has been done.
    pub fn spool(&mut self) -> Result<&Spool, Error> {
        if !matches!(self.supply, Supply::Spooled(_)) {
            self.read(Vec::new(), true, "reading")?;
        }
        let Supply::Spooled(spool) = &self.supply else { unreachable!("the pass has spooled it") };
        Ok(spool)
    }

    /// Gives all later tasks the gaps column.
    pub fn find_next_uses(&mut self) -> Result<(), Error> {
        if self.gaps.is_some() {
            return Ok(());
        }
        let (budget, name, batching) =
            (self.budget.clone(), self.summary.name.clone(), self.batching);
        let can_rewind = matches!(&self.supply, Supply::Opened(reader) if reader.can_rewind());
        let file = if can_rewind { self.take_reader()?.rewind()? } else { None };
        let ids = match &file {
            Some(file) => &**file,
            None => self.spool()?,
        };
        let memory = Gaps::memory_to_find(ids, &budget.scratch(), batching);
        budget.require(
            memory,
            &name,
            || "finding each request's next use".to_owned(),
            Some(1.0),
        )?;
        let report = |done, share| budget.report(&name, "next uses", done, Some(share));
        self.gaps = Some(Gaps::find(ids, &budget.scratch(), batching, report)?);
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
        let mut source = WithGaps::new(&mut spool, self.gaps.as_ref());
        let (mut batch, mut more, mut start) = (Batch::default(), true, 0);
        while more {
            batch.truncate(0);
            more = source.fill(&mut batch)?;
            for chunk in batch.chunks() {
                consume(PlacedChunk { chunk, start, objects })?;
                start += chunk.requests() as u64;
            }
            self.budget.report(&self.summary.name, phase, start, source.status().fraction)?;
        }
        Ok(())
    }

    /// Feeds the whole trace to every task: all at once if they fit, and otherwise in waves.
    pub fn replay(&mut self, mut tasks: Vec<&mut dyn Task>) -> Result<(), Error> {
        let repeatable = self.trace.is_repeatable();
        let is_quick_to_reread = self.summary.description.totals.is_some() && repeatable;
        // A pipe is gone once read, so it is spooled in case some tasks have to wait.
        let mut spool = !repeatable && pieces(&mut tasks) > 1;
        let mut waves = 0;
        while !tasks.is_empty() {
            let before = pieces(&mut tasks);
            let phase =
                if waves == 0 { "replaying".to_owned() } else { format!("wave {}", waves + 1) };
            tasks = match &self.supply {
                Supply::Spooled(spool) => {
                    let mut wave = Wave::new(&self.summary.name, &self.budget, tasks);
                    wave.totals = Some(spool.totals());
                    let mut source = spool.read(self.columns, self.batching);
                    wave.run(&mut WithGaps::new(&mut source, self.gaps.as_ref()), &phase, false)?
                        .deferred
                }
                _ => self.read(tasks, spool, &phase)?,
            };
            waves += usize::from(pieces(&mut tasks) < before);
            self.summary.waves = self.summary.waves.max(waves);
            spool = !is_quick_to_reread;
            if !tasks.is_empty() {
                missmark_memory::return_freed_memory();
            }
        }
        Ok(())
    }

    fn take_reader(&mut self) -> Result<Reader, Error> {
        match std::mem::replace(&mut self.supply, Supply::Closed) {
            Supply::Opened(reader) => Ok(*reader),
            _ => Ok(self.trace.open(self.columns, self.batching)?),
        }
    }

    /// One pass over the trace itself. Returns the tasks that did not fit.
    fn read<'t>(
        &mut self,
        tasks: Vec<&'t mut dyn Task>,
        spool: bool,
        phase: &str,
    ) -> Result<Vec<&'t mut dyn Task>, Error> {
        let all_forget = !tasks.is_empty() && tasks.iter().all(|task| task.forgets());
        let may_reuse =
            all_forget && !self.needs_lasting_ids && !self.columns.keys && self.gaps.is_none();
        let mut reader = self.take_reader()?;
        // A packed trace's ids last, and cost nothing, so they are kept unless they are too many.
        let too_many =
            |it: Totals| tasks.iter().any(|task| task.memory(it.objects) > self.budget.room() / 2);
        let stated = reader.description().totals.filter(|&it| {
            may_reuse && self.trace.is_repeatable() && too_many(it) && it.objects > 1 << 21
        });
        if stated.is_some() {
            let mut trace = self.trace.clone();
            trace.options.renumbers = true;
            reader = trace.open(self.columns, self.batching)?;
        }
        reader.may_spill(self.budget.scratch(), self.budget.key_allowance(may_reuse));
        let mut wave = Wave::new(&self.summary.name, &self.budget, tasks);
        wave.can_read_again = self.trace.is_repeatable();
        wave.reuse = may_reuse.then(|| Reuse::new(self.budget.limit, wave.can_read_again));
        wave.totals = reader.description().totals;
        wave.spool = spool.then(|| SpoolWriter::new(self.budget.scratch()));
        // A task that does not fit beside the interner may still fit beside a spool.
        let may_idle = wave.totals.is_none() && self.trace.is_repeatable();
        let rest =
            wave.run(&mut WithGaps::new(&mut reader, self.gaps.as_ref()), phase, may_idle)?;
        self.needs_lasting_ids |= rest.needs_lasting_ids;
        if rest.complete {
            let (earlier, mut tally) = (self.summary.tally, reader.tally());
            let exact = stated
                .map(|it| it.objects)
                .or(Some(earlier.objects).filter(|&it| it > 0 && !earlier.objects_are_estimated));
            if let Some(objects) = exact.filter(|_| tally.objects_are_estimated) {
                (tally.objects, tally.objects_are_estimated) = (objects, false);
            }
            let Tally { objects, objects_are_estimated, .. } = earlier;
            let mut comparable = tally;
            if objects_are_estimated {
                (comparable.objects, comparable.objects_are_estimated) = (objects, true);
            }
            if ![Tally::default(), comparable].contains(&earlier) {
                let changed = Problem::new("the trace changed between two passes over it");
                return Err(changed.of(&self.summary.name).into());
            }
            self.requested = reader.requested();
            self.summary.left_out = reader.left_out().map(Into::into);
            self.summary.stages = reader.stages();
            self.summary.set_read(tally, reader.warnings());
        }
        if let Some(writer) = rest.spool {
            self.supply = Supply::Spooled(Box::new(writer.finish()?));
            drop(reader);
            missmark_memory::return_freed_memory();
        }
        Ok(rest.deferred)
    }
}
