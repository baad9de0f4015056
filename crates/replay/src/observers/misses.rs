//! A simulation's misses, saved as a trace of their own.

use missmark_trace::write::{Sink, Target};
use missmark_trace::{Batch, Chunk, Columns, Description, Location, Scratch, Subset};

use super::{Answers, Observer};
use crate::{Budget, Error, refusal};

/// Writes the requests that missed to a trace file.
pub struct MissWriter {
    target: Target,
    description: Description,
    inputs: Vec<Location>,
    scratch: Scratch,
    /// The file being written; `None` after a wave was given up, until the next starts.
    sink: Option<Box<dyn Sink>>,
    missed: Subset,
    batch: Batch,
}

impl MissWriter {
    /// Starts the file at once, so that a bad name is refused before any work.
    pub fn new(
        target: &Target,
        description: &Description,
        inputs: &[Location],
        budget: &Budget,
    ) -> Result<Self, Error> {
        let (inputs, scratch) = (inputs.to_vec(), budget.scratch());
        let columns = description.columns.and(Columns::REQUESTS);
        let (target, description) =
            (target.clone(), Description { columns, ..description.clone() });
        let sink = Some(target.create(&description, &inputs, &scratch)?);
        let (missed, batch) = Default::default();
        Ok(Self { target, description, inputs, scratch, sink, missed, batch })
    }

    /// Writes the misses among the chunk's events from `start` on. It must be given the start of
    /// every chunk, if only with no answers.
    pub fn write(&mut self, chunk: &Chunk, start: usize, hits: &[bool]) -> Result<(), Error> {
        if start == 0 {
            self.missed.meet(chunk);
        }
        let is_request = |at: usize| chunk.actions.get(at).is_none_or(|it| it.is_request());
        let missed: Vec<_> = (start..)
            .zip(hits)
            .filter(|&(at, hit)| !hit && is_request(at))
            .map(|it| it.0)
            .collect();
        if missed.is_empty() {
            return Ok(());
        }
        self.batch.truncate(0);
        let out = &mut self.batch.append(1)[0];
        self.missed.copy(chunk, &missed, out);
        out.retain(self.description.columns);
        out.actions.clear();
        let sink = match &mut self.sink {
            Some(sink) => sink,
            none => {
                none.insert(self.target.create(&self.description, &self.inputs, &self.scratch)?)
            }
        };
        Ok(sink.write(&self.batch)?)
    }

    /// Completes the file, and returns what the user should know of it.
    pub fn finish(self, trace: &str, budget: &Budget) -> Result<Vec<String>, Error> {
        let has_misses = self.missed.objects() > 0;
        drop(self.missed);
        match self.sink.filter(|_| has_misses) {
            Some(sink) => budget.finish_file(sink, Default::default(), trace),
            None => Err(refusal!(
                Unsuited,
                "nothing missed after the warm-up, so {WRITE_MISSES} has no trace to write"
            )),
        }
    }
}

impl Observer for MissWriter {
    fn observe(
        &mut self,
        Answers { chunk, stride, hits, .. }: &mut Answers<'_>,
    ) -> Result<(), Error> {
        self.write(chunk, stride.offset, if stride.is_counted { hits } else { &[] })
    }

    fn memory(&self, objects: u64) -> u64 {
        self.missed.memory(objects).max(12 * objects)
            + self.sink.as_ref().map_or(0, |sink| sink.memory())
    }

    fn forgets(&self) -> bool {
        false
    }

    fn restart(&mut self) {
        (self.sink, self.missed) = Default::default();
    }
}
