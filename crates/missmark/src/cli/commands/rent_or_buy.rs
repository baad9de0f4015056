use std::path::PathBuf;

use clap::Args;
use missmark_replay::fields;

use crate::cli::args::{ReadArgs, ResourceArgs};
use crate::cli::output::{self, OutputArgs};
use crate::row::tidy;
use crate::sweep::idle;
use crate::{Error, setting, theory};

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
    #[arg(long, value_name = "R", allow_negative_numbers = true)]
    rent: String,
    /// The price of buying
    #[arg(long, value_name = "B", allow_negative_numbers = true)]
    buy: String,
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

impl RentOrBuy {
    fn problem(&self) -> theory::RentOrBuy {
        let problem = theory::RentOrBuy::new(&self.rent, &self.buy).buy_on(&self.buy_on);
        problem.by_time(self.clock == "time").resources(self.resources.resources())
    }

    pub fn run(self) -> Result<(), Error> {
        if self.traces.is_empty() {
            if self.clock == "time" {
                output::tell("warning:", &idle(setting::BY_TIME, "there is no trace"));
            }
            let row = |(strategy, ratio): (String, Option<f64>)| fields! { "strategy": strategy, "ratio": ratio };
            let rows = self.problem().ratios()?.into_iter().map(row).collect();
            return self.output.print_fields(None, rows, "unbounded", self.resources.quiet);
        }
        let (summary, costs) = self.problem().run(&self.read.trace(&self.traces)?)?;
        let rows = costs.into_iter().map(|it| {
            fields! {
                "strategy": it.strategy,
                "day": it.day,
                "cost": tidy(it.cost),
                "optimal": tidy(it.optimal),
                "ratio": it.ratio,
            }
        });
        self.output.print_fields(Some(&summary), rows.collect(), "", self.resources.quiet)
    }
}
