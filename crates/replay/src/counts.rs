//! Hits and misses added up, in all and by window.

use missmark_action::{Action, Cold};

use crate::answers::Answers;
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
    /// What else happened, under a workload.
    pub traffic: Traffic,
}

/// The events of a workload, by kind.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    /// Reads of keys that have never been alive, were deleted, and have expired.
    pub cold: [u64; 3],
    /// Writes.
    pub writes: u64,
    /// Those that will cost a write under write-back.
    pub dirtied: u64,
    /// Reads that missed.
    pub missed_reads: u64,
    /// Deletes.
    pub deletes: u64,
    /// Lives that ran out.
    pub expirations: u64,
    /// Offers that were admitted.
    pub prefetched: u64,
}

/// Summing bytes in short runs lets the compiler add sixteen at a time.
const RUN: usize = 224;

fn count_true(flags: &[bool]) -> u64 {
    let sum =
        |run: &[bool]| u64::from(run.iter().fold(0_u8, |sum, &it| sum.wrapping_add(it.into())));
    flags.chunks(RUN).map(sum).sum()
}

#[inline(always)]
fn count(answers: Answers<'_>, test: impl Fn(Action, bool) -> bool) -> u64 {
    let sum = |(actions, hits): (&[Action], &[bool])| {
        let events = actions.iter().zip(hits);
        u64::from(
            events.fold(0_u8, |sum, (&action, &hit)| sum.wrapping_add(test(action, hit).into())),
        )
    };
    answers.actions.chunks(RUN).zip(answers.hits.chunks(RUN)).map(sum).sum()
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
        self.requests += hits.len() as u64;
        self.misses += hits.len() as u64 - count_true(hits);
        let (mut bytes, mut missed) = (0, 0);
        for (&size, &hit) in sizes.iter().zip(hits) {
            bytes += size.max(1);
            missed += size.max(1) & u64::from(hit).wrapping_sub(1);
        }
        self.bytes += u128::from(bytes);
        self.missed_bytes += u128::from(missed);
    }

    /// Likewise, where `actions` is empty or says what each event is.
    pub fn add_events(&mut self, hits: &[bool], sizes: &[u64], actions: &[Action]) {
        self.add_answers(Answers { hits, sizes, actions, dirtied: &[] });
    }

    pub(crate) fn add_answers(&mut self, answers: Answers<'_>) {
        if answers.actions.is_empty() {
            return self.add(answers.hits, answers.sizes);
        }
        let (traffic, requests) = (&mut self.traffic, count(answers, |it, _| it.is_request()));
        self.requests += requests;
        self.misses += count(answers, |it, hit| it.is_request() & !hit);
        traffic.missed_reads += count(answers, |it, hit| (it.kind() == Action::READ) & !hit);
        traffic.writes +=
            count(answers, |it, _| matches!(it.kind(), Action::WRITE | Action::STORE));
        traffic.dirtied += count_true(answers.dirtied);
        traffic.prefetched += count(answers, |it, hit| (it == Action::OFFER) & !hit);
        traffic.deletes +=
            count(answers, |it, _| (it == Action::DELETE) | (it == Action::IDLE_DELETE));
        traffic.expirations += count(answers, |it, _| it == Action::EXPIRY);
        for (cold, cause) in
            traffic.cold.iter_mut().zip([Cold::NeverSeen, Cold::Deleted, Cold::Expired])
        {
            *cold += count(answers, |it, _| it.is_cold(cause));
        }
        let (mut bytes, mut missed) = (0, 0);
        for ((&size, &hit), action) in answers.sizes.iter().zip(answers.hits).zip(answers.actions) {
            let size = size.max(1) * u64::from(action.is_request());
            bytes += size;
            missed += size * u64::from(!hit);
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

    /// Only a request starts a window, so the events after a window's last belong to it.
    pub fn add(&mut self, mut answers: Answers<'_>) -> Result<(), Error> {
        while !answers.hits.is_empty() {
            let is_request = answers.actions.first().is_none_or(|it| it.is_request());
            if self.windows.last().is_none_or(|last| last.requests == self.length && is_request) {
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
            let len =
                (self.length - self.windows[last].requests).clamp(1, answers.hits.len() as u64);
            let (taken, rest) = answers.split_at(len as usize);
            self.windows[last].add_answers(taken);
            answers = rest;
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
