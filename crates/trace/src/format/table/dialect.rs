//! Works out a table's delimiter, title and header from its first rows.

use std::collections::HashMap;

use super::header::{self, TITLE_ROWS};
use super::numbers::is_number;
use super::ops::are_op_words;
use super::roles::names_a_key;
use super::split::{Row, Syntax};
use crate::ReadOptions;
use crate::format::{Preamble, Sample};

const ROWS: usize = 200;
/// Stands for the delimiter of a table of one column.
const NO_DELIMITER: u8 = b'\n';

pub type Cells = Vec<Vec<u8>>;

#[derive(Clone)]
pub struct Dialect {
    pub syntax: Syntax,
    /// How many fields a row has.
    pub width: usize,
    /// Whether some operations have fewer fields than others, as a `get` has no size.
    pub has_short_rows: bool,
    /// Whether rows end in free text, as in a log, so that they have no one width.
    pub is_ragged: bool,
    /// Titles and comments above the table. Without a header, some may turn out to be requests.
    pub title: Vec<Cells>,
    pub header: Option<Cells>,
    /// The first rows of data.
    pub rows: Vec<Cells>,
    /// At `n`, the file up to the end of its first `n` rows, with all of them taken for titles.
    ends: Vec<Preamble>,
}

impl Dialect {
    pub fn sniff(sample: &Sample<'_>) -> Self {
        let (read, options) = (|it| Self::read(sample, Syntax::quoted(it)), sample.options);
        let declared = sample.lines().next().and_then(|line| match line {
            [b's', b'e', b'p', b'=', delimiter, ..]
            | [b'"', b's', b'e', b'p', b'=', delimiter, b'"'] => Some(*delimiter),
            _ => None,
        });
        if let Some(delimiter) = options.delimiter.or(declared.filter(|it| b",;|\t".contains(it))) {
            return read(delimiter);
        }
        if let Some(dialect) = Self::of_declared_names(sample) {
            return dialect;
        }
        let delimited = [b'|', b';', b'\t', b','].into_iter().map(read).filter(Self::is_table);
        let delimited = delimited.max_by_key(|dialect| dialect.merit(options));
        if let Some(dialect) = delimited.as_ref().filter(|dialect| dialect.names_key(options)) {
            return dialect.clone();
        }
        let single = read(NO_DELIMITER);
        if single.names_key(options) {
            return single;
        }
        let spaced = Some(read(b' ')).filter(|it| it.is_table() && it.is_more_than_words(sample));
        match (spaced, delimited) {
            (Some(dialect), _) if dialect.names_key(options) => dialect,
            (Some(dialect), Some(other)) if other.cuts_text() => dialect,
            (_, Some(dialect)) | (Some(dialect), _) => dialect,
            (None, None) => single,
        }
    }

    /// The dialect of a log that names its fields in a comment. Such a log parts them by tabs or
    /// spaces.
    fn of_declared_names(sample: &Sample<'_>) -> Option<Self> {
        let names = declared_names(sample)?;
        let delimiter = if sample.records().next()?.contains(&b'\t') { b'\t' } else { b' ' };
        // Zeek quotes nothing, so a client's quote must not open a field.
        let quotes = !sample.lines().any(|line| line.starts_with(b"#fields"));
        Some(Self::read(sample, Syntax { quotes, ..Syntax::quoted(delimiter) }))
            .filter(|dialect| names.len() == 1 || dialect.is_table())
    }

    /// The sample as a table of commas in which a quotation mark is plain text.
    pub fn unquoted(sample: &Sample<'_>) -> Self {
        Self::read(sample, Syntax { quotes: false, ..Syntax::quoted(b',') })
    }

