use std::path::PathBuf;

use clap::Args;
use missmark_message::printable;

use crate::cli::args::ReadArgs;
use crate::cli::output::{self, OutputArgs};
use crate::render::first_line;
use crate::render::table::Table;
use crate::{Error, Event, parse};

/// Show the first requests as they were understood
#[derive(Args)]
#[command(after_help = "Deletes and changes of TTL are shown too.\n\n\
    Example: missmark head access.log -n 5")]
pub struct HeadCommand {
    /// A trace file, compressed or not; - is standard input
    #[arg(required = true, value_name = "TRACE")]
    traces: Vec<PathBuf>,
    /// How many to show
    #[arg(short = 'n', long = "rows", value_name = "N", default_value_t = 10, value_parser = parse::count)]
    count: u64,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    output: OutputArgs,
    /// Show no notes
    #[arg(short, long)]
    quiet: bool,
}

impl HeadCommand {
    pub fn run(self) -> Result<(), Error> {
        let head = self.read.trace(&self.traces)?.head(self.count as usize)?;
        let heading = first_line(&head.summary);
        output::note_read(&heading, &head.summary, self.quiet || self.output.is_table());
        self.output.print(head.fields(), || format!("{heading}\n\n{}", table(&head.events)))
    }
}

fn table(events: &[Event]) -> Table {
    fn cell(value: Option<impl ToString>) -> String {
        value.map(|value| value.to_string()).unwrap_or_default()
    }
    let mut table =
        Table::default().numbers(&["time"]).text(&["op"]).numbers(&["size", "ttl"]).text(&["key"]);
    for Event { key, op, size, time, ttl, .. } in events {
        table.row([cell(*time), op.name().to_owned(), cell(*size), cell(*ttl), printable(key)]);
    }
    table
}
