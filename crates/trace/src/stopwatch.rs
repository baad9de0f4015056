//! Timing the reader's stages, for benchmarks.

use std::sync::Arc;

/// Gives the time in nanoseconds.
pub type Stopwatch = Arc<dyn Fn() -> u64 + Send + Sync>;

/// The time that reading took. The stages are apart only if it ran on one thread.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stages {
    /// Reading, decompressing and parsing.
    pub decoding_ns: u64,
    /// Turning keys into ids; `None` for a packed trace, which has ids already.
    pub interning_ns: Option<u64>,
}

/// Adds the time of `work` to `total`, if there is a stopwatch.
pub(crate) fn timed<T>(
    stopwatch: Option<&Stopwatch>,
    total: &mut u64,
    work: impl FnOnce() -> T,
) -> T {
    let Some(now) = stopwatch else { return work() };
    let began = now();
    let result = work();
    *total += now().saturating_sub(began);
    result
}
