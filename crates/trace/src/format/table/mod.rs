//! Delimited tables, one request a row.

mod columns;
mod dialect;
mod rows;
mod scan;
mod split;
mod values;

use super::{Fit, Format, Framing, Plan, Reading, Sample};
use crate::{Columns, Problem};
use columns::Layout;
use dialect::Dialect;

pub const FORMAT: Format = Format {
    name: "csv",
    summary: "any delimited table, one request a row",
    layout: "Fields parted by commas, tabs, semicolons or bars, with quotes as in RFC 4180. \
             Columns are found by their usual names, or chosen with --key-col, --size-col, \
             --time-col and --op-col.",
    example: "time,key,size\n1,/index.html,5120\n2,/logo.png,20480\n",
    hints: &["csv", "tsv"],
    fit,
    reading: Reading::Parsed(plan),
};

fn fit(sample: &Sample<'_>) -> Fit {
    if !sample.is_text {
        Fit::No
    } else if sample.options.describe_a_table() || sample.options.header == Some(true) {
        Fit::Certain
    } else {
        let dialect = Dialect::sniff(sample);
        Fit::Likely.when(dialect.width > 1 || dialect.header.is_some())
    }
}

fn plan(sample: &Sample<'_>) -> Result<Plan, Problem> {
    let dialect = Dialect::sniff(sample);
    let layout = Layout::choose(&dialect, sample.options)?;
    let columns = Columns {
        sizes: layout.size.is_some(),
        times: layout.time.is_some(),
        ops: layout.op.is_some(),
        keys: true,
    };
    let delimiter = dialect.delimiter;
    let framing = Framing::Rows(Box::new(move |text| split::last_row_end(text, delimiter)));
    Ok(Plan {
        time_decimals: layout.time_decimals,
        header_bytes: dialect.header_bytes,
        header_lines: dialect.header_lines,
        details: vec![layout.describe(&dialect)],
        ..Plan::new(rows::Table::new(&dialect, layout), framing, columns)
    })
}
