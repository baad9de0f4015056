//! The pipeline's outer loop: the next batch is read while this one is used.

use crate::{Batch, Scratch, TraceError};

/// Anything that yields a trace's requests in order.
pub trait Source: Send {
    /// Appends the next chunks, perhaps none, to an empty batch. Returns whether more may follow.
    fn fill(&mut self, batch: &mut Batch) -> Result<bool, TraceError>;

    /// Where the source stands.
    fn status(&self) -> Status;

    /// The source's table of keys, if it has one in memory.
    fn id_pool(&mut self) -> Option<&mut dyn IdPool> {
        None
    }
}

/// The table that gives a source's keys their ids. It only grows, unless it is told otherwise.
pub trait IdPool {
    /// Where the table stands.
    fn table(&self) -> KeyTable;

    /// Forgets each key whose id is not marked, and gives those ids out again.
    fn retain(&mut self, marks: &[bool]);

    /// Sends all further keys to disk. Interning them there may take `allowance` bytes.
    fn spill(&mut self, scratch: &Scratch, allowance: u64) -> Result<(), TraceError>;
}

/// The state of an [`IdPool`].
#[derive(Clone, Copy, Debug, Default)]
pub struct KeyTable {
    /// The keys that have an id now.
    pub held: usize,
    /// Every id is below this.
    pub bound: usize,
    /// The most bytes that the table will take with the next batch in it.
    pub bytes: u64,
    /// Whether the table has forgotten keys.
    pub is_reused: bool,
    /// Whether a request might give no size. Only a table that forgets nothing knows its key's latest.
    pub may_need_sizes: bool,
    /// Whether a request has given no size.
    pub has_needed_sizes: bool,
}

/// A source's progress and cost.
#[derive(Clone, Copy, Debug, Default)]
pub struct Status {
    /// The most bytes that the source will hold until the end of its next `fill`.
    pub memory: u64,
    /// The share of the trace that has been read, if its length is known.
    pub fraction: Option<f64>,
    /// What the source is doing, if that is a pass of its own, which yields no requests.
    pub pass: Option<&'static str>,
}

/// Gives every batch of `source` to a consumer, overlapping the two on the thread pool.
///
/// `before` runs while nothing else does, so it can free memory or stop the run before the source
/// grows. It is given the coming batch, and the bytes that the batches take. The stages then meet again after each batch. No task ever waits for another, so this
/// works on one thread, and inside other parallel work.
pub fn for_each_batch<C: Send, E: From<TraceError> + Send>(
    source: &mut dyn Source,
    consumer: &mut C,
    mut before: impl FnMut(&mut C, &Batch, u64, &mut dyn Source) -> Result<(), E>,
    consume: impl Fn(&mut C, &Batch) -> Result<(), E> + Sync,
) -> Result<(), E> {
    let (mut current, mut next) = (Batch::default(), Batch::default());
    let (mut more, mut largest) = (true, 0);
    while more || !current.chunks().is_empty() {
        largest = current.memory().max(largest);
        before(consumer, &current, 2 * largest, source)?;
        next.truncate(0);
        let (filled, consumed) = rayon::join(
            || if more { source.fill(&mut next) } else { Ok(false) },
            || consume(consumer, &current),
        );
        consumed?;
        more = filled?;
        std::mem::swap(&mut current, &mut next);
    }
    Ok(())
}
