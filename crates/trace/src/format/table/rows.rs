//! A table's rows to records. Blocks without quotes take a vectorised path.

use super::scan::{self, WINDOW};
use super::split::{Row, Syntax, last_row_end};
use super::{Cells, Dialect};
use crate::format::{Framing, Parser, Plan};
use crate::tally::Passed;
use crate::text::{BYTE_ORDER_MARK, check_no_nul, missing_field};
use crate::{Columns, Problem, ReadOptions, Records, Shape};

/// A format whose records are the rows of a table.
pub trait RowFormat: Send + Sync + 'static {
    /// Whether a row may have more fields than the first rows have.
    const RAGGED: bool = false;

    /// Adds a row's requests. A bad row adds nothing.
    fn parse_row(&self, row: &impl Fields, out: &mut Records) -> Result<(), Problem>;

    /// Whether this row may have one field more than the first rows have.
    fn may_have_a_further_field(&self, _row: &impl Fields) -> bool {
        false
    }

    /// Whether the row at this place of [`Dialect::title`] is a title, in a table with no header.
    fn is_title(&self, _: &Dialect, _at: usize, parses: bool) -> bool {
        !parses
    }
}

fn parses(format: &impl RowFormat, row: &Cells, dialect: &Dialect, columns: Columns) -> bool {
    let mut records = Records::default();
    records.reset(Shape { columns, ..Shape::default() });
    format.parse_row(&Row::of(row, dialect.syntax.delimiter), &mut records).is_ok()
}

/// How to read a table in this dialect.
pub fn plan<F: RowFormat>(format: F, dialect: &Dialect, columns: Columns) -> Plan {
    let is_title = |&(at, row): &(usize, &Cells)| {
        dialect.header.is_some()
            || format.is_title(dialect, at, parses(&format, row, dialect, Columns::KEYS))
    };
    let title = &dialect.title[..dialect.title.iter().enumerate().take_while(is_title).count()];
    let (syntax, mut opens_a_heading) = (dialect.syntax, [false; 256]);
    for row in title.iter().chain(&dialect.header) {
        let first = row[0].first().copied().unwrap_or(0);
        let spellings =
            [first.to_ascii_lowercase(), first.to_ascii_uppercase(), b' ', b'\t', syntax.delimiter];
        spellings.into_iter().for_each(|byte| opens_a_heading[usize::from(byte)] = true);
    }
    let table = Table {
        format,
        syntax,
        width: dialect.width,
        allows_long_rows: F::RAGGED || dialect.is_ragged,
        allows_short_end: F::RAGGED || dialect.is_ragged || dialect.has_short_rows,
        title: title.to_vec(),
        header: dialect.header.clone(),
        opens_a_heading,
    };
    let framing = match syntax.quotes {
        true => Framing::Custom(Box::new(move |text| last_row_end(text, syntax.delimiter))),
        false => Framing::Lines,
    };
    let mut plan =
        Plan { preamble: dialect.preamble(title.len()), ..Plan::new(table, framing, columns) };
    plan.heeds.dialect = true;
    if !title.is_empty() {
        let line = plan.preamble.lines() + u64::from(dialect.header.is_none());
        plan.details.push(format!("the table starts at line {line}"));
    }
    plan
}

/// How many of the first rows are not in this format.
pub fn misfits(format: &impl RowFormat, dialect: &Dialect) -> usize {
    dialect.rows.iter().filter(|row| !parses(format, row, dialect, Columns::SERVER)).count()
}

/// Whether some of the first rows are in this format, and no more of them are not. A header
/// that names a key says that the table is something else.
pub fn parses_as(format: &impl RowFormat, dialect: &Dialect, options: &ReadOptions) -> bool {
    let rows = dialect.rows.len();
    rows > 0 && 2 * misfits(format, dialect) <= rows && !dialect.names_key(options)
}

struct Table<F> {
    format: F,
    syntax: Syntax,
    width: usize,
    allows_long_rows: bool,
    /// Whether the file may stop in a short row, with no line end.
    allows_short_end: bool,
    /// The rows above the data, which come again where files were joined.
    title: Vec<Cells>,
    header: Option<Cells>,
    /// By [`Fields::first_byte`]: whether a row could be a title or the header.
    opens_a_heading: [bool; 256],
}

/// The cells of a row, trimmed and unquoted, wherever they are kept.
pub trait Fields {
    fn count(&self) -> usize;
    fn get(&self, index: usize) -> Option<&[u8]>;

    /// Cells that are there, with the delimiters between them.
    fn span(&self, first: usize, last: usize) -> &[u8];

    /// The first byte of the first cell, or of the padding or the delimiter in its place; 0 if none.
    #[inline(always)]
    fn first_byte(&self) -> u8 {
        self.get(0).and_then(<[u8]>::first).copied().unwrap_or(0)
    }

    /// The cell, if it is stored as a whole number.
    #[inline(always)]
    fn whole(&self, _index: usize) -> Option<u64> {
        None
    }

