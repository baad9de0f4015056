//! Works out a table's delimiter and header from its first rows.

use super::columns::Role;
use super::split::Row;
use super::values::is_number;
use crate::format::Sample;

const DELIMITERS: [u8; 4] = [b',', b'\t', b';', b'|'];
const ROWS: usize = 200;

pub type Cells = Vec<Vec<u8>>;

pub struct Dialect {
    pub delimiter: u8,
    /// Fields in a row.
    pub width: usize,
    pub header: Option<Cells>,
    pub header_bytes: usize,
    pub header_lines: u64,
    /// The first rows of data.
    pub rows: Vec<Cells>,
}

impl Dialect {
    pub fn sniff(sample: &Sample<'_>) -> Self {
        let read = |delimiter| Self::read(sample, delimiter);
        if let Some(delimiter) = sample.options.delimiter {
            return read(delimiter);
        }
        let parts_most_rows = |dialect: &Self| {
            let parted = dialect.rows.iter().filter(|row| row.len() > 1).count();
            dialect.width > 1 && 2 * parted >= dialect.rows.len()
        };
        (DELIMITERS.into_iter().rev().map(read).filter(parts_most_rows))
            .max_by_key(|dialect| (dialect.header.is_some(), dialect.width))
            .unwrap_or_else(|| Self { width: 1, ..read(b',') })
    }

    fn read(sample: &Sample<'_>, delimiter: u8) -> Self {
        let text = sample.text();
        let (mut rest, mut row, mut rows) = (text, Row::default(), Vec::<Cells>::new());
        let (mut lines, mut first_row_end) = (0, (0, 0));
        while !rest.is_empty() && rows.len() < ROWS {
            let good = row.read(&mut rest, delimiter).is_ok();
            lines += row.lines;
            if good && row.fields().any(|field| !field.is_empty()) {
                rows.push(row.fields().map(<[u8]>::to_vec).collect());
                if rows.len() == 1 {
                    first_row_end = (text.len() - rest.len(), lines);
                }
            }
        }
        let width = rows.first().map_or(1, Vec::len);
        let has_header =
            !rows.is_empty() && sample.options.header.unwrap_or_else(|| is_header(&rows));
        let (header_bytes, header_lines) = if has_header { first_row_end } else { (0, 0) };
        let header = has_header.then(|| rows.remove(0));
        Self { delimiter, width, header, header_bytes, header_lines, rows }
    }
}

/// Whether the first row names the columns: it holds no number, and either has a usual name or
/// stands over a column of numbers.
fn is_header(rows: &[Cells]) -> bool {
    let (first, rest) = (&rows[0], &rows[1..]);
    let named = first.iter().any(|cell| Role::Key.rank(cell).is_some());
    let over_numbers = |column: usize| {
        let numbers = rest.iter().filter(|row| row.get(column).is_some_and(|it| is_number(it)));
        2 * numbers.count() > rest.len()
    };
    !first.iter().any(|cell| is_number(cell))
        && (named || (first.len() > 1 && (0..first.len()).any(over_numbers)))
}
