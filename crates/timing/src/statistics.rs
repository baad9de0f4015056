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
        let mut values: Vec<_> = values.into_iter().collect();
        values.sort_by(f64::total_cmp);
        let count = values.len();
        // The binomial tail, with terms as logarithms so that many values do not underflow.
        let (mut dropped, mut term, mut tail) =
            (0, -(count as f64) * 2_f64.ln(), 0.5_f64.powi(count as i32));
        loop {
            term += ((count - dropped) as f64 / (dropped + 1) as f64).ln();
            tail += term.exp();
            if tail > 0.025 {
                break;
            }
            dropped += 1;
        }
        let median = f64::midpoint(values[(count - 1) / 2], values[count / 2]);
        Self { median, low: values[dropped], high: values[count - 1 - dropped] }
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

#[cfg(test)]
mod tests {
    use super::*;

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
