//! How a trace's requests spread over time, and over sizes and times to live.

use std::collections::BTreeMap;

use hdrhistogram::Histogram;

/// The most steps that a [`Timeline`] has.
const STEPS: u64 = 300;

/// Counts by time, in equal steps that widen as the span grows. A step is 1, 2, 10, 20, 100, …
/// ticks, so that each holds as many whole seconds as the next.
#[derive(Clone, Debug)]
pub struct Timeline {
    width: u64,
    counts: BTreeMap<u64, u64>,
}

impl Default for Timeline {
    fn default() -> Self {
        Self { width: 1, counts: BTreeMap::new() }
    }
}

impl Timeline {
    /// Takes the times of some requests, in any order.
    pub fn add(&mut self, mut times: &[u64]) {
        while let Some(&first) = times.first() {
            let start = first - first % self.width;
            let len = times.iter().take_while(|time| time.wrapping_sub(start) < self.width).count();
            *self.counts.entry(first / self.width).or_default() += len as u64;
            times = &times[len..];
            while self.span().is_some_and(|(first, last)| last - first >= STEPS) {
                let factor = if self.width == 10_u64.pow(self.width.ilog10()) { 2 } else { 5 };
                for (step, count) in std::mem::take(&mut self.counts) {
                    *self.counts.entry(step / factor).or_default() += count;
                }
                self.width *= factor;
            }
        }
    }

    fn span(&self) -> Option<(u64, u64)> {
        Some((*self.counts.first_key_value()?.0, *self.counts.last_key_value()?.0))
    }

    /// The ticks from the start, and the requests a tick there. The first and the last step are left
    /// out, as the trace covers only a part of each.
    pub fn rates(&self) -> Vec<(f64, f64)> {
        let ((first, last), width) = (self.span().unwrap_or_default(), self.width as f64);
        let rate = |step| {
            (
                (step - first) as f64 * width,
                self.counts.get(&step).map_or(0.0, |&it| it as f64) / width,
            )
        };
        (first..last).skip(1).map(rate).collect()
    }
}

/// Values that are right to two figures.
#[derive(Clone, Debug)]
pub struct Distribution(Histogram<u64>);

impl Default for Distribution {
    fn default() -> Self {
        Self(Histogram::new_with_max(1 << 62, 2).expect("the bounds are valid"))
    }
}

impl Extend<u64> for Distribution {
    fn extend<T: IntoIterator<Item = u64>>(&mut self, values: T) {
        values.into_iter().for_each(|value| self.0.saturating_record(value.max(1)));
    }
}

impl Distribution {
    /// The corners of its cumulative distribution.
    pub fn points(&self) -> Vec<(f64, f64)> {
        cumulative(&self.0)
    }
}

/// Values on a log scale from just under the least to the greatest, each with the share that is no more.
pub fn cumulative(values: &Histogram<u64>) -> Vec<(f64, f64)> {
    let start = (!values.is_empty()).then(|| (values.min() - values.min() / 4).max(1));
    let next = |&it: &u64| (it < values.max()).then(|| it + it.div_ceil(8));
    std::iter::successors(start, next).map(|it| (it as f64, values.quantile_below(it))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_steady_rate_in_whole_seconds_is_flat_and_a_pause_is_zero() {
        let seconds = (7..2000).filter(|second| !(1000..1100).contains(second));
        let mut timeline = Timeline::default();
        timeline.add(&seconds.flat_map(|second| [second * 1000; 3]).collect::<Vec<_>>());
        let rates = timeline.rates();
        assert_eq!((rates.len(), rates[0]), (198, (10_000.0, 0.003)));
        assert_eq!(
            rates.iter().filter(|rate| rate.1 != 0.003).map(|rate| rate.1).collect::<Vec<_>>(),
            [0.0; 10]
        );
        timeline.add(&[u64::MAX - 1]);
        assert!(timeline.rates().len() < 300);
    }
}
