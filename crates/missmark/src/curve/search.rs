//! Which capacities to try next, in the search for the smallest that reaches a miss ratio.
//!
//! A search holds a bracket: a capacity that does not reach the target, and a larger one that does.
//! It ends when they are neighbours. It knows nothing of caches or threads, so its answer depends on
//! the trace alone.

/// A capacity that has been tried, and its miss ratio.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    pub capacity: u64,
    pub miss_ratio: f64,
}

/// How many capacities a round may try.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Breadth {
    /// Each takes a simulation.
    Pair,
    /// Up to so many take about as long as one.
    Spread(u64),
}

#[derive(Clone, Debug)]
pub struct Search {
    target: f64,
    /// No larger capacity is tried.
    largest: u64,
    /// The answer may be up to so many thousandths too large.
    slack: u64,
    /// A capacity that is probably near the answer.
    pub guess: Option<u64>,
    /// In rising order of capacity.
    points: Vec<Point>,
    /// How far from its estimate the next pair lies, as a share of the bracket.
    margin: f64,
}

/// At this margin a pair parts the bracket about in three, which is the best if the estimate is no use.
const WIDEST_MARGIN: f64 = 1.0 / 6.0;

impl Search {
    pub fn new(target: f64, largest: u64, slack: u64) -> Self {
        Self {
            target,
            largest,
            slack,
            guess: None,
            points: Vec::new(),
            margin: WIDEST_MARGIN / 2.0,
        }
    }

    /// The first point that reaches the target, and the one before it.
    fn bracket(&self) -> (Option<Point>, Option<Point>) {
        let first = self.points.iter().take_while(|it| it.miss_ratio > self.target).count();
        (first.checked_sub(1).map(|at| self.points[at]), self.points.get(first).copied())
    }

    /// The smallest capacity so far that reaches the target, or else the largest that was tried.
    pub fn answer(&self) -> Option<u64> {
        let (low, high) = self.bracket();
        high.or(low).map(|point| point.capacity)
    }

    /// The largest capacity below the answer that was tried.
    pub fn below(&self) -> Option<u64> {
        self.bracket().0.map(|point| point.capacity)
    }

    /// Whether it would try better capacities if it had a guess.
    pub fn wants_guess(&self) -> bool {
        self.points.is_empty() && self.guess.is_none()
    }

    /// Takes the results of a round.
    pub fn learn(&mut self, round: impl IntoIterator<Item = Point>) {
        let before = self.bracket();
        self.points.extend(round);
        self.points.sort_by_key(|point| point.capacity);
        if let ((Some(_), Some(_)), after) = (before, self.bracket()) {
            let was_between_the_pair = before.0 != after.0 && before.1 != after.1;
            self.margin = if was_between_the_pair { self.margin / 2.0 } else { WIDEST_MARGIN };
        }
    }

    /// The capacities to try next, in rising order. There are none when the search has ended.
    pub fn next(&self, breadth: Breadth) -> Vec<u64> {
        let (low, high) = self.bracket();
        let least = low.map_or(1, |point| point.capacity + 1);
        let most = high.map_or(self.largest, |point| point.capacity - 1);
        let is_close = |high: Point| {
            1000 * u128::from(high.capacity - (least - 1))
                <= u128::from(self.slack) * u128::from(high.capacity)
        };
        if least > most || high.is_some_and(is_close) {
            return Vec::new();
        }
        let mut capacities: Vec<u64> = match (breadth, low, high) {
            (Breadth::Spread(count), ..) if most - least < count => (least..=most).collect(),
            (Breadth::Pair, ..) if most - least < 2 => vec![least, most],
            (Breadth::Spread(count), ..) => spread(least, most, count),
            (Breadth::Pair, Some(low), Some(high)) => self.around_the_estimate(low, high).into(),
            (Breadth::Pair, ..) => self.toward_a_bracket(high.is_some()).into(),
        };
        capacities.iter_mut().for_each(|capacity| *capacity = (*capacity).clamp(least, most));
        capacities.sort_unstable();
        capacities.dedup();
        capacities
    }

