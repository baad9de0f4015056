use crate::cli::output::OutputArgs;
use crate::render::style;
use crate::render::table::Table;
use crate::{Error, ParameterInfo, PolicyInfo};
use clap::Args;

/// List the policies
#[derive(Args)]
pub struct Policies {
    #[command(flatten)]
    output: OutputArgs,
}

impl Policies {
    pub fn run(self) -> Result<(), Error> {
        self.output.print(PolicyInfo::all().map(|policy| policy.fields()), || {
            let mut table = Table::default().text(&["policy", "sizes in", "rule"]);
            let mut family = None;
            for policy in PolicyInfo::all() {
                if family.replace(policy.family) != Some(policy.family) {
                    table.gap();
                    table.styled_row([policy.family.name().to_owned()], style::STRONG);
                }
                let also = if policy.aliases.is_empty() {
                    String::new()
                } else {
                    format!(" (also {})", policy.aliases.join(", "))
                };
                let units = if policy.takes_bytes { "either" } else { "objects" };
                table.row([
                    format!("  {}", policy.name),
                    units.to_owned(),
                    format!("{}{also}", policy.summary),
                ]);
            }
            let others = "-p also takes a family's name, `all`, and `lower-bound`: the misses that no policy can avoid.";
            format!("{table}\n{others}\n{}", parameters())
        })
    }
}

fn parameters() -> String {
    let mut table = Table::default().text(&["policy", "parameter=default", "what it sets"]);
    let own = PolicyInfo::all().map(|policy| (policy.name, policy.parameters));
    for (policy, parameters) in own.chain([("any online", ParameterInfo::of_admission())]) {
        for parameter in parameters {
            let what = format!("{} ({})", parameter.summary, parameter.allowed);
            table.row([
                policy.to_owned(),
                format!("{}={}", parameter.name, parameter.default),
                what,
            ]);
        }
    }
    format!("Parameters follow colons, as in -p s3fifo:small=0.2,lru:admit=tinylfu.\n\n{table}")
}