    /// The cell in microseconds since 1970, if it is stored as an instant.
    #[inline(always)]
    fn microseconds(&self, _index: usize) -> Option<u64> {
        None
    }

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
    fn first_byte(&self) -> u8 {
        self.block.get(self.starts[0]).copied().unwrap_or(0)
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
                let marks = scan::mark(&block[at..], self.syntax.delimiter);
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
            self.take(&Plain { block, starts: &starts[..=count] }, block.get(at..), out)?;
        }
        Ok(())
    }

    fn parse_quoted(&self, mut block: &[u8], out: &mut Records) -> Result<(), Problem> {
        let unended = !matches!(block.last(), Some(b'\n' | b'\r'));
        let (mut row, has_nul) = (Row::default(), check_no_nul(block).is_err());
        while !block.is_empty() {
            out.lines += 1;
            let before = block;
            let read = row.read(&mut block, self.syntax);
            let suspect = &before[..if has_nul { before.len() - block.len() } else { 0 }];
            match read.and_then(|()| check_no_nul(suspect)) {
                Ok(()) => {
                    self.take(&row, Some(block).filter(|it| !(unended && it.is_empty())), out)?
                }
                Err(problem) => out.bad_line(problem)?,
            }
            out.lines += row.lines - 1;
        }
        Ok(())
    }

    /// Parses one row. `rest` is what follows the row's line end in the block, or `None` if it has
    /// no line end.
    #[inline(always)]
    fn take(
        &self,
        row: &impl Fields,
        rest: Option<&[u8]>,
        out: &mut Records,
    ) -> Result<(), Problem> {
        if self.opens_a_heading[usize::from(row.first_byte())]
            && let Some(heading) = self.repeated_heading(row, rest.unwrap_or_default())
        {
            out.pass_over(heading, 1);
            return Ok(());
        }
        out.take_line(
            #[inline(always)]
            move |out| {
                if row.count() != self.width {
                    self.check_width(row, rest.is_none())?;
                }
                self.format.parse_row(row, out)
            },
            move || self.excuse(row),
        )
    }

    /// Checks the row's width. A short row is fine if it has what the run needs, unless the file
    /// just stops there. A long one is not: a stray delimiter may have shifted its fields.
    fn check_width(&self, row: &impl Fields, unended: bool) -> Result<(), Problem> {
        let is_filled = |at| row.get(at).is_some_and(|cell| !cell.is_empty());
        let is_cut = unended && !self.allows_short_end;
        let most = || self.width + usize::from(self.format.may_have_a_further_field(row));
        let advice = if !self.allows_long_rows && (most()..row.count()).any(is_filled) {
            "a field that holds the delimiter needs quotes"
        } else if row.count() < self.width && (is_cut || is_comment(row)) {
            "the file may be cut short (truncated)"
        } else {
            return Ok(());
        };
        let (count, width) = (row.count(), self.width);
        Err(Problem::new(format!("the row has {count} fields and the table {width}; {advice}")))
    }

    /// Whether a row is the title or the header again. One that could pass for a request is the
    /// title only if the header follows it.
    #[inline(never)]
    fn repeated_heading(&self, row: &impl Fields, mut rest: &[u8]) -> Option<Passed> {
        let header = self.header.as_ref()?;
        if is_same(row, header) {
            return Some(Passed::Header);
        }
        let at = self.title.iter().position(|title| is_same(row, title))?;
        let (mut next, mut titles_left) = (Row::default(), self.title[at + 1..].iter());
        while next.read(&mut rest, self.syntax).is_ok() && !is_same(&next, header) {
            let goes_on = match is_same(&next, &[]) {
                true => !rest.is_empty(),
                false => titles_left.next().is_some(),
            };
            goes_on.then_some(())?;
        }
        is_same(&next, header).then_some(Passed::Title)
    }

    /// What a row is that does not parse, unless it is a bad one.
    #[cold]
    fn excuse(&self, row: &impl Fields) -> Option<Passed> {
        let is_title = (is_comment(row) && row.count() != self.width)
            || self.title.iter().any(|title| is_same(row, title));
        is_same(row, &[]).then_some(Passed::Blank).or(is_title.then_some(Passed::Title))
    }
}

/// Whether the row has these cells. Empty cells at the end do not count. Letter case counts only in
/// a table of one column, where any other spelling is a key.
fn is_same(row: &impl Fields, cells: &[Vec<u8>]) -> bool {
    (0..row.count().max(cells.len())).all(|at| {
        let (found, known) =
            (row.get(at).unwrap_or_default(), cells.get(at).map_or(&[][..], |it| it));
        if cells.len() == 1 { found == known } else { found.eq_ignore_ascii_case(known) }
    })
}

fn is_comment(row: &impl Fields) -> bool {
    row.get(0).is_some_and(|cell| cell.starts_with(b"#"))
}

impl<F: RowFormat> Parser for Table<F> {
    fn parse(&self, block: &[u8], out: &mut Records) -> Result<(), Problem> {
        let quote = if self.syntax.quotes { b'"' } else { 0 };
        if self.syntax.delimiter == b' ' || memchr::memchr2(quote, 0, block).is_some() {
            self.parse_quoted(block, out)
        } else {
            self.parse_plain(block, out)
        }
    }
}
