use std::path::PathBuf;

use clap::Args;
use missmark_harness::{Error, Fields, fields};
use missmark_trace::text::printable;
use missmark_trace::{Event, Head};

use crate::args::{ReadArgs, positive};
use crate::output::fields::tidy;
use crate::output::table::Table;
use crate::output::{self, OutputArgs, summary};

/// Show the first requests as they were understood
#[derive(Args)]
#[command(after_help = "Deletes and orders to expire are shown too.\n\n\
    Example: missmark head access.log -n 5")]
pub struct HeadCommand {
    /// A trace file, compressed or not; - is standard input
    #[arg(required = true, value_name = "TRACE")]
    traces: Vec<PathBuf>,
    /// How many to show
    #[arg(short = 'n', long = "rows", value_name = "N", default_value_t = 10, value_parser = positive)]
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
        let trace = self.read.trace(&self.traces)?;
        let Head { description, events, warnings } = trace.head(self.count as usize)?;
        let heading = summary::first_line(&trace.name(), &description);
        if !self.output.is_table() && !self.quiet {
            output::note(&heading);
        }
        warnings.iter().for_each(|warning| output::note(&format!("warning: {warning}")));
        self.output.print(events.iter().map(row), || format!("{heading}\n\n{}", table(&events)))
    }
}

fn row(event: &Event) -> Fields {
    let key = String::from_utf8(event.key.clone()).unwrap_or_else(|_| printable(&event.key));
    fields! {
        "key": key,
        "size": event.size,
        "op": event.op.name(),
        "time": event.time.map(tidy),
        "ttl": event.ttl.map(tidy),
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
