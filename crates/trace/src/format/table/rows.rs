//! A table's rows to records. Blocks without quotes take a vectorised path.

use super::columns::Layout;
use super::dialect::{Cells, Dialect};
use super::scan::{self, WINDOW};
use super::split::Row;
use super::values;
use crate::format::Parser;
use crate::text::{fixed_point, quoted};
use crate::{Key, Op, Ops, Problem, Records, Request};

pub struct Table {
    delimiter: u8,
    width: usize,
    header: Option<Cells>,
    layout: Layout,
}

/// The cells of a row, wherever they are kept.
trait Fields {
    fn count(&self) -> usize;
    fn get(&self, index: usize) -> Option<&[u8]>;
}

impl Fields for Row {
    fn count(&self) -> usize {
        self.len()
    }

    #[inline(always)]
    fn get(&self, index: usize) -> Option<&[u8]> {
        (index < self.len()).then(|| Row::get(self, index))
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
}

impl Table {
    pub fn new(dialect: &Dialect, layout: Layout) -> Self {
        let (delimiter, width, header) = (dialect.delimiter, dialect.width, dialect.header.clone());
        Self { delimiter, width, header, layout }
    }

    fn parse_plain(&self, block: &[u8], out: &mut Records) -> Result<(), Problem> {
        let mut starts = vec![0; 2 * WINDOW];
        let mut at = 0;
        while at < block.len() {
            starts[0] = at;
            let mut count = 1;
            let end = loop {
                if starts.len() < count + WINDOW + 1 {
                    starts.resize(2 * starts.len(), 0);
                }
                let marks = scan::mark(&block[at..], self.delimiter);
                let mut delimiters =
                    marks.delimiters & (marks.line_ends ^ marks.line_ends.wrapping_sub(1));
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
        let mut row = Row::default();
        while !block.is_empty() {
            out.lines += 1;
            match row.read(&mut block, self.delimiter) {
                Ok(()) => self.take(&row, unended && block.is_empty(), out)?,
                Err(problem) => out.bad_line(problem)?,
            }
            out.lines += row.lines - 1;
        }
        Ok(())
    }

    #[inline(always)]
    fn take(&self, row: &impl Fields, unended: bool, out: &mut Records) -> Result<(), Problem> {
        match self.push(row, unended, out) {
            Err(problem) if !self.is_filler(row) => out.bad_line(problem),
            _ => Ok(()),
        }
    }

    #[inline(always)]
    fn push(&self, row: &impl Fields, unended: bool, out: &mut Records) -> Result<(), Problem> {
        if row.count() != self.width {
            self.check_width(row, unended)?;
        }
        let cell = |column: usize| row.get(column).ok_or_else(|| self.wrong_width(row.count()));
        let mut request = Request::bare(Key::of_text(cell(self.layout.key)?));
        match request.key {
            Key::Text([]) => return Err(Problem::new("the key is empty")),
            Key::Text(_) if self.is_header(row) => return Ok(()),
            _ => {}
        }
        let wanted = out.shape.columns;
        if let Some(column) = self.layout.op {
            // Deletes are always looked for, but only a run that tells reads from writes has to
            // understand every operation.
            let text = row.get(column).unwrap_or_default();
            request.op = match self.layout.op_spelling.parse(text) {
                Some(op) => op,
                None if !wanted.ops && out.shape.ops == Ops::All => Op::Read,
                None => return Err(bad_cell("op", text, "a read, a write or a delete")),
            };
        }
        let is_request = request.op != Op::Delete;
        if let Some(column) = self.layout.size.filter(|_| wanted.sizes && is_request) {
            let text = cell(column)?;
            request.size = values::size(text)
                .ok_or_else(|| bad_cell("size", text, "a whole number of bytes"))?;
        }
        if let Some(column) = self.layout.time.filter(|_| wanted.times && is_request) {
            let text = cell(column)?;
            request.time = fixed_point(text, self.layout.time_decimals)
                .ok_or_else(|| bad_cell("time", text, "a number, or --time-col none"))?;
        }
        out.push(request)
    }

    /// A short row is fine if it has what the run needs, unless the file just stops there. A long
    /// one is not: a stray delimiter may have shifted its fields.
    #[cold]
    fn check_width(&self, row: &impl Fields, unended: bool) -> Result<(), Problem> {
        let extra =
            (self.width..row.count()).any(|at| row.get(at).is_some_and(|it| !it.is_empty()));
        if extra || (unended && row.count() < self.width) {
            return Err(self.wrong_width(row.count()));
        }
        Ok(())
    }

    #[cold]
    fn wrong_width(&self, count: usize) -> Problem {
        let advice = if count > self.width {
            "a field that holds the delimiter needs quotes"
        } else {
            "it may be cut short"
        };
        Problem::new(format!("the row has {count} fields and the table {}; {advice}", self.width))
    }

    #[inline(always)]
    fn is_header(&self, row: &impl Fields) -> bool {
        self.header.as_ref().is_some_and(|header| {
            let same =
                |at: usize| row.get(at).is_some_and(|it| it.eq_ignore_ascii_case(&header[at]));
            same(self.layout.key) && (0..header.len()).all(same)
        })
    }

    #[cold]
    fn is_filler(&self, row: &impl Fields) -> bool {
        (0..row.count()).all(|at| row.get(at).is_none_or(<[u8]>::is_empty))
    }
}

#[cold]
fn bad_cell(role: &str, text: &[u8], expected: &str) -> Problem {
    Problem::new(format!("{role} is {}; expected {expected}", quoted(text)))
}

impl Parser for Table {
    fn parse(&self, block: &[u8], out: &mut Records) -> Result<(), Problem> {
        match memchr::memchr(b'"', block) {
            None => self.parse_plain(block, out),
            Some(_) => self.parse_quoted(block, out),
        }
    }
}
