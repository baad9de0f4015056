use crate::cli::output::OutputArgs;
use crate::render::style::STRONG;
use crate::render::table::Table;
use crate::render::{terminal_width, wrapped};
use crate::{Error, FormatInfo};
use clap::Args;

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
        match self.name {
            Some(name) => {
                let format = FormatInfo::named(&name)?;
                self.output.print([format.fields()], || describe(&format))
            }
            None => self.output.print(FormatInfo::all().map(|format| format.fields()), list),
        }
    }
}

fn list() -> String {
    let mut table = Table::default().text(&["format", "what it is"]);
    FormatInfo::all()
        .for_each(|format| table.row([format.name, format.summary].map(str::to_owned)));
    format!("{table}\n`missmark formats NAME` shows a format's layout.\n")
}

fn describe(format: &FormatInfo) -> String {
    let mut text = format!("{STRONG}{}{STRONG:#}: {}\n\n", format.name, format.summary);
    text += &wrapped(format.layout, terminal_width().map_or(80, |it| it.min(80))).join("\n");
    if let Some(example) = format.example {
        text += "\n\nExample:\n";
        text.extend(example.lines().map(|line| format!("\n    {line}")));
    }
    text + "\n"
}
