//! The pipeline's outer loop: the next batch is read while this one is used.

use crate::{Batch, TraceError};

/// Anything that yields a trace's requests in order.
pub trait Source: Send {
    /// Appends the next chunks, perhaps none, to an empty batch. Returns whether more may follow.
    fn fill(&mut self, batch: &mut Batch) -> Result<bool, TraceError>;

    /// Where the source stands.
    fn status(&self) -> Status;

    /// Its ids, if they can be taken back and given to other keys.
    fn id_pool(&mut self) -> Option<&mut dyn IdPool> {
        None
    }
}

/// The ids of a source that interns.
pub trait IdPool {
    /// How many keys have one now.
    fn held(&self) -> usize;

    /// Every id is below this.
    fn bound(&self) -> usize;

    /// Whether a request might not give its size, which only lasting ids can then supply.
    fn may_need_sizes(&self) -> bool;

    /// Whether one has not.
    fn has_needed_sizes(&self) -> bool;

    /// Forgets each key whose id is not marked.
    fn retain(&mut self, marks: &[bool]);
}

/// A source's progress and cost.
#[derive(Clone, Copy, Debug, Default)]
pub struct Status {
    /// The most bytes that it will hold until the end of its next `fill`.
    pub memory: u64,
    /// The share of the trace that has been read, if its length is known.
    pub fraction: Option<f64>,
    /// What it is doing, if that is a pass of its own, which yields no requests.
    pub pass: Option<&'static str>,
}

/// Gives every batch of `source` to a consumer, overlapping the two on the thread pool.
///
/// `before` runs while nothing else does, so it can free memory or stop the run before the source
/// grows. The stages then meet again after each batch. No task ever waits for another, so this
/// works on one thread, and inside other parallel work.
pub fn for_each_batch<C: Send, E: From<TraceError> + Send>(
    source: &mut dyn Source,
    consumer: &mut C,
    mut before: impl FnMut(&mut C, &Batch, Status, &mut dyn Source) -> Result<(), E>,
    consume: impl Fn(&mut C, &Batch) -> Result<(), E> + Sync,
) -> Result<(), E> {
    let (mut current, mut next) = (Batch::default(), Batch::default());
    let (mut more, mut largest) = (true, 0);
    while more || !current.chunks().is_empty() {
        let mut status = source.status();
        largest = current.memory().max(largest);
        status.memory += 2 * largest;
        before(consumer, &current, status, source)?;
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
