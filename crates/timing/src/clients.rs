//! Several threads that replay one trace into one cache.
//!
//! They take [`BLOCK`] events at a time from a common cursor, so the cache sees the trace in nearly
//! its own order. The time is from when the first thread starts to when the last ends.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use missmark_replay::Error;
use rayon::ThreadPool;

use crate::cache::{Client, Events};
use crate::{Clock, SharedCache};

/// Few enough to keep the order, and enough that the cursor is not what is measured.
const BLOCK: usize = 64;

pub struct Clients(pub ThreadPool);

/// What came of some events.
pub struct Served {
    pub hits: Vec<bool>,
    /// Those of each event, if each was timed.
    pub ticks_of_each: Vec<u64>,
    pub ticks: u64,
}

impl Clients {
    pub fn new(count: usize) -> Result<Self, Error> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(count).build();
        pool.map(Self)
            .map_err(|error| missmark_replay::refusal!(System, "cannot start a thread: {error}"))
    }

    pub fn serve<const TIME_EACH: bool>(
        &self,
        cache: &dyn SharedCache,
        events: Events<'_>,
        clock: &dyn Clock,
    ) -> Served {
        let (len, ready, cursor) = (events.keys.len(), AtomicUsize::new(0), AtomicUsize::new(0));
        let shares = self.0.broadcast(|thread| {
            // Filled now, so that its page faults are not timed.
            let (mut blocks, mut taken) = (vec![(len, 0); len.div_ceil(BLOCK)], 0);
            let mut ticks = Vec::new();
            ready.fetch_add(1, Relaxed);
            while ready.load(Relaxed) < thread.num_threads() {
                std::thread::yield_now();
            }
            let began = clock.ticks();
            while let start = cursor.fetch_add(BLOCK, Relaxed)
                && start < len
            {
                let mut hits = 0;
                for at in start..len.min(start + BLOCK) {
                    let began = if TIME_EACH { clock.ticks() } else { 0 };
                    hits |= u64::from(events.serve(at, &mut Client(cache))) << (at - start);
                    if TIME_EACH {
                        let took = clock.ticks().saturating_sub(began);
                        ticks.push((at, took));
                    }
                }
                blocks[taken] = (start, hits);
                taken += 1;
            }
            let span = (taken > 0).then(|| (began, clock.ticks()));
            (span, blocks, ticks)
        });
        let span =
            shares.iter().filter_map(|share| share.0).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let mut served = Served {
            hits: vec![false; len],
            ticks_of_each: vec![0; if TIME_EACH { len } else { 0 }],
            ticks: span.map_or(0, |(began, ended)| ended.saturating_sub(began)),
        };
        for (_, blocks, ticks) in shares {
            for (start, hits) in blocks {
                let block = served.hits[start..].iter_mut().take(BLOCK);
                block.zip(0..).for_each(|(hit, bit)| *hit = hits >> bit & 1 == 1);
            }
            ticks.into_iter().for_each(|(at, took)| served.ticks_of_each[at] = took);
        }
        served
    }
}
