//! Rent or buy: when to stop paying by the day, not knowing how long the season lasts.

use std::collections::BTreeMap;

use missmark_memory::Array;

/// Seasons up to this long are counted in an array, and longer ones in a map.
const DENSE: u64 = 1 << 22;

/// When to buy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strategy {
    /// On this day, from 1.
    Day(u64),
    /// Not at all.
    Never,
    /// On the first day on which the rent would add up to the price.
    BreakEven,
    /// On a day up to that one, drawn with the weights that make the worst ratio least.
    Random,
}

/// A day's rent and the price, both above 0, in one unit.
#[derive(Clone, Copy, Debug)]
pub struct Prices {
    /// The rent for one day.
    pub rent: u64,
    /// The price of buying, which is paid once.
    pub buy: u64,
}

impl Prices {
    /// The break-even day.
    pub fn break_even(self) -> u64 {
        self.buy.div_ceil(self.rent)
    }

    /// The cost of a season to one who knows its length.
    pub fn optimal(self, days: u64) -> f64 {
        (days as f64 * self.rent as f64).min(self.buy as f64)
    }

    /// The cost of a season; its expectation for [`Strategy::Random`].
    pub fn cost(self, strategy: Strategy, days: u64) -> f64 {
        let (rent, buy, last) = (self.rent as f64, self.buy as f64, self.break_even());
        match strategy {
            Strategy::Day(day) if days >= day => (day - 1) as f64 * rent + buy,
            Strategy::Day(_) | Strategy::Never => days as f64 * rent,
            Strategy::Random if last > 1 => {
                // The weights are a geometric series, so the sum over the days has a closed form.
                let (n, days) = (last as f64, days.min(last) as f64);
                let log = (-1.0 / n).ln_1p();
                let scale = -(n * log).exp_m1();
                let bought = (n * log).exp() * (-days * log).exp_m1() / scale;
                (buy - n * rent) * bought + days * rent / scale
            }
            Strategy::BreakEven | Strategy::Random => self.cost(Strategy::Day(last), days),
        }
    }

    /// The worst ratio to the optimum over all seasons; `None` if it has no bound.
    pub fn ratio(self, strategy: Strategy) -> Option<f64> {
        let at = |days| self.cost(strategy, days) / self.optimal(days);
        match strategy {
            Strategy::Never => None,
            Strategy::Day(day) => Some(at(day)),
            // The worst season is the first day or the break-even day: `Random`'s ratio only falls
            // between them, and neither strategy's changes afterwards.
            Strategy::BreakEven | Strategy::Random => Some(at(1).max(at(self.break_even()))),
        }
    }
}

/// How many seasons there were of each length.
pub struct Seasons {
    prices: Prices,
    /// Longer seasons are counted as this long. That changes only the cost of never buying, for
    /// which `days_beyond` keeps the days that were cut off.
    horizon: u64,
    short: Array<u64>,
    long: BTreeMap<u64, u64>,
    days_beyond: u128,
}

impl Seasons {
    /// Starts with no seasons, and will be able to price `strategies` and find the best day.
    pub fn new(prices: Prices, strategies: &[Strategy]) -> Self {
        // The best day comes within 132 break-even spans. Putting off the purchase by two spans
        // pays only if at least half of the remaining seasons end meanwhile, and a 64-bit count
        // cannot halve more than 64 times.
        let days = strategies.iter().map(|it| if let Strategy::Day(day) = it { *day } else { 0 });
        let horizon = days.fold(prices.break_even().saturating_mul(132), u64::max);
        let short = Array::zeroed(horizon.min(DENSE) as usize + 1);
        Self { prices, horizon, short, long: BTreeMap::new(), days_beyond: 0 }
    }

    /// The bytes held.
    pub fn memory(&self) -> u64 {
        self.short.footprint() + 40 * self.long.len() as u64
    }

    /// Adds a season.
    #[inline(always)]
    pub fn add(&mut self, days: u64) {
        let kept = days.min(self.horizon);
        self.days_beyond += u128::from(days - kept);
        match self.short.get_mut(kept as usize) {
            Some(count) => *count += 1,
            None => *self.long.entry(kept).or_default() += 1,
        }
    }

    fn counts(&self) -> impl Iterator<Item = (u64, u64)> {
        let short = (0..).zip(self.short.iter().copied()).filter(|&(_, count)| count > 0);
        short.chain(self.long.iter().map(|(&days, &count)| (days, count)))
    }

    /// The cost of all seasons to one who knows their lengths.
    pub fn optimal(&self) -> f64 {
        self.counts().fold(0.0, |sum, (days, count)| sum + count as f64 * self.prices.optimal(days))
    }

    /// The cost of all seasons under a strategy given to [`Self::new`], or on the best day.
    pub fn cost(&self, strategy: Strategy) -> f64 {
        let beyond = if strategy == Strategy::Never {
            self.days_beyond as f64 * self.prices.rent as f64
        } else {
            0.0
        };
        self.counts().fold(beyond, |sum, (days, count)| {
            sum + count as f64 * self.prices.cost(strategy, days)
        })
    }

    /// The earliest of the fixed days that cost least. It is day 1, or the day after a season ends.
    pub fn best_day(&self) -> u64 {
        let mut left: u64 = self.counts().map(|(_, count)| count).sum();
        let (mut rented, mut best) = (0.0, (left as f64 * self.prices.buy as f64, 1));
        for (days, count) in self.counts().filter(|&(days, _)| days < self.horizon) {
            (left, rented) =
                (left - count, rented + count as f64 * self.prices.cost(Strategy::Never, days));
            let cost = rented + left as f64 * self.prices.cost(Strategy::Day(days + 1), days + 1);
            if cost < best.0 {
                best = (cost, days + 1);
            }
        }
        best.1
    }
}
