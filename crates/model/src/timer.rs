//! The time: the trace's if it is given, and otherwise by the requests so far.

use crate::parameters::Parameters;

pub(crate) struct Timer {
    rate: u64,
    micros: Option<u64>,
}

impl Timer {
    pub(crate) fn new(parameters: &mut Parameters) -> Option<Self> {
        Some(Self { rate: parameters.whole("rate", 1000, 1..=u64::MAX)?, micros: None })
    }

    pub(crate) fn set(&mut self, micros: u64) {
        self.micros = self.micros.max(Some(micros));
    }

    /// The time after so many requests, and how much of it makes a second.
    pub(crate) fn read(&self, requests: u64) -> (u64, u64) {
        self.micros.map_or((requests, self.rate), |micros| (micros, 1_000_000))
    }
}
