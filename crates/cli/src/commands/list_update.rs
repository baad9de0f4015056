use std::path::PathBuf;

use clap::Args;
use missmark_harness::theory::{ListUpdate, worst_case};
use missmark_harness::{Error, fields};
use missmark_online::lists::{Rule, Step};

use super::Exit;
use crate::args::{ReadArgs, ResourceArgs, positive};
use crate::output::{self, OutputArgs};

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
    #[arg(long, value_name = "N", value_parser = positive, conflicts_with = "traces")]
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
    pub fn run(self) -> Result<Exit, Error> {
        let (summary, requests, costs) = match (self.worst_case, self.items, self.requests) {
            (Some(victim), Some(items), Some(requests)) => {
                let play = |budget| worst_case(victim, &self.policies, items, requests, &budget);
                (None, requests, self.resources.resources().install(play)?)
            }
            _ => {
                let list = ListUpdate { trace: &self.read.trace(&self.traces)?, items: self.items };
                if self.potential {
                    return self.list_steps(&list);
                }
                let (summary, costs) = self
                    .resources
                    .resources()
                    .install(|budget| list.costs(&self.policies, &budget))?;
                (Some(summary.clone()), summary.tally.requests, costs)
            }
        };
        let rows = self.policies.iter().zip(costs).map(|(rule, cost)| {
            fields! { "policy": rule.name(), "requests": requests, "cost": cost, "mean_cost": cost as f64 / requests as f64 }
        });
        self.output
            .print_fields(summary.as_ref(), rows.collect(), "", self.resources.quiet)
            .map(|()| Exit::Passed)
    }

    fn list_steps(&self, list: &ListUpdate<'_>) -> Result<Exit, Error> {
        let (summary, steps) = self.resources.resources().install(|budget| list.steps(&budget))?;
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
