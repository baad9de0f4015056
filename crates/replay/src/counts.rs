//! Hits and misses added up, in all and by window.

use crate::{Error, refusal};

/// Windows are held until the end, so their number has a limit.
const MOST_WINDOWS: usize = 100_000;

/// Totals over the requests after the warm-up.
#[derive(Clone, Copy, Debug, Default)]
pub struct Counts {
    /// Requests.
    pub requests: u64,
    /// Those that missed.
    pub misses: u64,
    /// Their bytes, if sizes count.
    pub bytes: u128,
    /// The bytes of those that missed.
    pub missed_bytes: u128,
}

impl Counts {
    /// The counts with some of the misses turned into hits.
    #[must_use]
    pub fn less(self, hits: u64, hit_bytes: u128) -> Self {
        Self {
            misses: self.misses - hits,
            missed_bytes: self.missed_bytes.saturating_sub(hit_bytes),
            ..self
        }
    }

    /// Adds up to [`STRIDE`](crate::STRIDE) requests. `sizes` is empty when they do not count.
    pub fn add(&mut self, hits: &[bool], sizes: &[u64]) {
        // Summing bytes in short runs lets the compiler add sixteen at a time.
        let sum = |run: &[bool]| {
            u64::from(run.iter().fold(0_u8, |sum, &hit| sum.wrapping_add(hit.into())))
        };
        self.requests += hits.len() as u64;
        self.misses += hits.len() as u64 - hits.chunks(224).map(sum).sum::<u64>();
        let (mut bytes, mut missed) = (0, 0);
        for (&size, &hit) in sizes.iter().zip(hits) {
            bytes += size.max(1);
            missed += size.max(1) & u64::from(hit).wrapping_sub(1);
        }
        self.bytes += u128::from(bytes);
        self.missed_bytes += u128::from(missed);
    }
}

/// Which part of the trace a row is for.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Window {
    /// Counted from 1.
    pub number: u64,
    /// Its first request, counted from 1 with the warm-up.
    pub start: u64,
}

/// Counts for each run of so many requests.
pub(crate) struct Windows {
    length: u64,
    windows: Vec<Counts>,
}

impl Windows {
    pub fn new(length: u64) -> Self {
        Self { length, windows: Vec::new() }
    }

    pub fn add(&mut self, mut hits: &[bool], mut sizes: &[u64]) -> Result<(), Error> {
        while !hits.is_empty() {
            if self.windows.last().is_none_or(|last| last.requests == self.length) {
                if self.windows.len() == MOST_WINDOWS {
                    let length = self.length;
                    return Err(refusal!(
                        TooLarge,
                        "{EVERY}={length} makes more than {MOST_WINDOWS} windows; choose longer ones"
                    ));
                }
                self.windows.push(Counts::default());
            }
            let last = self.windows.len() - 1;
            let len = (self.length - self.windows[last].requests).min(hits.len() as u64) as usize;
            self.windows[last].add(&hits[..len], sizes.get(..len).unwrap_or_default());
            (hits, sizes) = (&hits[len..], sizes.get(len..).unwrap_or_default());
        }
        Ok(())
    }

    pub fn memory(&self) -> u64 {
        (self.windows.capacity() * size_of::<Counts>()) as u64
    }

    pub fn clear(&mut self) {
        self.windows.clear();
    }

    /// Each window's place and counts; the first starts after the warm-up.
    pub fn iter(&self, warmup: u64) -> impl Iterator<Item = (Window, &Counts)> {
        (0..)
            .map(move |at| Window { number: at + 1, start: warmup + at * self.length + 1 })
            .zip(&self.windows)
    }
}
