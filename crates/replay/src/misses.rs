//! A simulation's misses, saved as a trace of their own.

use missmark_memory::{Array, footprint};
use missmark_trace::write::{Sink, Target};
use missmark_trace::{Batch, Chunk, Columns, Description, KeyList, Location, Scratch};

use crate::{Budget, Error, refusal};

/// Writes the requests that missed to a trace file.
pub struct MissWriter {
    target: Target,
    description: Description,
    inputs: Vec<Location>,
    scratch: Scratch,
    /// `None` after a wave was given up, until the next starts.
    sink: Option<Box<dyn Sink>>,
    written: Written,
}

#[derive(Default)]
struct Written {
    keys: KeyList,
    /// Each object's id among the misses, plus one. An object may hit all through the counted part.
    new_ids: Array<u32>,
    objects: u32,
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
        Ok(Self { target, description, inputs, scratch, sink, written: Written::default() })
    }

    pub(crate) fn memory(&self, objects: u64) -> u64 {
        self.written.keys.memory().max(8 * objects)
            + footprint(4 * objects)
            + self.sink.as_ref().map_or(0, |sink| sink.memory())
    }

    /// Takes the keys of the chunk's new objects. It must see every chunk.
    pub fn learn_keys(&mut self, chunk: &Chunk) {
        self.written.keys.extend(chunk.new_keys.keys());
        self.written.new_ids.grow(chunk.objects);
    }

    /// Writes the misses among the chunk's requests from `start` on.
    pub fn write(&mut self, chunk: &Chunk, start: usize, hits: &[bool]) -> Result<(), Error> {
        let Written { keys, new_ids, objects, batch } = &mut self.written;
        let missed: Vec<_> =
            (start..).zip(hits).filter(|(_, hit)| !**hit).map(|(at, _)| at).collect();
        if missed.is_empty() {
            return Ok(());
        }
        batch.truncate(0);
        let out = &mut batch.append(1)[0];
        out.ids.extend(missed.iter().map(|&at| {
            let id = chunk.ids[at] as usize;
            if new_ids[id] == 0 {
                *objects += 1;
                new_ids[id] = *objects;
                out.new_keys.push(keys.keys().get(id));
            }
            new_ids[id] - 1
        }));
        out.objects = *objects as usize;
        out.values.gather(chunk, &missed);
        let sink = match &mut self.sink {
            Some(sink) => sink,
            none => {
                none.insert(self.target.create(&self.description, &self.inputs, &self.scratch)?)
            }
        };
        Ok(sink.write(batch)?)
    }

    pub(crate) fn abandon(&mut self) {
        (self.sink, self.written) = (None, Written::default());
    }

    /// Completes the file, and returns what the user should know of it.
    pub fn finish(self, trace: &str, budget: &Budget) -> Result<Vec<String>, Error> {
        let has_misses = self.written.objects > 0;
        drop(self.written);
        match self.sink.filter(|_| has_misses) {
            Some(sink) => budget.finish_file(sink, Default::default(), trace),
            None => Err(refusal!(
                Unsuited,
                "nothing missed after the warm-up, so {WRITE_MISSES} has no trace to write"
            )),
        }
    }
}
