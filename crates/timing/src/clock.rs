//! Time, behind a trait so that tests can script it.

use std::sync::Arc;
use std::time::Instant;

/// A source of time.
pub trait Clock: Send + Sync {
    /// What to call it.
    fn name(&self) -> &'static str;

    /// The time, in ticks from any start.
    fn ticks(&self) -> u64;

    /// The length of a tick.
    fn tick_ns(&self) -> f64;

    /// The time, in seconds from any start.
    fn seconds(&self) -> f64 {
        self.ticks() as f64 * self.tick_ns() / 1e9
    }
}

struct Monotonic(Instant);

impl Clock for Monotonic {
    fn name(&self) -> &'static str {
        "monotonic clock"
    }

    fn ticks(&self) -> u64 {
        self.0.elapsed().as_nanos() as u64
    }

    fn tick_ns(&self) -> f64 {
        1.0
    }
}

#[cfg(target_arch = "x86_64")]
struct Cycles(f64);

#[cfg(target_arch = "x86_64")]
impl Clock for Cycles {
    fn name(&self) -> &'static str {
        "cycle counter"
    }

    fn ticks(&self) -> u64 {
        crate::cycles::read()
    }

    fn tick_ns(&self) -> f64 {
        self.0
    }
}

/// The cycle counter where it is sound, and otherwise the system's monotonic clock.
pub fn system_clock() -> Arc<dyn Clock> {
    #[cfg(target_arch = "x86_64")]
    if crate::cycles::is_sound() {
        // The median of a few spans, as the thread may be stopped between two readings.
        let mut rates = [0.0; 5].map(|_| {
            let (began, first) = (Instant::now(), crate::cycles::read());
            while began.elapsed().as_micros() < 2000 {}
            began.elapsed().as_nanos() as f64 / (crate::cycles::read() - first) as f64
        });
        rates.sort_by(f64::total_cmp);
        return Arc::new(Cycles(rates[2]));
    }
    Arc::new(Monotonic(Instant::now()))
}

/// What a clock can tell of one short event.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Timer {
    /// The clock's name.
    pub name: &'static str,
    /// The median time of timing nothing, which is taken off every latency.
    pub overhead_ns: f64,
    /// The clock's smallest step, or the spread of timing nothing if that is larger. A latency
    /// below this cannot be told from zero.
    pub resolution_ns: f64,
}

impl Timer {
    /// Times nothing, many times.
    pub(crate) fn calibrate(clock: &dyn Clock) -> Self {
        const READINGS: usize = 20_000;
        let nothing = |_| {
            let began = clock.ticks();
            clock.ticks().saturating_sub(began)
        };
        let mut ticks: Vec<u64> = (0..READINGS).map(nothing).collect();
        ticks.sort_unstable();
        let (low, median, high) =
            (ticks[READINGS / 20], ticks[READINGS / 2], ticks[READINGS * 19 / 20]);
        // A counter that moves in steps of 24.5 shows differences of 1 as well; those are not steps.
        let steps = ticks[..READINGS * 99 / 100].windows(2).map(|pair| pair[1] - pair[0]);
        let step = steps.max().unwrap_or(0).max(high - low).max(1);
        Self {
            name: clock.name(),
            overhead_ns: median as f64 * clock.tick_ns(),
            resolution_ns: step as f64 * clock.tick_ns(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Scripted;

    #[test]
    fn calibration_finds_the_overhead_and_a_coarse_step() {
        let clock = Scripted::stepping(|reading| if reading % 8 == 7 { 50 } else { 25 });
        let timer = Timer::calibrate(&*clock);
        assert_eq!((timer.overhead_ns, timer.resolution_ns), (25.0, 25.0));
    }
}
