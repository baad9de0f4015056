use clap::Args;
use missmark_harness::{Error, fields};
use missmark_policy::{ADMISSION, POLICIES, Parameter, Spec};

use crate::output::OutputArgs;
use crate::output::table::Table;

/// List the policies
#[derive(Args)]
pub struct Policies {
    #[command(flatten)]
    output: OutputArgs,
}

impl Policies {
    pub fn run(self) -> Result<(), Error> {
        let row = |spec: &Spec| {
            fields! {
                "policy": spec.name,
                "aliases": spec.aliases.join(" "),
                "summary": spec.summary,
                "parameters": spec.parameters.iter().map(with_default).collect::<Vec<_>>().join(":"),
                "bytes": !spec.unit_only,
                "offline": spec.offline,
                "randomized": spec.randomized,
            }
        };
        self.output.print(POLICIES.iter().map(row), || {
            let mut table = Table::default().text(&["policy", "sizes in", "rule"]);
            for spec in POLICIES {
                let also = if spec.aliases.is_empty() {
                    String::new()
                } else {
                    format!(" (also {})", spec.aliases.join(", "))
                };
                let units = if spec.unit_only { "objects" } else { "either" };
                table.row([
                    spec.name.to_owned(),
                    units.to_owned(),
                    format!("{}{also}", spec.summary),
                ]);
            }
            let others = "Also: `all`, and `lower-bound`, the misses that no policy can avoid.";
            format!("{table}\n{others}\n{}", parameters())
        })
    }
}

fn with_default(parameter: &Parameter) -> String {
    format!("{}={}", parameter.name, parameter.default)
}

fn parameters() -> String {
    let mut table = Table::default().text(&["policy", "parameter=default", "what it sets"]);
    let own = POLICIES.iter().map(|spec| (spec.name, spec.parameters));
    for (policy, parameters) in own.chain([("any online", ADMISSION)]) {
        for parameter in parameters {
            let what = format!("{} ({})", parameter.summary, parameter.allowed);
            table.row([policy.to_owned(), with_default(parameter), what]);
        }
    }
    format!("Parameters follow colons, as in -p s3fifo:small=0.2,lru:admit=tinylfu.\n\n{table}")
}
