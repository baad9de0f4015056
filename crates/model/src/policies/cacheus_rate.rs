//! The learning rate of Cacheus, which is judged after each period of one cache of requests.

use std::collections::VecDeque;

use crate::IllegalChoice;
use crate::choice::next_choice;

#[derive(Default)]
pub(super) struct Rate {
    pub value: f64,
    start: Option<f64>,
    /// The rate and the hit ratio of the last period, in thousandths.
    last: (i64, i64),
    pub hits: u64,
    requests: u64,
    weight: u128,
    bad_periods: u64,
    falling_periods: u64,
}

impl Rate {
    pub fn count(
        &mut self,
        weight: u64,
        period: u128,
        choices: &mut VecDeque<u32>,
    ) -> Result<(), IllegalChoice> {
        self.requests += 1;
        self.weight += u128::from(weight);
        if self.weight < period {
            return Ok(());
        }
        if self.start.is_none() {
            self.value = (4_f64.ln() / self.requests as f64).sqrt();
        }
        let start = *self.start.get_or_insert(self.value.clamp(0.001, 1.0));
        let [rate, hit_ratio] = [self.value, self.hits as f64 / self.requests as f64]
            .map(|it| (1000.0 * it).round() as i64);
        let (moved, gained) = (rate - self.last.0, hit_ratio - self.last.1);
        (self.last, self.hits, self.requests, self.weight) = ((rate, hit_ratio), 0, 0, 0);

        if moved != 0 && gained != 0 {
            let step = self.value * (moved * gained.signum()).signum() as f64 * moved.abs() as f64;
            self.value = (self.value + step / 1000.0).clamp(0.001, 1.0);
            (self.bad_periods, self.falling_periods) = (0, 0);
            return Ok(());
        }
        self.bad_periods += u64::from(gained < 0 || hit_ratio == 0);
        self.falling_periods += u64::from(gained < 0);
        self.value = match self.value {
            _ if self.bad_periods >= 10 => {
                self.bad_periods = 0;
                start
            }
            value if gained >= 0 => value,
            _ if self.falling_periods >= 10 => {
                self.falling_periods = 0;
                start
            }
            1.0.. => 0.9,
            ..=0.001 => 0.005,
            value if next_choice(choices)? == 0 => (1.25 * value).min(1.0),
            value => (0.75 * value).max(0.001),
        };
        Ok(())
    }
}