    /// Records with named fields, as a table.
    pub fn of_fields(names: Cells, rows: Vec<Cells>) -> Self {
        Self {
            syntax: Syntax::quoted(b','),
            width: names.len(),
            has_short_rows: false,
            is_ragged: false,
            title: Vec::new(),
            header: Some(names),
            rows,
            ends: Vec::new(),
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

    /// The columns that hold operations, whatever their names.
    pub fn op_columns(&self) -> impl Iterator<Item = usize> {
        (0..self.width).filter(|&column| are_op_words(self.column(column)))
    }

    pub fn names_key(&self, options: &ReadOptions) -> bool {
        self.header.as_ref().is_some_and(|header| names_a_key(header, options))
    }

    /// Whether a blank line comes before the row at this place, counting titles.
    pub fn stands_apart(&self, row: usize) -> bool {
        stands_apart(&self.ends, row)
    }

    /// What comes before the data, if so many rows are titles.
    pub fn preamble(&self, title_rows: usize) -> Preamble {
        let end = self.ends[title_rows + usize::from(self.header.is_some())];
        let title_lines = self.ends[title_rows].title_lines;
        Preamble { title_lines, header_lines: end.title_lines - title_lines, ..end }
    }

    /// How many lines of words stand above a lone column of numbers.
    pub fn words_above_numbers(&self) -> Option<usize> {
        header::words_above_numbers(&self.rows)
    }

    fn is_table(&self) -> bool {
        let parted = self.rows.iter().filter(|row| row.len() > 1).count();
        self.width > 1 && 2 * parted >= self.rows.len()
    }

    fn regular_rows(&self) -> usize {
        self.rows.iter().filter(|row| row.len() == self.width).count()
    }

    fn is_regular(&self) -> bool {
        self.has_short_rows || 10 * self.regular_rows() >= 9 * self.rows.len()
    }

    /// Whether spaces part real columns. Keys may hold spaces, so spaces part columns only where
    /// something else says so.
    fn is_more_than_words(&self, sample: &Sample<'_>) -> bool {
        let numeric = |&column: &usize| !self.rows.is_empty() && self.column(column).all(is_number);
        let numbers = (0..self.width).filter(numeric).count();
        let is_named = numbers > 0 && self.names_key(sample.options);
        let asked = sample.options.describe_a_table();
        sample.beside_the_key().is_some()
            || (self.is_regular() && (asked || numeric(&0) || numbers > 1 || is_named))
    }

    /// Whether the delimiter is only part of some text, as a user agent's commas are: in most rows
    /// it leaves tabs in the cells, or stands only in brackets or quotes that open inside the first cell.
    fn cuts_text(&self) -> bool {
        let is_cut = |row: &&Cells| {
            let (mut depth, mut is_quoted) = (0_i32, false);
            let mut ends_open = |cell: &Vec<u8>| {
                let count = |mark| cell.iter().filter(|&&byte| byte == mark).count() as i32;
                depth += count(b'(') - count(b')');
                is_quoted ^= count(b'"') % 2 == 1;
                depth > 0 || is_quoted
            };
            let opens =
                row[0].windows(2).any(|pair| matches!(pair, b" (" | [b' ' | b'|' | b';', b'"']));
            row.iter().any(|cell| cell.contains(&b'\t'))
                || (opens && row[..row.len() - 1].iter().all(&mut ends_open))
        };
        2 * self.rows.iter().filter(is_cut).count() > self.rows.len()
    }

    /// How well the delimiter suits the sample. The right one gives named columns, rows of one
    /// width, and whole numbers.
    fn merit(&self, options: &ReadOptions) -> impl Ord + use<> {
        let percent = |part: usize, whole: usize| 100 * part / whole.max(1);
        let (regular, cells) = (self.regular_rows(), || self.rows.iter().flatten());
        let numbers = percent(cells().filter(|cell| is_number(cell)).count(), cells().count());
        let is_sound = (2 * regular > self.rows.len(), !self.cuts_text());
        (self.names_key(options), is_sound, numbers, regular, self.width)
    }

    fn read(sample: &Sample<'_>, mut syntax: Syntax) -> Self {
        let text = if sample.is_text { sample.text() } else { &[] };
        syntax.guards_formulas = sample.lines().next().is_some_and(is_own_header);
        let (mut rest, mut row, mut rows) = (text, Row::default(), Vec::<Cells>::new());
        let (mut end, mut first_bad) = (Preamble::default(), TITLE_ROWS);
        let mut ends = vec![end];
        // The bytes are bounded too: long lines would make the sniffing cost more than the reading.
        while !rest.is_empty() && rows.len() < ROWS && (rows.len() < 8 || end.bytes < 1 << 16) {
            let good = row.read(&mut rest, syntax).is_ok();
            end.bytes = text.len() - rest.len();
            if !good && !row.fields().next().is_some_and(|cell| cell.starts_with(b"#")) {
                first_bad = first_bad.min(rows.len());
                end.title_lines += row.lines;
            } else if row.fields().any(|field| !field.is_empty()) {
                rows.push(row.fields().map(<[u8]>::to_vec).collect());
                end.title_lines += row.lines;
                ends.push(end);
            } else {
                end.blank_lines += row.lines;
            }
        }
        let comments = rows.iter().take_while(|row| row[0].starts_with(b"#")).count();
        let (title, header) = if let Some(names) = declared_names(sample).filter(|_| comments > 0) {
            // The names take the place of the last comment.
            let title = rows.drain(..comments - 1).collect();
            rows.retain(|row| !row[0].starts_with(b"#"));
            (title, Some(names))
        } else {
            // A delimiter that the user names need not occur.
            let heading = match rows.iter().all(|row| row.len() == 1) {
                true => header::find_lone(&rows, |at| stands_apart(&ends, at), sample.options),
                false => header::find(&rows, first_bad, sample.options),
            };
            let title = rows.drain(..heading.title_rows).collect();
            (title, heading.has_header.then(|| rows.remove(0)))
        };
        let width = header.as_ref().map_or_else(|| header::usual_width(&rows), Vec::len);
        let (has_short_rows, is_ragged) = (false, false);
        let mut dialect =
            Self { syntax, width, has_short_rows, is_ragged, title, header, rows, ends };
        if let Some(widest) = dialect.widest_of_operations() {
            dialect.has_short_rows = true;
            dialect.width = dialect.header.as_ref().map_or(widest, Vec::len);
        }
        dialect.is_ragged =
            syntax.delimiter == b' ' && dialect.header.is_none() && !dialect.is_regular();
        dialect
    }

    /// The greatest width, if rows differ in width and their operation says which they have.
    fn widest_of_operations(&self) -> Option<usize> {
        let (column, mut widths) = (self.op_columns().next()?, HashMap::new());
        let unsure = self.title.iter().filter(|row| self.header.is_none() && row.len() > 1);
        for row in unsure.chain(&self.rows).filter(|row| !header::is_comment(row)) {
            let op = row.get(column)?.to_ascii_lowercase();
            if *widths.entry(op).or_insert(row.len()) != row.len() {
                return None;
            }
        }
        let widest = widths.values().copied().max()?;
        widths.values().any(|&width| width < widest).then_some(widest)
    }
}

/// The names that the comments at the top give the columns, if they are parted by white space.
fn declared_names(sample: &Sample<'_>) -> Option<Cells> {
    let comments = sample.lines().take_while(|line| line.starts_with(b"#"));
    let is_plain = |name: &Vec<u8>| !name.iter().any(|byte| b",;|".contains(byte));
    let names = comments.filter_map(header::declared_names).last()?;
    (!names.is_empty() && names.iter().all(is_plain) && sample.options.header != Some(false))
        .then_some(names)
}

fn stands_apart(ends: &[Preamble], row: usize) -> bool {
    ends.get(row + 1).is_some_and(|end| end.blank_lines > ends[row].blank_lines)
}

/// Whether the line is a header just as missmark writes one.
fn is_own_header(line: &[u8]) -> bool {
    let mut names = ["time", "key", "size", "op", "ttl", "bare_size"].into_iter();
    line.split(|&byte| byte == b',').all(|cell| names.any(|name| name.as_bytes() == cell))
}
