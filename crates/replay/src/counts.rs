//! Hits and misses added up.

use std::ops::Range;

use missmark_action::{Action, Cold, count, count_pairs};
use missmark_trace::{mark, part};

use crate::Answers;

/// Totals over the requests after the warm-up.
#[derive(Clone, Copy, Debug, Default)]
pub struct Counts {
    /// Requests.
    pub requests: u64,
    /// Requests that missed.
    pub misses: u64,
    /// The bytes of all requests, if sizes count.
    pub bytes: u128,
    /// The bytes of the requests that missed.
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
    /// Writes that make an object dirty, and so will cost a write under write-back.
    pub dirtied: u64,
    /// Reads that missed.
    pub missed_reads: u64,
    /// Deletes.
    pub deletes: u64,
    /// Lives that ran out.
    pub expirations: u64,
    /// Offers that were admitted.
    pub prefetched: u64,
    /// Objects that an exclusive tier has handed down.
    pub demotions: u64,
    /// The prompts of a prefix cache.
    pub prompts: u64,
    /// Their tokens.
    pub tokens: u64,
    /// The tokens that need no prefill.
    pub hit_tokens: u64,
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

    /// Adds up to [`STRIDE`](crate::STRIDE) events. `sizes` is empty when they do not count, and
    /// `actions` when all events are reads.
    pub fn add(&mut self, hits: &[bool], sizes: &[u64], actions: &[Action]) {
        let (mut bytes, mut missed) = (0, 0);
        let mut weigh = |size: u64, hit: bool| {
            bytes += size;
            missed += size & u64::from(hit).wrapping_sub(1);
        };
        if actions.is_empty() {
            self.requests += hits.len() as u64;
            self.misses += count(hits, |hit| !hit) as u64;
            sizes.iter().zip(hits).for_each(|(&size, &hit)| weigh(size.max(1), hit));
        } else {
            self.requests += Action::requests(actions) as u64;
            self.misses += count_pairs(actions, hits, |it, hit| it.is_request() & !hit) as u64;
            self.traffic.add(actions, hits);
            for ((&size, &hit), action) in sizes.iter().zip(hits).zip(actions) {
                weigh(size.max(1) * u64::from(action.is_request()), hit);
            }
        }
        self.bytes += u128::from(bytes);
        self.missed_bytes += u128::from(missed);
    }

    /// Adds the tokens of events that have these marks.
    pub fn add_prompts(&mut self, hits: &[bool], marks: &[u64]) {
        for (&mark, &hit) in marks.iter().zip(hits) {
            self.traffic.prompts += u64::from(mark & mark::LAST != 0);
            self.traffic.tokens += mark::tokens(mark);
            self.traffic.hit_tokens += mark::tokens(mark) * u64::from(hit);
        }
    }

    pub(crate) fn add_answers(&mut self, answers: &Answers<'_>, events: Range<usize>) {
        let (sizes, actions) = (answers.stride.requests.sizes, answers.stride.requests.actions);
        self.add(
            &answers.hits[events.clone()],
            part(sizes, events.clone()),
            part(actions, events.clone()),
        );
        let marks = part(answers.stride.part_of(&answers.chunk.prompts), events.clone());
        self.add_prompts(&answers.hits[events.clone()], marks);
        self.traffic.dirtied += count(part(&answers.dirtied, events), |it| it) as u64;
    }

    pub(crate) const NUMBERS: usize = 17;

    /// The counts as a list of numbers, with those of a plain run first.
    pub(crate) fn numbers(mut self) -> [u128; Self::NUMBERS] {
        let (bytes, missed_bytes) = (self.bytes, self.missed_bytes);
        let [requests, misses, traffic @ ..] = self.words().map(|word| u128::from(*word));
        let mut numbers = [requests, misses, bytes, missed_bytes].into_iter().chain(traffic);
        std::array::from_fn(|_| numbers.next().unwrap_or(0))
    }

    pub(crate) fn of_numbers(
        [requests, misses, bytes, missed_bytes, traffic @ ..]: [u128; Self::NUMBERS],
    ) -> Self {
        let mut counts = Self { bytes, missed_bytes, ..Self::default() };
        let numbers = [requests, misses].into_iter().chain(traffic);
        counts.words().into_iter().zip(numbers).for_each(|(word, number)| *word = number as u64);
        counts
    }

    fn words(&mut self) -> [&mut u64; Self::NUMBERS - 2] {
        let Traffic {
            cold: [a, b, c],
            writes,
            dirtied,
            missed_reads,
            deletes,
            expirations,
            prefetched,
            demotions,
            prompts,
            tokens,
            hit_tokens,
        } = &mut self.traffic;
        [
            &mut self.requests,
            &mut self.misses,
            missed_reads,
            writes,
            a,
            b,
            c,
            deletes,
            expirations,
            dirtied,
            prefetched,
            demotions,
            prompts,
            tokens,
            hit_tokens,
        ]
    }
}

impl Traffic {
    fn add(&mut self, actions: &[Action], hits: &[bool]) {
        let missed = |kind| count_pairs(actions, hits, |it, hit| (it.kind() == kind) & !hit) as u64;
        let of_kind = |kind| count(actions, |it| it.kind() == kind) as u64;
        self.missed_reads += missed(Action::READ);
        self.prefetched += missed(Action::OFFER);
        self.writes += count(actions, |it| it.is(Action::WRITE) | it.is(Action::STORE)) as u64;
        self.deletes += of_kind(Action::DELETE) + of_kind(Action::IDLE_DELETE);
        self.demotions += count(actions, |it| it.is(Action::DEMOTION)) as u64;
        self.expirations += of_kind(Action::EXPIRY);
        for (cold, cause) in
            self.cold.iter_mut().zip([Cold::NeverSeen, Cold::Deleted, Cold::Expired])
        {
            *cold += count(actions, |it| it.is_cold(cause)) as u64;
        }
    }
}
