use std::path::PathBuf;

use clap::Args;
use missmark_harness::theory::seasons;
use missmark_harness::{Error, fields};
use missmark_online::{Prices, Strategy};
use missmark_policy::quantity::Decimal;

use crate::args::{ReadArgs, ResourceArgs, positive};
use crate::output::OutputArgs;
use crate::output::fields::tidy;

/// Find when to stop renting and buy; with a trace, price each time-to-live
#[derive(Args)]
#[command(after_help = "With a trace, each gap between two requests for an object is a season:\n\
                        keeping the object is renting, and dropping it, to fetch it again, is buying.\n\n\
    Example: missmark rent-or-buy requests.mmt --rent 1 --buy 200")]
pub struct RentOrBuy {
    /// A trace file, compressed or not; - is standard input
    #[arg(value_name = "TRACE")]
    traces: Vec<PathBuf>,
    /// The rent for a day
    #[arg(long, value_name = "R", value_parser = price, allow_negative_numbers = true)]
    rent: Decimal,
    /// The price of buying
    #[arg(long, value_name = "B", value_parser = price, allow_negative_numbers = true)]
    buy: Decimal,
    /// Strategies: a day from 1, never, break-even, random, and with a trace best [default: 1 and the others]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    buy_on: Vec<String>,
    /// What a day is in the trace: one request, or one unit of its times
    #[arg(long, value_parser = ["position", "time"], default_value = "position")]
    clock: String,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

fn price(text: &str) -> Result<Decimal, &'static str> {
    let number =
        Decimal::with_unit(text).filter(|(number, unit)| number.digits > 0 && unit.is_empty());
    number.map(|(number, _)| number).ok_or("a price is a number above 0, such as 50 or 0.25")
}

/// `None` is the best fixed day.
fn strategy(name: &str, has_trace: bool) -> Result<Option<Strategy>, Error> {
    Ok(Some(match name {
        "never" => Strategy::Never,
        "break-even" => Strategy::BreakEven,
        "random" => Strategy::Random,
        "best" if has_trace => return Ok(None),
        day => Strategy::Day(positive(day).map_err(|_| {
            format!("--buy-on {day:?}: expected a day from 1, never, break-even, random, or with a trace best")
        })?),
    }))
}

impl RentOrBuy {
    pub fn run(self) -> Result<(), Error> {
        // In whole units of the finer price, so that the break-even day is exact.
        let scale = 10_u64.pow(self.rent.decimals.max(self.buy.decimals));
        let prices = Prices { rent: self.rent.times(scale, 1), buy: self.buy.times(scale, 1) };
        if prices.rent.max(prices.buy) > 1 << 53 {
            return Err(Error::Usage("the prices need more than 15 digits together".to_owned()));
        }
        let has_trace = !self.traces.is_empty();
        let mut names: Vec<_> =
            self.buy_on.iter().map(|name| name.trim().to_ascii_lowercase()).collect();
        if names.is_empty() {
            names.extend(
                ["1", "break-even", "random", "never"]
                    .into_iter()
                    .chain(has_trace.then_some("best"))
                    .map(str::to_owned),
            );
        }
        let strategies =
            names.iter().map(|name| strategy(name, has_trace)).collect::<Result<Vec<_>, _>>()?;
        let fixed: Vec<_> = strategies.iter().flatten().copied().collect();
        if !has_trace {
            let rows = names
                .iter()
                .zip(fixed)
                .map(|(name, it)| fields! { "strategy": &**name, "ratio": prices.ratio(it) });
            return self.output.print_fields(
                None,
                rows.collect(),
                "unbounded",
                self.resources.quiet,
            );
        }
        let trace = self.read.trace(&self.traces)?;
        let measure = |budget| seasons(prices, &fixed, self.clock == "time", &trace, &budget);
        let (summary, seasons) = self.resources.resources().install(measure)?;
        let optimal = seasons.optimal();
        let rows = names.iter().zip(strategies).map(|(name, strategy)| {
            let strategy = strategy.unwrap_or_else(|| Strategy::Day(seasons.best_day()));
            let day = match strategy {
                Strategy::Day(day) => Some(day),
                Strategy::BreakEven => Some(prices.break_even()),
                Strategy::Never | Strategy::Random => None,
            };
            let cost = seasons.cost(strategy);
            fields! {
                "strategy": &**name,
                "day": day,
                "cost": tidy(cost / scale as f64),
                "optimal": tidy(optimal / scale as f64),
                "ratio": (optimal > 0.0).then(|| cost / optimal),
            }
        });
        self.output.print_fields(Some(&summary), rows.collect(), "", self.resources.quiet)
    }
}
