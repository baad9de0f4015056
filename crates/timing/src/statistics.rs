//! Medians with intervals that assume nothing of the noise's shape.

/// A median and its 95% confidence interval. With fewer than six values the interval is their
/// range, and less sure than that.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    /// The median.
    pub median: f64,
    /// The interval's lower end.
    pub low: f64,
    /// Its upper end.
    pub high: f64,
}

impl Estimate {
    /// Of one value or more, by the sign test: each is as likely above the true median as below.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        Self::dropping(values, |count, most| chance_of_at_most(most, count) <= 0.025)
    }

    /// Likewise, of whole numbers.
    pub fn of_counts(values: &[u64]) -> Self {
        Self::of(values.iter().map(|&value| value as f64))
    }

    /// Likewise, with an interval that holds at every count at once, so that it may be looked at
    /// after each new value. It is about half as wide again, and needs [`Self::FEWEST`] values.
    ///
    /// To test whether the median is above some point, bet on each value being so, with a stake for
    /// every chance from ½ to 1 alike. If the median is not above it, Ville's inequality says that
    /// the capital ever reaches 40 with a chance of at most 1 in 40.
    pub fn sequential(values: impl IntoIterator<Item = f64>) -> Self {
        Self::dropping(values, |count, below| {
            let ln_binomial: f64 =
                (0..below).map(|it| ((count - it) as f64 / (it + 1) as f64).ln()).sum();
            // The integral of the likelihood ratio, as an incomplete beta function.
            let ln_capital =
                (count + 1) as f64 * 2_f64.ln() - ((count + 1) as f64).ln() - ln_binomial
                    + (1.0 - chance_of_at_most(below, count + 1)).ln();
            ln_capital >= 40_f64.ln()
        })
    }

    /// The fewest values of which [`sequential`](Self::sequential) is as sure as it says.
    pub const FEWEST: usize = 8;

    /// Drops values from both ends, as many as it `may` out of so many.
    fn dropping(values: impl IntoIterator<Item = f64>, may: impl Fn(usize, usize) -> bool) -> Self {
        let mut values: Vec<_> = values.into_iter().collect();
        values.sort_by(f64::total_cmp);
        let count = values.len();
        let dropped = (1..count.div_ceil(2)).take_while(|&it| may(count, it)).count();
        let median = f64::midpoint(values[(count - 1) / 2], values[count / 2]);
        Self { median, low: values[dropped], high: values[count - 1 - dropped] }
    }

    /// The difference of two independent estimates, from their intervals' far ends.
    pub fn minus(self, other: Self) -> Self {
        Self {
            median: self.median - other.median,
            low: self.low - other.high,
            high: self.high - other.low,
        }
    }

    /// The same of a rising function of the values.
    pub fn map(self, change: impl Fn(f64) -> f64) -> Self {
        Self { median: change(self.median), low: change(self.low), high: change(self.high) }
    }

    /// The quotient of two independent estimates, from their intervals' far ends.
    pub fn over(self, other: Self) -> Self {
        Self {
            median: self.median / other.median,
            low: self.low / other.high,
            high: self.high / other.low,
        }
    }

    /// Half the interval's width, as a share of the median.
    pub fn spread(self) -> f64 {
        (self.high - self.low) / 2.0 / self.median
    }
}

/// That so many tosses of a fair coin give at most so many heads.
fn chance_of_at_most(heads: usize, tosses: usize) -> f64 {
    // The terms are logarithms, so that many tosses do not underflow.
    let first = -(tosses as f64) * 2_f64.ln();
    let later = (0..heads).scan(first, |term, it| {
        *term += ((tosses - it) as f64 / (it + 1) as f64).ln();
        Some(term.exp())
    });
    first.exp() + later.sum::<f64>()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The exact chance that one end of the interval ever passes the true median, in 300 looks.
    fn chance_of_a_false_alarm(estimate: fn(Vec<f64>) -> Estimate) -> f64 {
        // By how many values so far were below the median, among the sequences without an alarm.
        let mut chances = vec![1.0];
        for count in 1..=300 {
            let at = |below: usize| chances.get(below).copied().unwrap_or(0.0);
            chances = (0..=count)
                .map(|it: usize| f64::midpoint(at(it), at(it.wrapping_sub(1))))
                .collect();
            if count >= Estimate::FEWEST {
                let dropped = estimate((0..count).map(|it| it as f64).collect()).low as usize;
                chances[..=dropped].fill(0.0);
            }
        }
        1.0 - chances.iter().sum::<f64>()
    }

    #[test]
    fn only_the_sequential_interval_bears_repeated_looks() {
        assert!(chance_of_a_false_alarm(Estimate::of) > 0.1);
        assert!((0.01..=0.025).contains(&chance_of_a_false_alarm(Estimate::sequential)));
    }

    #[test]
    fn intervals_have_the_ranks_of_the_sign_test() {
        for (count, median, low, high) in [
            (1, 1.0, 1.0, 1.0),
            (8, 4.5, 1.0, 8.0),
            (9, 5.0, 2.0, 8.0),
            (20, 10.5, 6.0, 15.0),
            (100, 50.5, 40.0, 61.0),
        ] {
            assert_eq!(
                Estimate::of((1..=count).rev().map(f64::from)),
                Estimate { median, low, high }
            );
        }
    }
}
