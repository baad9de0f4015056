//! Works out a table's delimiter, title and header from its first rows.

use super::numbers::is_number;
use super::split::Row;
use crate::format::Sample;
use crate::format::csv::names_a_key;

const ROWS: usize = 200;
/// A header is looked for no further down than this.
const TITLE_ROWS: usize = 40;
/// Stands for the delimiter of a table of one column.
const NO_DELIMITER: u8 = b'\n';

pub type Cells = Vec<Vec<u8>>;

#[derive(Clone)]
pub struct Dialect {
    /// A space stands for any run of spaces and tabs.
    pub delimiter: u8,
    /// Fields in a row.
    pub width: usize,
    /// Titles and comments above the table.
    pub title: Vec<Cells>,
    pub header: Option<Cells>,
    /// What comes before the first row of data.
    pub header_bytes: usize,
    pub header_lines: u64,
    /// The first rows of data.
    pub rows: Vec<Cells>,
}

/// A header's name without its case, spacing, brackets or a leading `#`.
pub fn plain_name(name: &[u8]) -> Vec<u8> {
    name.iter().filter(|byte| !b"#_- \t()[]".contains(byte)).map(u8::to_ascii_lowercase).collect()
}

fn filled(row: &Cells) -> usize {
    row.iter().filter(|cell| !cell.is_empty()).count()
}

fn has_number(row: &Cells) -> bool {
    row.iter().any(|cell| is_number(cell))
}

impl Dialect {
    pub fn sniff(sample: &Sample<'_>) -> Self {
        let read = |delimiter| Self::read(sample, delimiter);
        let declared = sample.lines().next().and_then(|line| match line {
            [b's', b'e', b'p', b'=', delimiter, ..]
            | [b'"', b's', b'e', b'p', b'=', delimiter, b'"'] => Some(*delimiter),
            _ => None,
        });
        if let Some(delimiter) =
            sample.options.delimiter.or(declared.filter(|it| b",;|\t".contains(it)))
        {
            return read(delimiter);
        }
        let delimited = [b'|', b';', b'\t', b','].into_iter().map(read).filter(Self::is_table);
        let delimited = delimited.max_by_key(|dialect| dialect.merit(sample));
        if let Some(dialect) = delimited.as_ref().filter(|dialect| dialect.names_key(sample)) {
            return dialect.clone();
        }
        let single = read(NO_DELIMITER);
        if single.names_key(sample) {
            return single;
        }
        let spaced = Some(read(b' ')).filter(|it| it.is_table() && it.is_more_than_words(sample));
        match (spaced, delimited) {
            (Some(dialect), _) if dialect.names_key(sample) => dialect,
            (_, Some(dialect)) | (Some(dialect), _) => dialect,
            (None, None) => single,
        }
    }

    /// The cells of one column in the first rows.
    pub fn column(&self, column: usize) -> impl Iterator<Item = &[u8]> + Clone {
        self.rows
            .iter()
            .filter_map(move |row| row.get(column))
            .map(Vec::as_slice)
            .filter(|cell| !cell.is_empty())
    }

    pub fn names_key(&self, sample: &Sample<'_>) -> bool {
        self.header.as_ref().is_some_and(|header| names_a_key(header, sample.options))
    }

    fn is_table(&self) -> bool {
        let parted = self.rows.iter().filter(|row| row.len() > 1).count();
        self.width > 1 && 2 * parted >= self.rows.len()
    }

    /// Keys may hold spaces, so spaces part columns only where something else says so.
    fn is_more_than_words(&self, sample: &Sample<'_>) -> bool {
        let numeric = |&column: &usize| !self.rows.is_empty() && self.column(column).all(is_number);
        let regular = 10 * self.rows.iter().filter(|row| row.len() == self.width).count()
            >= 9 * self.rows.len();
        let numbers = (0..self.width).filter(numeric).count();
        let asked = sample.options.key_column.is_some();
        regular && (asked || numeric(&0) || numbers > 1 || (numbers > 0 && self.names_key(sample)))
    }

    /// A delimiter that is right gives named columns, rows of one width, and whole numbers.
    fn merit(&self, sample: &Sample<'_>) -> impl Ord + use<> {
        let percent = |part: usize, whole: usize| 100 * part / whole.max(1);
        let regular = self.rows.iter().filter(|row| row.len() == self.width).count();
        let cells = || self.rows.iter().flatten();
        let numbers = percent(cells().filter(|cell| is_number(cell)).count(), cells().count());
        (self.names_key(sample), 2 * regular > self.rows.len(), numbers, regular, self.width)
    }

