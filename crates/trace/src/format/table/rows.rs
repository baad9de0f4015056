//! A table's rows to records. Blocks without quotes take a vectorised path.

use super::Dialect;
use super::dialect::Cells;
use super::scan::{self, WINDOW};
use super::split::{Row, last_row_end};
use crate::format::{Framing, Parser, Plan, Sample};
use crate::text::{BYTE_ORDER_MARK, check_no_nul, missing_field};
use crate::{Columns, Problem, Records, Shape};

/// A format whose records are the rows of a table.
pub trait RowFormat: Send + Sync + 'static {
    /// Whether a row may have more fields than the first rows have.
    const RAGGED: bool = false;

    /// Adds a row's requests. A bad row adds nothing. A repeated header or title is passed over
    /// if it is refused here.
    fn parse_row(&self, row: &impl Fields, out: &mut Records) -> Result<(), Problem>;
}

/// How to read a table in this dialect.
pub fn plan(format: impl RowFormat, dialect: &Dialect, columns: Columns) -> Plan {
    let Dialect { delimiter, width, header_bytes, header_lines, .. } = *dialect;
    let furniture = dialect.title.iter().chain(&dialect.header).cloned().collect();
    let framing = Framing::Rows(Box::new(move |text| last_row_end(text, delimiter)));
    let mut plan = Plan::new(Table { format, delimiter, width, furniture }, framing, columns);
    if !dialect.title.is_empty() {
        plan.details.push(format!(
            "the table starts at line {}",
            header_lines + u64::from(dialect.header.is_none())
        ));
    }
    Plan { header_bytes, header_lines, ..plan }
}

/// Whether some of the first rows are in this format, and no more of them are not. A header
/// that names a key says that the table is something else.
pub fn parses_as(format: &impl RowFormat, sample: &Sample<'_>) -> bool {
    let (dialect, mut records) = (sample.dialect(), Records::default());
    let good = dialect.rows.iter().filter(|&row| {
        records.reset(Shape { columns: Columns::ALL, ..Shape::default() });
        format.parse_row(&Row::of(row, dialect.delimiter), &mut records).is_ok()
    });
    let good = good.count();
    good > 0 && 2 * good >= dialect.rows.len() && !dialect.names_key(sample)
}

struct Table<F> {
    format: F,
    delimiter: u8,
    width: usize,
    /// The title and header, which come again where files were joined.
    furniture: Vec<Cells>,
}

/// The cells of a row, trimmed and unquoted, wherever they are kept.
pub trait Fields {
    fn count(&self) -> usize;
    fn get(&self, index: usize) -> Option<&[u8]>;

    /// Cells that are there, with the delimiters between them.
    fn span(&self, first: usize, last: usize) -> &[u8];

    /// A cell that the row must have.
    #[inline(always)]
    fn expect(&self, index: usize, what: &str) -> Result<&[u8], Problem> {
        self.get(index).ok_or_else(|| missing_field(what))
    }
}

impl Fields for Row {
    fn count(&self) -> usize {
        self.len()
    }

    #[inline(always)]
    fn get(&self, index: usize) -> Option<&[u8]> {
        (index < self.len()).then(|| Row::get(self, index))
    }

    fn span(&self, first: usize, last: usize) -> &[u8] {
        Row::span(self, first, last)
    }
}

/// A row in place: each field runs from its start to just before the next start.
struct Plain<'a> {
    block: &'a [u8],
    starts: &'a [usize],
}

impl Fields for Plain<'_> {
    fn count(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    fn get(&self, index: usize) -> Option<&[u8]> {
        let end = *self.starts.get(index + 1)? - 1;
        Some(self.block[self.starts[index]..end].trim_ascii())
    }

    #[inline(always)]
    fn span(&self, first: usize, last: usize) -> &[u8] {
        self.block[self.starts[first]..self.starts[last + 1] - 1].trim_ascii()
    }
}

