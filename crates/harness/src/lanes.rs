//! Several traces at once, sharing the threads and the memory.

use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use missmark_trace::{Location, Trace};

use crate::{Budget, Error, Resources};

/// With less than this each, traces are better done one after another.
const SMALLEST_LANE: u64 = 128 << 20;

impl Resources {
    /// Does `work` on each trace, and returns the results in order, or the first trace's error.
    pub fn for_each_trace<T: Send>(
        &self,
        traces: &[Trace],
        work: impl Fn(&Trace, &Budget) -> Result<T, Error> + Sync,
    ) -> Result<Vec<T>, Error> {
        traces.iter().try_for_each(Trace::check)?;
        let parts = traces.iter().flat_map(Trace::parts);
        if parts.filter(|part| matches!(part, Location::Stdin)).count() > 1 {
            return Err(Error::Usage("standard input (-) can be read only once".to_owned()));
        }
        // A trace that does not fit a lane is done again alone, which a pipe does not allow.
        let repeatable = traces.iter().all(Trace::is_repeatable);
        self.install(|budget| {
            let lanes = rayon::current_num_threads().min(traces.len());
            let lanes = lanes.min((budget.limit / SMALLEST_LANE) as usize);
            let results: Vec<_> = traces.iter().map(|_| Mutex::new(None)).collect();
            if lanes > 1 && repeatable {
                let (next, failed) = (AtomicUsize::new(0), AtomicBool::new(false));
                // A thread without a lane, or at the end of one, helps the others with their batches.
                rayon::broadcast(|thread| {
                    while thread.index() < lanes && !failed.load(Relaxed) {
                        let at = next.fetch_add(1, Relaxed);
                        let Some(trace) = traces.get(at) else { break };
                        let result = work(trace, &budget.lane(thread.index(), lanes));
                        if !matches!(result, Err(Error::Memory(_))) {
                            failed.fetch_or(result.is_err(), Relaxed);
                            if let Ok(mut slot) = results[at].lock() {
                                *slot = Some(result);
                            }
                        }
                    }
                });
            }
            let results = results.into_iter().map(|slot| slot.into_inner().ok().flatten());
            results
                .zip(traces)
                .map(|(done, trace)| done.unwrap_or_else(|| work(trace, &budget)))
                .collect()
        })
    }
}
