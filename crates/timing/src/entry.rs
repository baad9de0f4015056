//! One contender at one size, and what its runs have shown.

use missmark_policy::{Capacity, Setup};
use missmark_replay::Counts;

use crate::pass::PassCounts;
use crate::{Contender, Counter, Latency, Percentile};

/// One result to measure.
#[derive(Clone)]
pub struct Job<Size = Capacity> {
    /// What to time.
    pub contender: Contender,
    /// Its size.
    pub size: Size,
    /// That, as it was given.
    pub given_size: String,
    /// The threads that share it, if it is a real cache and they were asked for.
    pub clients: Option<usize>,
    /// Whether it is there only for others' misses to be set beside, and so is not gated.
    pub is_for_scale: bool,
}

/// What a run is made to find out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Probe {
    /// Requests a second.
    Speed,
    /// The same, from as short a run as can be timed, on this processor. Noise falls more alike on a
    /// pair of those, and there is time for more pairs.
    BriefSpeed(usize),
    /// Nanoseconds.
    Latency(Percentile),
    /// Those of a whole pass.
    Instructions(Counter),
}

/// What one run found.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    pub misses: u64,
    pub value: u64,
}

/// The runs that count, by what they found out.
#[derive(Clone, Debug, Default)]
pub struct Readings {
    /// Of the runs for speed, as are `misses`.
    pub speeds: Vec<u64>,
    pub misses: Vec<u64>,
    pub latencies: Vec<u64>,
    pub instructions: Vec<u64>,
}

impl Readings {
    pub fn keep(&mut self, probe: Probe, Reading { misses, value }: Reading) {
        match probe {
            Probe::Speed | Probe::BriefSpeed(_) => {
                self.speeds.push(value);
                self.misses.push(misses);
            }
            Probe::Latency(_) => self.latencies.push(value),
            Probe::Instructions(_) => self.instructions.push(value),
        }
    }
}

pub struct Entry {
    pub job: Job,
    pub setup: Setup,
    /// The requests that the model checked, and its misses in them.
    pub expected: Option<(u64, u64)>,
    /// Of the first pass.
    pub counts: Option<Counts>,
    pub fault: Option<String>,
    pub readings: Readings,
    /// In the latest timed pass of this process.
    pub page_faults: u64,
    pub latency: Option<Latency>,
}

impl Entry {
    pub fn new(job: Job, setup: Setup) -> Self {
        let (expected, counts, fault, readings, page_faults, latency) = Default::default();
        Self { job, setup, expected, counts, fault, readings, page_faults, latency }
    }

    /// The policy whose model says what its misses must be. Without one they may vary from run to
    /// run, with a random hash or with the order of threads.
    pub fn model(&self) -> Option<&missmark_policy::Recipe> {
        self.job.contender.reference().filter(|_| self.job.clients.is_none())
    }

    /// Holds a pass to the model's count, and to that of the first.
    pub fn check(&mut self, pass: &PassCounts) {
        let first = *self.counts.get_or_insert(pass.counts);
        let fault = match self.expected {
            Some((_, misses)) if misses != pass.prefix.misses => {
                format!("a run had {} misses where the model has {misses}", pass.prefix.misses)
            }
            _ if self.model().is_some() && first.misses != pass.counts.misses => {
                format!("one run had {} misses and another {}", first.misses, pass.counts.misses)
            }
            _ => return,
        };
        self.fault.get_or_insert(fault);
    }
}
