use std::path::PathBuf;

use clap::Args;
use missmark_replay::fields;

use super::Exit;
use crate::cli::args::{ReadArgs, ResourceArgs, given};
use crate::cli::output::{self, OutputArgs};
use crate::theory::{ListCost, ListUpdate, Rule, Step};
use crate::{Error, parse};

/// Compare rules for reordering a list, where reaching position i costs i and a swap 1
#[derive(Args)]
#[command(after_help = "Example: missmark list-update requests.mmt -p mtf,transpose")]
pub struct ListUpdateCommand {
    /// A trace file, compressed or not; - is standard input
    #[arg(required_unless_present = "worst_case", value_name = "TRACE")]
    traces: Vec<PathBuf>,
    /// Rules: static, mtf, transpose, frequency-count, and for up to 8 items optimal
    #[arg(short, long, value_name = "LIST", value_delimiter = ',', value_parser = rule)]
    #[arg(default_value = "static,mtf,transpose,frequency-count")]
    policies: Vec<Rule>,
    /// Start the list as the keys 1 to N, instead of in order of first appearance
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1 << 31))]
    items: Option<u32>,
    /// List mtf's steps against the optimum, and check its factor of 4 at each
    #[arg(long, conflicts_with = "worst_case")]
    potential: bool,
    /// In place of a trace, play the input on which this rule is not competitive
    #[arg(long, value_name = "RULE", value_parser = rule, requires_all = ["items", "requests"], conflicts_with = "traces")]
    worst_case: Option<Rule>,
    /// That input's length
    #[arg(long, value_name = "N", value_parser = parse::count, conflicts_with = "traces")]
    requests: Option<u64>,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

fn rule(text: &str) -> Result<Rule, String> {
    let found = Rule::ALL.into_iter().find(|rule| text.eq_ignore_ascii_case(rule.name()));
    found.ok_or_else(|| format!("the rules are {}", Rule::ALL.map(Rule::name).join(", ")))
}

impl ListUpdateCommand {
    fn problem(&self) -> ListUpdate {
        let problem = ListUpdate::new(self.policies.iter().copied());
        given(problem, self.items, ListUpdate::items).resources(self.resources.resources())
    }

    pub fn run(self) -> Result<Exit, Error> {
        let (summary, costs) = match self.worst_case.zip(self.requests) {
            Some((victim, requests)) => (None, self.problem().worst_case(victim, requests)?),
            None if self.potential => return self.list_steps(),
            None => {
                let (summary, costs) = self.problem().run(&self.read.trace(&self.traces)?)?;
                (Some(summary), costs)
            }
        };
        let rows = costs.into_iter().map(|ListCost { rule, requests, cost }| {
            let mean = cost as f64 / requests as f64;
            fields! { "policy": rule.name(), "requests": requests, "cost": cost, "mean_cost": mean }
        });
        self.output.print_fields(summary.as_ref(), rows.collect(), "", self.resources.quiet)?;
        Ok(Exit::Passed)
    }

    fn list_steps(&self) -> Result<Exit, Error> {
        let (summary, steps) = self.problem().potential(&self.read.trace(&self.traces)?)?;
        let rows = (1_u64..).zip(&steps).map(|(number, step)| {
            fields! {
                "step": number,
                "item": step.item + 1,
                "cost": step.cost,
                "optimal": step.optimal,
                "potential": step.potential,
                "amortized": step.cost + step.rise,
                "allowed": 4 * step.optimal,
                "holds": step.holds(),
            }
        });
        self.output.print_fields(Some(&summary), rows.collect(), "", self.resources.quiet)?;
        if steps.iter().all(Step::holds) {
            return Ok(Exit::Passed);
        }
        output::note("A proven step does not hold. This is a fault in missmark; please report it.");
        Ok(Exit::Failed)
    }
}
