//! Several traces at once, sharing the threads and the memory.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use missmark_message::Reason;
use missmark_trace::{Location, Trace};

use crate::{Budget, Error, Resources, refusal};

/// With less than this each, traces are better done one after another.
const SMALLEST_SHARE: u64 = 128 << 20;

/// Does `work` for each trace, by its place and with its share of the resources. Returns the
/// results in order. Unless it is to `keep_going`, the first trace's error is that of the whole.
pub fn side_by_side<T: Send + Sync>(
    traces: &[&Trace],
    resources: &Resources,
    keep_going: bool,
    work: impl Fn(usize, &Resources) -> Result<T, Error> + Sync,
) -> Result<Vec<Result<T, Error>>, Error> {
    if !keep_going {
        traces.iter().try_for_each(|trace| trace.check())?;
    }
    let ends_all = |error: &Error| !keep_going || error.reason() == Reason::Stopped;
    let parts = traces.iter().flat_map(|trace| trace.parts());
    if parts.filter(|part| matches!(part, Location::Stdin)).count() > 1 {
        return Err(refusal!(Conflict, "standard input (-) can be read only once"));
    }
    // A trace that does not fit its share is done again alone, which a pipe does not allow.
    let repeatable = traces.iter().all(|trace| trace.is_repeatable());
    Budget::with(resources, |budget| {
        let at_once = rayon::current_num_threads().min(traces.len());
        let at_once = at_once.min((budget.limit / SMALLEST_SHARE) as usize);
        let results: Vec<_> = traces.iter().map(|_| OnceLock::new()).collect();
        if at_once > 1 && repeatable {
            let (next, failed) = (AtomicUsize::new(0), AtomicBool::new(false));
            // A thread that has no trace of its own helps the others with their batches.
            rayon::broadcast(|thread| {
                while thread.index() < at_once && !failed.load(Relaxed) {
                    let at = next.fetch_add(1, Relaxed);
                    let Some(slot) = results.get(at) else { break };
                    let result = work(at, &budget.share(thread.index(), at_once));
                    if !result.as_ref().is_err_and(|error| error.reason() == Reason::Memory) {
                        failed.fetch_or(result.as_ref().is_err_and(ends_all), Relaxed);
                        slot.get_or_init(|| result);
                    }
                }
            });
        }
        let alone = |at| work(at, &budget.share(0, 1));
        let results = results.into_iter().enumerate();
        let result =
            |(at, slot): (usize, OnceLock<_>)| match slot.into_inner().unwrap_or_else(|| alone(at))
            {
                Err(error) if ends_all(&error) => Err(error),
                result => Ok(result.map_err(|error| error.naming(&traces[at].name()))),
            };
        results.map(result).collect()
    })
}