impl<F: RowFormat> Table<F> {
    fn parse_plain(&self, block: &[u8], out: &mut Records) -> Result<(), Problem> {
        let mut starts = vec![0; 2 * WINDOW];
        let mut at = 0;
        while at < block.len() {
            if block[at] == BYTE_ORDER_MARK[0] && block[at..].starts_with(BYTE_ORDER_MARK) {
                at += BYTE_ORDER_MARK.len();
            }
            starts[0] = at;
            let mut count = 1;
            let end = loop {
                if starts.len() < count + WINDOW + 1 {
                    starts.resize(2 * starts.len(), 0);
                }
                let marks = scan::mark(&block[at..], self.delimiter);
                let mut delimiters =
                    marks.delimiters & (!marks.line_ends & marks.line_ends.wrapping_sub(1));
                while delimiters != 0 {
                    starts[count] = at + delimiters.trailing_zeros() as usize + 1;
                    count += 1;
                    delimiters &= delimiters - 1;
                }
                if marks.line_ends != 0 {
                    break at + marks.line_ends.trailing_zeros() as usize;
                }
                at += WINDOW;
            };
            starts[count] = end + 1;
            at = end + if block[end..].starts_with(b"\r\n") { 2 } else { 1 };
            out.lines += 1;
            self.take(&Plain { block, starts: &starts[..=count] }, end == block.len(), out)?;
        }
        Ok(())
    }

    fn parse_quoted(&self, mut block: &[u8], out: &mut Records) -> Result<(), Problem> {
        let unended = !matches!(block.last(), Some(b'\n' | b'\r'));
        let (mut row, has_nul) = (Row::default(), check_no_nul(block).is_err());
        while !block.is_empty() {
            out.lines += 1;
            let before = block;
            let read = row.read(&mut block, self.delimiter);
            let suspect = &before[..if has_nul { before.len() - block.len() } else { 0 }];
            match read.and_then(|()| check_no_nul(suspect)) {
                Ok(()) => self.take(&row, unended && block.is_empty(), out)?,
                Err(problem) => out.bad_line(problem)?,
            }
            out.lines += row.lines - 1;
        }
        Ok(())
    }

    #[inline(always)]
    fn take(&self, row: &impl Fields, unended: bool, out: &mut Records) -> Result<(), Problem> {
        let width = if row.count() == self.width { Ok(()) } else { self.check_width(row, unended) };
        match width.and_then(|()| self.format.parse_row(row, out)) {
            Err(problem) if !self.is_filler(row) => out.bad_line(problem),
            _ => Ok(()),
        }
    }

    /// A short row is fine if it has what the run needs, unless the file just stops there. A long
    /// one is not: a stray delimiter may have shifted its fields.
    fn check_width(&self, row: &impl Fields, unended: bool) -> Result<(), Problem> {
        let is_filled = |at| row.get(at).is_some_and(|cell| !cell.is_empty());
        let advice = if !F::RAGGED && (self.width..row.count()).any(is_filled) {
            "a field that holds the delimiter needs quotes"
        } else if row.count() < self.width && ((unended && !F::RAGGED) || is_comment(row)) {
            "the file may be cut short (truncated)"
        } else {
            return Ok(());
        };
        let (count, width) = (row.count(), self.width);
        Err(Problem::new(format!("the row has {count} fields and the table {width}; {advice}")))
    }

    #[cold]
    fn is_filler(&self, row: &impl Fields) -> bool {
        let cell = |at: usize| row.get(at).unwrap_or_default();
        let is = |cells: &[Vec<u8>]| {
            (0..row.count().max(cells.len()))
                .all(|at| cell(at).eq_ignore_ascii_case(cells.get(at).map_or(&[], Vec::as_slice)))
        };
        is(&[])
            || is_comment(row) && row.count() != self.width
            || self.furniture.iter().any(|cells| is(cells))
    }
}

fn is_comment(row: &impl Fields) -> bool {
    row.get(0).is_some_and(|cell| cell.starts_with(b"#"))
}

impl<F: RowFormat> Parser for Table<F> {
    fn parse(&self, block: &[u8], out: &mut Records) -> Result<(), Problem> {
        if self.delimiter == b' ' || memchr::memchr2(b'"', 0, block).is_some() {
            self.parse_quoted(block, out)
        } else {
            self.parse_plain(block, out)
        }
    }
}