    fn read(sample: &Sample<'_>, delimiter: u8) -> Self {
        let text = if sample.is_text { sample.text() } else { &[] };
        let (mut rest, mut row, mut rows) = (text, Row::default(), Vec::<Cells>::new());
        // Where each row ends, in bytes and lines.
        let (mut ends, mut lines, mut first_bad) = (vec![(0, 0)], 0, TITLE_ROWS);
        // The bytes are bounded too: long lines would make the sniffing cost more than the reading.
        while !rest.is_empty()
            && rows.len() < ROWS
            && (rows.len() < 8 || text.len() - rest.len() < 1 << 16)
        {
            let good = row.read(&mut rest, delimiter).is_ok();
            lines += row.lines;
            if !good && !row.fields().next().is_some_and(|cell| cell.starts_with(b"#")) {
                first_bad = first_bad.min(rows.len());
            } else if row.fields().any(|field| !field.is_empty()) {
                rows.push(row.fields().map(<[u8]>::to_vec).collect());
                ends.push((text.len() - rest.len(), lines));
            }
        }
        let (title, has_header) = match delimiter {
            NO_DELIMITER => find_lone_header(&rows, &ends, sample),
            _ => find_header(&rows[..], first_bad, sample),
        };
        let (header_bytes, header_lines) = ends[title + usize::from(has_header)];
        let title = rows.drain(..title).collect();
        let header = has_header.then(|| rows.remove(0));
        let width = header.as_ref().map_or_else(|| usual_width(&rows), Vec::len);
        Self { delimiter, width, title, header, header_bytes, header_lines, rows }
    }
}

/// The commonest number of fields; among equals the largest.
fn usual_width(rows: &[Cells]) -> usize {
    let mut widths: Vec<_> =
        rows.iter().filter(|row| !row[0].starts_with(b"#")).map(Vec::len).collect();
    widths.sort_unstable();
    widths.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).map_or(1, |run| run[0])
}

/// How many rows are a title, and whether a header follows them. Only the first `most` can be.
fn find_header(rows: &[Cells], most: usize, sample: &Sample<'_>) -> (usize, bool) {
    let width = usual_width(rows);
    let numeric_table = 2 * rows.iter().filter(|row| has_number(row)).count() >= rows.len();
    let is_full = |row: &Cells| row.len() >= width && filled(row) > 1;
    let could_be_header = |row: &Cells| filled(row) > 1 && !has_number(row);
    let wanted = sample.options.header;
    let is_data = |row: &Cells| {
        let named = could_be_header(row) && names_a_key(row, sample.options);
        let wordy = named || (numeric_table && !has_number(row));
        // A key or a damaged number can start with `#` too.
        let is_comment =
            row[0].starts_with(b"# ") || (row[0].starts_with(b"#") && !has_number(row));
        !is_comment && (is_number(&row[0]) || (is_full(row) && (!wordy || wanted == Some(false))))
    };
    let above = &rows[..rows.iter().take(most).take_while(|row| !is_data(row)).count()];
    let named = |row: &Cells| could_be_header(row) && names_a_key(row, sample.options);
    // A comment may mention a key; the header has the table's width.
    let header =
        (above.iter().position(|row| named(row) && is_full(row) && !row[0].starts_with(b"#")))
            .or_else(|| above.iter().rposition(|row| could_be_header(row) && is_full(row)))
            .or_else(|| above.iter().position(named));
    match (header, wanted) {
        (Some(at), None | Some(true)) => (at, true),
        // If nothing looks like data, nothing is a title either.
        _ if above.len() == rows.len() => (0, wanted == Some(true) && !rows.is_empty()),
        _ => (above.len(), wanted == Some(true)),
    }
}

/// The same for one column, where any line could be a key: a title must be a comment, or stand
/// apart from the header, or over numbers.
fn find_lone_header(rows: &[Cells], ends: &[(usize, u64)], sample: &Sample<'_>) -> (usize, bool) {
    let named = rows.iter().take(TITLE_ROWS).position(|row| names_a_key(row, sample.options));
    let titled = |&at: &usize| {
        let (title, below) = (&rows[..at], &rows[at + 1..]);
        title.iter().all(|row| row[0].starts_with(b"#"))
            || (!title.iter().any(has_number)
                && (ends[at + 1].1 > ends[at].1 + 1
                    || (!below.is_empty() && below.iter().all(has_number))))
    };
    match (named.filter(titled), sample.options.header) {
        (Some(at), None | Some(true)) => (at, true),
        (_, wanted) => (0, wanted == Some(true) && !rows.is_empty()),
    }
}
