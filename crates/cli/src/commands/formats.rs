use clap::Args;
use missmark_harness::{Error, fields};
use missmark_trace::format::{self, FORMATS, Format};

use crate::output::OutputArgs;
use crate::output::style::STRONG;
use crate::output::table::Table;

/// List the trace formats, or describe one
#[derive(Args)]
pub struct Formats {
    /// The format to describe
    name: Option<String>,
    #[command(flatten)]
    output: OutputArgs,
}

impl Formats {
    pub fn run(self) -> Result<(), Error> {
        let row = |format: &Format| {
            let example = format.is_text().then_some(format.example);
            fields! { "format": format.name, "summary": format.summary, "layout": format.layout, "example": example }
        };
        match self.name {
            Some(name) => {
                let format = format::find(&name).map_err(|problem| Error::Usage(problem.cause))?;
                self.output.print([row(format)], || describe(format))
            }
            None => self.output.print(FORMATS.iter().copied().map(row), list),
        }
    }
}

fn list() -> String {
    let mut table = Table::default().text(&["format", "what it is"]);
    FORMATS.iter().for_each(|format| table.row([format.name, format.summary].map(str::to_owned)));
    format!("{table}\n`missmark formats NAME` shows a format's layout.\n")
}

fn describe(format: &Format) -> String {
    let mut text = format!("{STRONG}{}{STRONG:#}: {}\n\n", format.name, format.summary);
    text += &textwrap::fill(format.layout, 80);
    if format.is_text() {
        text += "\n\nExample:\n";
        text.extend(format.example.lines().map(|line| format!("\n    {line}")));
    }
    text + "\n"
}
