//! Rent or buy, in the abstract and on the gaps between a trace's requests.

use missmark_memory::{Array, footprint, prefetch};
use missmark_message::{advise, quoted};
use missmark_online::{Prices, Seasons, Strategy};
use missmark_policy::quantity::Decimal;
use missmark_replay::{Budget, refusal};
use missmark_trace::Columns;

use super::fold::Fold;
use crate::{Error, Resources, Summary, Trace, parse};

/// When to stop renting and buy. On a trace, each gap between two requests for an object is a
/// season: keeping the object is renting, and dropping it, to fetch it again, is buying.
///
/// ```
/// let problem = missmark::theory::RentOrBuy::new(1, 10).buy_on(["break-even", "never"]);
/// let ratios: Vec<_> = problem.ratios()?.into_iter().map(|(_, ratio)| ratio).collect();
/// assert_eq!(ratios, [Some(1.9), None]);
/// # Ok::<(), missmark::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct RentOrBuy {
    prices: [String; 2],
    strategies: Vec<String>,
    by_time: bool,
    resources: Resources,
}

/// What a strategy pays on a trace.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StrategyCost {
    /// As it was named.
    pub strategy: String,
    /// The day on which it buys, if that is fixed.
    pub day: Option<u64>,
    /// Over all seasons.
    pub cost: f64,
    /// What one who knows each season's length pays.
    pub optimal: f64,
    /// The one over the other, unless the optimum pays nothing.
    pub ratio: Option<f64>,
}

impl RentOrBuy {
    /// The rent for a day and the price of buying, as decimal numbers.
    pub fn new(rent: impl ToString, buy: impl ToString) -> Self {
        let prices = [rent.to_string(), buy.to_string()];
        Self { prices, strategies: Vec::new(), by_time: false, resources: Resources::new() }
    }

    /// Adds strategies: a day from 1, `never`, `break-even`, `random`, and on a trace `best`. By
    /// default there is one of each.
    pub fn buy_on(mut self, strategies: impl IntoIterator<Item = impl ToString>) -> Self {
        self.strategies
            .extend(strategies.into_iter().map(|it| it.to_string().trim().to_lowercase()));
        self
    }

    /// Whether a day is a unit of the trace's time, where a day begun counts whole, and not a request.
    pub fn by_time(self, by_time: bool) -> Self {
        Self { by_time, ..self }
    }

    /// What the work may use.
    pub fn resources(self, resources: Resources) -> Self {
        Self { resources, ..self }
    }

    /// Each strategy's competitive ratio; `None` if it has none.
    pub fn ratios(&self) -> Result<Vec<(String, Option<f64>)>, Error> {
        let ((prices, _), strategies) = (self.whole_prices()?, self.strategies(false)?);
        Ok(strategies
            .into_iter()
            .map(|(name, it)| (name, it.and_then(|it| prices.ratio(it))))
            .collect())
    }

    /// Each strategy's cost on the trace.
    pub fn run(&self, trace: &Trace) -> Result<(Summary, Vec<StrategyCost>), Error> {
        let ((prices, scale), strategies) = (self.whole_prices()?, self.strategies(true)?);
        let fixed: Vec<_> = strategies.iter().filter_map(|(_, strategy)| *strategy).collect();
        let measure = |budget: &Budget| seasons(prices, &fixed, self.by_time, trace, budget);
        let (summary, seasons) = Budget::with(&self.resources, measure)?;
        let cost = |(name, strategy): (String, Option<Strategy>)| {
            let strategy = strategy.unwrap_or_else(|| Strategy::Day(seasons.best_day()));
            let day = match strategy {
                Strategy::Day(day) => Some(day),
                Strategy::BreakEven => Some(prices.break_even()),
                Strategy::Never | Strategy::Random => None,
            };
            let (cost, optimal) = (seasons.cost(strategy), seasons.optimal());
            let ratio = (optimal > 0.0).then(|| cost / optimal);
            StrategyCost {
                strategy: name,
                day,
                cost: cost / scale,
                optimal: optimal / scale,
                ratio,
            }
        };
        Ok((summary, strategies.into_iter().map(cost).collect()))
    }

