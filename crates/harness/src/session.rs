//! One trace being worked on: read once where that is enough, and spooled where it is not.

use missmark_trace::{
    Batch, Batching, Columns, Description, Gaps, Problem, Reader, Source, Spool, SpoolWriter,
    Stages, Stopwatch, Tally, Totals, Trace, WithGaps,
};

use crate::wave::Wave;
use crate::{Budget, Error, Size, Task, units};

/// What was read.
#[derive(Clone, Debug)]
pub struct Summary {
    /// The trace's name.
    pub name: String,
    /// What was recognised.
    pub description: Description,
    /// What was counted, warm-up included.
    pub tally: Tally,
    /// Signs that it was not read as the user meant it.
    pub warnings: Vec<String>,
    /// The passes that fed tasks: more than one if they did not all fit in memory at once.
    pub waves: usize,
    /// How long reading took, if it was timed.
    pub stages: Stages,
    /// The share of the objects that was kept, if not all were.
    pub sample_rate: Option<f64>,
}

/// A trace, recognised and ready to be fed to tasks any number of times.
pub struct Session<'a> {
    trace: &'a Trace,
    budget: &'a Budget,
    columns: Columns,
    batching: Batching,
    /// Opened and not yet read.
    reader: Option<Reader>,
    spool: Option<Spool>,
    gaps: Option<Gaps>,
    summary: Summary,
}

impl<'a> Session<'a> {
    /// Recognises the trace. Tasks will get those of the `columns` that it has; about `tasks` of
    /// them will run at once.
    pub fn open(
        trace: &'a Trace,
        budget: &'a Budget,
        columns: Columns,
        tasks: usize,
    ) -> Result<Self, Error> {
        let batching = Batching::new(tasks, budget.limit);
        let reader = trace.open(columns, batching)?;
        let description = reader.description().clone();
        let summary = Summary {
            name: trace.name(),
            description,
            tally: Tally::default(),
            warnings: Vec::new(),
            waves: 0,
            stages: Stages::default(),
            sample_rate: trace.options.sample.map(|sample| sample.rate),
        };
        Ok(Self {
            trace,
            budget,
            columns,
            batching,
            reader: Some(reader),
            spool: None,
            gaps: None,
            summary,
        })
    }

    /// As [`Self::open`], with the objects' sizes if any of these cache sizes needs them.
    pub fn for_sizes(
        trace: &'a Trace,
        budget: &'a Budget,
        columns: Columns,
        sizes: &[Size],
        tasks: usize,
    ) -> Result<Self, Error> {
        let in_bytes = sizes.iter().find(|size| size.is_bytes());
        let columns = Columns { sizes: columns.sizes || in_bytes.is_some(), ..columns };
        let session = Self::open(trace, budget, columns, tasks)?;
        if let Some(size) = in_bytes.filter(|_| !session.summary().description.columns.sizes) {
            return Err(session.refusal(format!(
                "size {size} is in bytes, but this {} trace has no sizes; give a number of \
                 objects or a share such as 10%, or name a table's size column with --size-col",
                session.summary().description.format
            )));
        }
        Ok(session)
    }

    /// Refuses a warm-up that leaves nothing to count.
    pub fn check_warmup(&self, warmup: u64, requests: u64) -> Result<(), Error> {
        if warmup > 0 && warmup >= requests {
            return Err(self.refusal(format!(
                "a warm-up of {} leaves none of its {} to count; shorten --warmup",
                units::grouped(warmup),
                units::counted(requests, "request")
            )));
        }
        Ok(())
    }

    /// Times the first reading; see [`Summary::stages`].
    pub fn time_stages(&mut self, stopwatch: Stopwatch) {
        self.reader.iter_mut().for_each(|reader| reader.time_stages(stopwatch.clone()));
    }

    /// The bytes that the spool and the next uses hold while they are read.
    pub fn memory(&self) -> u64 {
        let status = |spool: &Spool| {
            WithGaps::new(&mut spool.read(self.columns, self.batching), self.gaps.as_ref()).status()
        };
        self.spool.as_ref().map_or(0, |spool| status(spool).memory)
    }

    /// Gives each batch of the spool to `consume`, with nothing running beside it.
    pub fn for_each_batch_alone(
        &mut self,
        phase: &str,
        mut consume: impl FnMut(&Batch),
    ) -> Result<(), Error> {
        self.spool()?;
        let mut spool =
            self.spool.as_ref().expect("it was just made").read(self.columns, self.batching);
        let mut source = WithGaps::new(&mut spool, self.gaps.as_ref());
        let (mut batch, mut more, mut requests) = (Batch::default(), true, 0);
        while more {
            batch.truncate(0);
            more = source.fill(&mut batch)?;
            consume(&batch);
            requests += batch.requests() as u64;
            self.budget.report(&self.summary.name, phase, requests, source.status().fraction)?;
        }
        Ok(())
    }

