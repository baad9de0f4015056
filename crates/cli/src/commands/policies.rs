use clap::Args;
use missmark_harness::{Error, fields};
use missmark_policy::{POLICIES, Spec};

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
            table.to_string()
        })
    }
}
