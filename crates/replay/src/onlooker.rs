//! Work that looks on as a trace is first read, at columns that no task gets and no spool keeps.

use std::any::Any;

use missmark_trace::{Batch, Chunk, Columns, IdPool, Source, Status, TraceError};

/// Sees one whole reading of a trace. It is small enough to be left out of the memory budget.
pub trait Onlooker: Any + Send {
    /// Forgets all that it has seen, as a reading begins.
    fn restart(&mut self);

    /// Takes the next events.
    fn see(&mut self, chunk: &Chunk);
}

/// A source that shows its chunks to an onlooker, if there is one, and then cuts them to the `kept`
/// columns.
pub(crate) struct Shown<'a> {
    pub source: &'a mut dyn Source,
    pub onlooker: Option<&'a mut Box<dyn Onlooker>>,
    pub kept: Columns,
}

impl Source for Shown<'_> {
    fn fill(&mut self, batch: &mut Batch) -> Result<bool, TraceError> {
        let more = self.source.fill(batch)?;
        if let Some(onlooker) = &mut self.onlooker {
            for chunk in batch.chunks_mut() {
                onlooker.see(chunk);
                chunk.retain(self.kept);
            }
        }
        Ok(more)
    }

    fn status(&self) -> Status {
        self.source.status()
    }

    fn id_pool(&mut self) -> Option<&mut dyn IdPool> {
        self.source.id_pool()
    }
}
