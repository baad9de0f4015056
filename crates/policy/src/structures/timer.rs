//! The time, for a policy whose rule speaks of seconds.

use crate::{Allowed, Config, Parameter};

pub(crate) const RATE: Parameter = Parameter::new(
    "rate",
    "1000",
    Allowed::Whole(1, 1_000_000_000),
    "requests a second; unless it is given, a trace's own times are used",
);

/// It counts requests until it is given a trace's time, and then follows that, never backward.
pub(crate) struct Timer {
    pub ticks: u64,
    pub ticks_a_second: u64,
    ticks_a_request: u64,
    /// The whole seconds, and the tick at which the next begins.
    second: (u64, u64),
}

impl Timer {
    pub fn new(config: &Config) -> Self {
        Self { ticks: 0, ticks_a_second: config.whole(&RATE), ticks_a_request: 1, second: (0, 0) }
    }

    #[inline(always)]
    pub fn set(&mut self, micros: u64) {
        (self.ticks, self.ticks_a_second, self.ticks_a_request) =
            (self.ticks.max(micros), 1_000_000, 0);
    }

    #[inline(always)]
    pub fn end_request(&mut self) {
        self.ticks += self.ticks_a_request;
    }

    #[inline(always)]
    pub fn seconds(&mut self) -> u64 {
        if self.ticks >= self.second.1 {
            let whole = self.ticks / self.ticks_a_second;
            self.second = (whole, (whole + 1).saturating_mul(self.ticks_a_second));
        }
        self.second.0
    }
}