    /// What has been learnt of the trace so far.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// An error about this trace.
    pub fn refusal(&self, cause: String) -> Error {
        Problem::new(cause).of(&self.summary.name).into()
    }

    /// The totals, if they are known without reading.
    pub(crate) fn known_totals(&self) -> Option<Totals> {
        self.spool.as_ref().map(Spool::totals).or(self.summary.description.totals)
    }

    /// The totals. Unless the trace states them, it is read into a spool.
    pub fn totals(&mut self) -> Result<Totals, Error> {
        match self.known_totals() {
            Some(totals) => Ok(totals),
            None => Ok(self.spool()?.totals()),
        }
    }

    /// Gives all later tasks the gaps column.
    pub fn find_next_uses(&mut self) -> Result<(), Error> {
        if self.gaps.is_some() {
            return Ok(());
        }
        let (budget, name, batching) = (self.budget, self.summary.name.clone(), self.batching);
        let file = self.reader.take_if(|reader| reader.can_rewind()).map(Reader::rewind);
        let file = file.transpose()?.flatten();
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

    /// Reads the trace into a spool, unless that has been done.
    pub fn spool(&mut self) -> Result<&Spool, Error> {
        if self.spool.is_none() {
            self.read(Vec::new(), true, "reading")?;
        }
        Ok(self.spool.as_ref().expect("reading with a spool leaves one"))
    }

    /// Feeds the whole trace to every task: all at once if they fit, and otherwise in waves.
    pub fn replay(&mut self, mut tasks: Vec<&mut dyn Task>) -> Result<(), Error> {
        let repeatable = self.trace.is_repeatable();
        let is_quick = self.summary.description.totals.is_some() && repeatable;
        // A pipe is gone once read, so it is spooled in case some tasks have to wait.
        let mut spool = !repeatable && tasks.len() > 1;
        let mut waves = 0;
        while !tasks.is_empty() {
            let before = tasks.len();
            let phase =
                if waves == 0 { "replaying".to_owned() } else { format!("wave {}", waves + 1) };
            tasks = match &self.spool {
                Some(spool) => {
                    let mut wave = Wave::new(&self.summary.name, self.budget, tasks);
                    wave.totals = Some(spool.totals());
                    let mut source = spool.read(self.columns, self.batching);
                    wave.run(&mut WithGaps::new(&mut source, self.gaps.as_ref()), &phase, false)?
                        .deferred
                }
                None => self.read(tasks, spool, &phase)?,
            };
            waves += usize::from(tasks.len() < before);
            self.summary.waves = self.summary.waves.max(waves);
            spool = !is_quick;
            if !tasks.is_empty() {
                missmark_memory::return_freed_memory();
            }
        }
        Ok(())
    }

    /// One pass over the trace itself. Returns the tasks that did not fit.
    fn read<'t>(
        &mut self,
        tasks: Vec<&'t mut dyn Task>,
        spool: bool,
        phase: &str,
    ) -> Result<Vec<&'t mut dyn Task>, Error> {
        let mut reader = match self.reader.take() {
            Some(reader) => reader,
            None => self.trace.open(self.columns, self.batching)?,
        };
        let mut wave = Wave::new(&self.summary.name, self.budget, tasks);
        wave.totals = reader.description().totals;
        wave.spool = spool.then(|| SpoolWriter::new(self.budget.scratch()));
        // A task that does not fit beside the interner may still fit beside a spool.
        let may_idle = wave.totals.is_none() && self.trace.is_repeatable();
        let rest =
            wave.run(&mut WithGaps::new(&mut reader, self.gaps.as_ref()), phase, may_idle)?;
        if rest.complete {
            self.summary.stages = reader.stages();
            self.summary.warnings = reader.warnings();
            let earlier = std::mem::replace(&mut self.summary.tally, reader.tally());
            if earlier != Tally::default() && earlier != reader.tally() {
                return Err(self.refusal("the trace changed between two passes over it".to_owned()));
            }
        }
        if let Some(writer) = rest.spool {
            self.spool = Some(writer.finish()?);
            drop(reader);
            missmark_memory::return_freed_memory();
        }
        Ok(rest.deferred)
    }
}
