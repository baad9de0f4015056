//! A trace's requests, a batch at a time.

use std::collections::VecDeque;

use missmark_replay::Budget;
use missmark_trace::{Batching, Columns, KeyList, Reader, Source};

use crate::{Error, Key, Op, Resources, Summary, Trace};

/// Consecutive requests, by column. A column that the trace lacks is `None`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Batch {
    /// The objects, numbered from 0 in order of first appearance in the whole trace.
    pub ids: Vec<u32>,
    /// In bytes.
    pub sizes: Option<Vec<u64>>,
    /// In ticks; see [`Batches::ticks_per_unit`].
    pub times: Option<Vec<u64>>,
    /// Whether each request is a write.
    pub writes: Option<Vec<bool>>,
}

/// A trace being read, just as the policies would see it. It ends after an error.
pub struct Batches {
    /// `None` at the end.
    reader: Option<Reader>,
    resources: Resources,
    ready: VecDeque<Batch>,
    /// By id.
    keys: KeyList,
    summary: Summary,
}

impl Trace {
    /// Starts to read the requests.
    ///
    /// ```
    /// use missmark::{Key, Resources, Trace};
    ///
    /// let mut batches = Trace::from_bytes("t", *b"a\n7\na\n").batches(&Resources::new())?;
    /// assert_eq!(batches.next().unwrap()?.ids, [0, 1, 0]);
    /// assert_eq!(batches.key(1), Some(Key::Number(7)));
    /// # Ok::<(), missmark::Error>(())
    /// ```
    pub fn batches(&self, resources: &Resources) -> Result<Batches, Error> {
        let open = |_: &Budget| Ok(self.0.open(Columns::REQUESTS, Batching::default())?);
        let reader = Budget::with(resources, open)?;
        Ok(Batches {
            summary: Summary::new(&self.0, reader.description().clone()),
            reader: Some(reader),
            resources: resources.clone(),
            ready: VecDeque::new(),
            keys: KeyList::default(),
        })
    }
}

impl Batches {
    /// The key of an id that has been yielded.
    pub fn key(&self, id: u32) -> Option<Key<'_>> {
        let keys = self.keys.keys();
        ((id as usize) < keys.len()).then(|| keys.get(id as usize))
    }

    /// The ticks in a second, or in the trace's own unit of time.
    pub fn ticks_per_unit(&self) -> u64 {
        10_u64.pow(self.summary.description.time_decimals.into())
    }

    /// What was recognised, and after the last batch also what was counted.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    fn read(&mut self, mut reader: Reader) -> Result<(), Error> {
        fn present<T>(column: Vec<T>) -> Option<Vec<T>> {
            (!column.is_empty()).then_some(column)
        }
        let mut batch = missmark_trace::Batch::default();
        let more = Budget::with(&self.resources, |_| Ok(reader.fill(&mut batch)?))?;
        for chunk in batch.chunks_mut().iter_mut().map(std::mem::take) {
            self.keys.extend(chunk.new_keys.keys());
            let writes = present(chunk.ops.iter().map(|&op| op == Op::Write).collect());
            let (sizes, times) = (present(chunk.values.sizes), present(chunk.values.times));
            self.ready.extend(present(chunk.ids).map(|ids| Batch { ids, sizes, times, writes }));
        }
        match more {
            true => self.reader = Some(reader),
            false => self.summary.set_read(reader.tally(), reader.warnings()),
        }
        Ok(())
    }
}

impl Iterator for Batches {
    type Item = Result<Batch, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.ready.is_empty() {
            let reader = self.reader.take()?;
            if let Err(error) = self.read(reader) {
                return Some(Err(error));
            }
        }
        self.ready.pop_front().map(Ok)
    }
}