    /// In whole units of the finer price, so that the break-even day is exact, and how many of
    /// those make 1.
    fn whole_prices(&self) -> Result<(Prices, f64), Error> {
        let price = |text: &String| match Decimal::with_unit(text) {
            Some((number, unit)) if number.digits > 0 && unit.is_empty() => Ok(number),
            _ => Err(refusal!(
                InvalidValue,
                "{} will not do for {RENT} or {BUY}: a price is a number above 0, such as 50 or 0.25",
                quoted(text.as_bytes())
            )),
        };
        let (rent, buy) = (price(&self.prices[0])?, price(&self.prices[1])?);
        let scale = 10_u64.pow(rent.decimals.max(buy.decimals));
        let prices = Prices { rent: rent.times(scale, 1), buy: buy.times(scale, 1) };
        if prices.rent.max(prices.buy) > 1 << 53 {
            return Err(refusal!(TooLarge, "the prices need more than 15 digits together"));
        }
        Ok((prices, scale as f64))
    }

    /// Each with its name. `None` is the best fixed day.
    fn strategies(&self, has_trace: bool) -> Result<Vec<(String, Option<Strategy>)>, Error> {
        let usual =
            ["1", "break-even", "random", "never"].into_iter().chain(has_trace.then_some("best"));
        let names = self.strategies.iter().map(String::as_str);
        let strategy = |name: &str| {
            let strategy = match name {
                "never" => Some(Strategy::Never),
                "break-even" => Some(Strategy::BreakEven),
                "random" => Some(Strategy::Random),
                "best" if has_trace => None,
                day => Some(Strategy::Day(parse::count(day).map_err(|_| {
                    refusal!(
                        InvalidValue,
                        "{BUY_ON} {day:?}: expected a day from 1, never, break-even, random, or with a trace best"
                    )
                })?)),
            };
            Ok((name.to_owned(), strategy))
        };
        names.chain(usual.filter(|_| self.strategies.is_empty())).map(strategy).collect()
    }
}

fn seasons(
    prices: Prices,
    strategies: &[Strategy],
    by_time: bool,
    trace: &Trace,
    budget: &Budget,
) -> Result<(Summary, Seasons), Error> {
    let mut session =
        trace.session(budget, Columns { times: by_time, ..Columns::default() }, &[], 1)?;
    let description = &session.summary().description;
    if by_time && !description.columns.times {
        return Err(session.unsuited(advise!("{BY_TIME} needs times, and this trace has none")));
    }
    let ticks_a_day = 10_u64.pow(description.time_decimals.into());
    let mut task = Fold::new(
        "measuring the gaps",
        |state: Option<&(Seasons, _, _)>, objects| {
            footprint(8 * objects) + state.map_or(0, |state| state.0.memory())
        },
        || (Seasons::new(prices, strategies), Array::<u64>::new(), 0),
        |(seasons, last, seen), placed| {
            last.grow(placed.objects);
            let (ids, times) = (&*placed.chunk.ids, &*placed.chunk.times);
            for (at, &id) in ids.iter().enumerate() {
                prefetch(last, ids.get(at + 24).map_or(0, |&id| id as usize));
                let now = times.get(at).copied().unwrap_or(placed.start + at as u64);
                let gap = now.saturating_sub(std::mem::replace(&mut last[id as usize], now));
                if id == *seen {
                    *seen += 1;
                } else {
                    seasons.add(if by_time { gap.div_ceil(ticks_a_day) } else { gap });
                }
            }
            Ok(())
        },
        |(seasons, _, _)| seasons,
    );
    session.replay(vec![&mut task])?;
    Ok((session.summary().clone(), task.into_result()))
}