    fn around_the_estimate(&self, low: Point, high: Point) -> [u64; 2] {
        // The miss ratio falls about linearly with the logarithm of the capacity. The estimate keeps
        // away from the ends, or a bend in the curve would make the bracket shrink slowly.
        let share = (low.miss_ratio - self.target) / (low.miss_ratio - high.miss_ratio);
        let share = share.clamp(2.0 * self.margin, 1.0 - 2.0 * self.margin);
        let growth = ((high.capacity - low.capacity) as f64 / low.capacity as f64).ln_1p();
        let at = |share: f64| {
            low.capacity + (low.capacity as f64 * (share * growth).exp_m1()).round() as u64
        };
        [at(share - self.margin), at(share + self.margin)]
    }

    /// Steps away from the points so far, which all lie on one side of the answer.
    fn toward_a_bracket(&self, is_down: bool) -> [u64; 2] {
        let (near, far) = match self.points[..] {
            [] => {
                return self
                    .guess
                    .map_or([self.largest / 16, self.largest], |it| [it - it / 3, it]);
            }
            [only] => (only, only),
            [first, second, ..] if is_down => (first, second),
            [.., before, last] => (last, before),
        };
        let ln = |point: Point| (point.capacity as f64).ln();
        let to_target = (near.miss_ratio - self.target) / (far.miss_ratio - near.miss_ratio);
        // Each round steps further, in case the curve is flat.
        let least_step = 0.05 * (self.points.len() as f64).powi(2) / 2.0;
        let step = match to_target * (ln(far) - ln(near)).abs() {
            step if step >= 0.0 && step.is_finite() => step.clamp(least_step, least_step.max(3.0)),
            _ => 8.0 * least_step,
        };
        let sign = if is_down { -1.0 } else { 1.0 };
        [0.85, 1.5].map(|reach| (ln(near) + sign * reach * step).exp().round() as u64)
    }
}

/// About so many capacities from `least` to `most`, evenly on a log scale.
fn spread(least: u64, most: u64, count: u64) -> Vec<u64> {
    // Up to some hundred MiB, this leaves a bracket in which the next round can try every capacity.
    let count = count.min(1 << 14);
    let growth = ((most - least) as f64 / least as f64).ln_1p();
    let at =
        |step| least + (least as f64 * (growth * step as f64 / (count - 1) as f64).exp_m1()) as u64;
    (0..count - 1).map(at).chain([most]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The answer, and the rounds that it took.
    fn run(mut search: Search, breadth: Breadth, curve: impl Fn(u64) -> f64) -> (u64, usize) {
        let mut rounds = 0;
        while let capacities @ [_, ..] = &search.next(breadth)[..] {
            search.learn(
                capacities.iter().map(|&capacity| Point { capacity, miss_ratio: curve(capacity) }),
            );
            rounds += 1;
        }
        (search.answer().unwrap(), rounds)
    }

    #[test]
    fn the_answer_reaches_the_target_and_its_neighbour_does_not() {
        const LARGEST: u64 = 1 << 40;
        let noise =
            |capacity: u64| (capacity.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 54) as f64 / 1e9;
        let smooth = |capacity: u64| (capacity as f64).powf(-0.1);
        let noisy = |capacity| smooth(capacity) + noise(capacity);
        let cliff = |capacity| if capacity < 77_777_777 { 1.0 } else { 0.01 };
        let curves: [(&dyn Fn(u64) -> f64, usize); 3] = [(&smooth, 11), (&noisy, 18), (&cliff, 40)];
        for (curve, most_rounds) in curves {
            for guess in [None, Some(1), Some(150_000_000), Some(LARGEST)] {
                let search = Search { guess, ..Search::new(0.15, LARGEST, 0) };
                let (answer, rounds) = run(search.clone(), Breadth::Pair, curve);
                assert!(curve(answer) <= 0.15 && curve(answer - 1) > 0.15, "{guess:?}");
                let is_near = guess == Some(150_000_000);
                assert!(
                    rounds <= most_rounds + if is_near { 0 } else { 10 },
                    "{guess:?}: {rounds}"
                );
                let (answer, rounds) = run(search, Breadth::Spread(1 << 16), curve);
                assert!(curve(answer) <= 0.15 && curve(answer - 1) > 0.15 && rounds <= 3);
            }
        }
    }

    #[test]
    fn a_target_may_be_out_of_reach_or_within_the_smallest() {
        for breadth in [Breadth::Pair, Breadth::Spread(255)] {
            let search = Search { guess: Some(500), ..Search::new(0.5, 1 << 62, 0) };
            assert_eq!(run(search.clone(), breadth, |_| 0.9).0, 1 << 62);
            assert_eq!(run(search, breadth, |_| 0.1).0, 1);
        }
    }
}
