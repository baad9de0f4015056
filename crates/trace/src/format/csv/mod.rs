//! Any delimited table, one request a row.

mod columns;

pub use columns::names_a_key;

use super::table::{self, Clock, Dialect, Fields, Notation, OpSpelling, RowFormat, is_number};
use super::{Fit, Format, Plan, Reading, Sample};
use crate::text::{bad_field, decimal, quoted};
use crate::{Columns, Key, Op, Ops, Problem, Records, Request};
use columns::Layout;

pub const FORMAT: Format = Format {
    name: "csv",
    summary: "any delimited table, one request a row",
    layout: "Fields parted by commas, tabs, semicolons, bars or spaces, with quotes as in RFC \
             4180. Columns are found by their usual names, or chosen with --key-col, --size-col, \
             --time-col and --op-col.",
    example: "time,key,size\n1,/index.html,5120\n2,/logo.png,20480\n",
    hints: &[],
    fit,
    reading: Reading::Parsed(plan),
};

fn fit(sample: &Sample<'_>) -> Fit {
    let dialect = sample.dialect();
    if sample.options.describe_a_table() {
        Fit::Certain.when(sample.is_text)
    } else if dialect.names_key(sample) {
        Fit::Likely
    } else {
        let is_table = dialect.width > 1 || dialect.header.is_some();
        Fit::Tabular.when(is_table || doubtful_header(sample).is_some())
    }
}

/// The first line, if it is the only one that is no number and nothing says what it is.
fn doubtful_header<'a>(sample: &'a Sample<'_>) -> Option<&'a [u8]> {
    let dialect = sample.dialect();
    let mut cells =
        dialect.column(0).filter(|cell| *cell != b"*").skip_while(|cell| cell.starts_with(b"# "));
    let first = cells.next().filter(|cell| !is_number(cell))?;
    let enough = if sample.name.contains(".csv") { 1 } else { 20 };
    let undecided =
        dialect.width == 1 && dialect.header.is_none() && sample.options.header.is_none();
    (undecided && cells.clone().count() >= enough && cells.all(is_number)).then_some(first)
}

fn plan(sample: &Sample<'_>) -> Result<Plan, Problem> {
    let (dialect, options) = (sample.dialect(), sample.options);
    if let Some(first) = doubtful_header(sample) {
        return Err(Problem::new(format!(
            "the first line, {}, could be a header or a key; say which with --header or --no-header",
            quoted(first)
        )));
    }
    let mut layout = Layout::choose(dialect, options)?;
    check_keys_are_whole(dialect, layout.key)?;
    let notation = Notation::of(dialect, options, layout.size.as_slice(), layout.time);
    let mut notes = Vec::new();
    // A column that nobody asked for is left out if it makes no sense.
    let clock = layout
        .time
        .map(|column| Clock::of(dialect.column(column), notation, options.time_format.as_deref()));
    let clock = clock.map(|clock| match clock {
        Err(problem) if options.time_column.is_none() && options.time_format.is_none() => {
            notes.push(format!("times are not read: {problem}"));
            layout.time = None;
            Err(problem)
        }
        clock => clock,
    });
    let spelling = OpSpelling::of(layout.op.iter().flat_map(|&column| dialect.column(column)));
    let is_foreign = |column| {
        dialect.column(column).next().is_some()
            && dialect.column(column).all(|it| spelling.parse(it).is_none())
    };
    if options.op_column.is_none()
        && options.ops == Ops::All
        && layout.op.take_if(|column| is_foreign(*column)).is_some()
    {
        notes.push("operations are not read: they are not reads, writes and deletes".to_owned());
    }
    let (sizes, times, ops) = (layout.size.is_some(), layout.time.is_some(), layout.op.is_some());
    let furniture = dialect.title.iter().chain(&dialect.header);
    let furniture =
        furniture.filter_map(|row| Some((row.get(layout.key)?.clone(), row.clone()))).collect();
    let time_decimals =
        clock.as_ref().and_then(|clock| clock.as_ref().ok()).map_or(0, Clock::decimals);
    notes.insert(0, layout.describe(dialect));
    let csv = Csv { time: layout.time.zip(clock), layout, notation, spelling, furniture };
    let mut plan = table::plan(csv, dialect, Columns { sizes, times, ops, keys: true });
    plan.details.splice(..0, notes);
    Ok(Plan { time_decimals, ..plan })
}

/// A spreadsheet writes long numbers as `1.74467E+19`, which would merge different keys.
fn check_keys_are_whole(dialect: &Dialect, column: usize) -> Result<(), Problem> {
    let is_rounded = |cell: &&[u8]| {
        matches!(cell, [b'1'..=b'9', b'.' | b',', .., b'E' | b'e', b'+', b'1'..=b'9', _])
            && cell.len() < 14
            && is_number(cell)
    };
    let only_numbers =
        dialect.column(column).all(|cell| decimal(cell).is_some() || is_number(cell));
    match dialect.column(column).find(is_rounded).filter(|_| only_numbers) {
        Some(cell) => Err(Problem::new(format!(
            "the key {} has been rounded by a spreadsheet, so different keys may have become one; \
             export the column as text",
            quoted(cell)
        ))),
        None => Ok(()),
    }
}

struct Csv {
    layout: Layout,
    notation: Notation,
    /// A clock that failed is an error only for a run that needs times.
    time: Option<(usize, Result<Clock, Problem>)>,
    spelling: OpSpelling,
    /// The header and title rows, each after what it has in the key's column.
    furniture: Vec<(Vec<u8>, Vec<Vec<u8>>)>,
}

impl Csv {
    #[inline(always)]
    fn is_furniture(&self, key: &[u8], row: &impl Fields) -> bool {
        self.furniture.iter().any(|(name, cells)| {
            let same = |(at, cell): (usize, &Vec<u8>)| {
                row.get(at).unwrap_or_default().eq_ignore_ascii_case(cell)
            };
            // In a table of one column, only the very same spelling is the header again.
            key.eq_ignore_ascii_case(name)
                && if cells.len() == 1 {
                    key == name && row.count() == 1
                } else {
                    cells.iter().enumerate().all(same)
                }
        })
    }
}

impl RowFormat for Csv {
    #[inline(always)]
    fn parse_row(&self, row: &impl Fields, out: &mut Records) -> Result<(), Problem> {
        let mut request = Request::bare(Key::of_text(row.expect(self.layout.key, "key")?));
        match request.key {
            Key::Text([]) => return Err(Problem::new("the key is empty")),
            Key::Text(key) if self.is_furniture(key, row) => return Ok(()),
            _ => {}
        }
        let wanted = out.shape.columns;
        if let Some(column) = self.layout.op {
            // Deletes are always looked for, but only a run that tells reads from writes has to
            // understand every operation.
            let text = row.get(column).unwrap_or_default();
            request.op = match self.spelling.parse(text) {
                Some(op) => op,
                None if !wanted.ops && out.shape.ops == Ops::All => Op::Read,
                None => {
                    return Err(bad_field(
                        "op",
                        text,
                        "a read, a write or a delete, or --op-col none",
                    ));
                }
            };
        }
        let is_request = request.op != Op::Delete;
        if let Some(column) = self.layout.size.filter(|_| wanted.sizes && is_request) {
            request.size = self.notation.whole("size", row.expect(column, "size")?)?;
        }
        if let Some((column, clock)) = self.time.as_ref().filter(|_| wanted.times && is_request) {
            request.time =
                clock.as_ref().map_err(Problem::clone)?.read(row.expect(*column, "time")?)?;
        }
        out.push(request)
    }
}
