//! Which of a table's first rows are a title or a header, and not requests.

use super::numbers::is_number;
use super::ops::{are_op_words, op_word};
use super::roles::{is_usual_name, names_a_key};
use crate::ReadOptions;
use crate::text::{Words, is_unknown};

/// A header is looked for no further down than this.
pub const TITLE_ROWS: usize = 40;

type Cells = Vec<Vec<u8>>;

/// The rows above a table's data.
#[derive(Clone, Copy)]
pub struct Heading {
    /// How many rows are titles. Without a header under them they only may be: the format has the
    /// last word.
    pub title_rows: usize,
    pub has_header: bool,
}

pub fn filled(row: &[Vec<u8>]) -> usize {
    row.iter().filter(|cell| !cell.is_empty()).count()
}

fn has_number(row: &Cells) -> bool {
    row.iter().any(|cell| is_number(cell))
}

/// Whether a row is a comment. A key or a damaged number can start with `#` too.
pub fn is_comment(row: &Cells) -> bool {
    let first = &row[0];
    first.starts_with(b"# ")
        || (first.starts_with(b"#") && !has_number(row))
        || (first.starts_with(b"sep=") && first.len() <= 5 && filled(row) == 1)
}

/// The commonest number of fields; among equals the largest.
pub fn usual_width(rows: &[Cells]) -> usize {
    let mut widths: Vec<_> =
        rows.iter().filter(|row| !row[0].starts_with(b"#")).map(Vec::len).collect();
    widths.sort_unstable();
    widths.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).map_or(1, |run| run[0])
}

/// The names on a line that starts with Zeek's `#fields` or the W3C's `#Fields:`.
pub fn declared_names(line: &[u8]) -> Option<Cells> {
    let names = line.strip_prefix(b"#fields\t").or_else(|| line.strip_prefix(b"#Fields:"))?;
    Some(Words(names).map(|name| name.iter().copied().filter(|&it| it != b'"').collect()).collect())
}

/// Finds the heading of a table of several columns. Only the first `most` rows can be a title or a
/// header.
pub fn find(rows: &[Cells], most: usize, options: &ReadOptions) -> Heading {
    let (width, wanted) = (usual_width(rows), options.header);
    let is_full = |row: &Cells| row.len() >= width && filled(row) > 1;
    if wanted == Some(false) {
        let is_title =
            |row: &&Cells| is_comment(row) && (!is_full(row) || row[0].starts_with(b"# "));
        let title_rows = rows.iter().take(most).take_while(is_title).count();
        return Heading { title_rows, has_header: false };
    }
    let numeric_table = 2 * rows.iter().filter(|row| has_number(row)).count() >= rows.len();
    let could_be_header = |row: &Cells| filled(row) > 1 && !has_number(row) && !has_op(row, rows);
    let named = |row: &Cells| could_be_header(row) && names_a_key(row, options);
    let is_header = |row: &Cells| {
        let stands_out = numeric_table || row.iter().any(|cell| is_usual_name(cell));
        named(row) || (could_be_header(row) && stands_out && !recurs(row, rows))
    };
    let is_data =
        |row: &Cells| !is_comment(row) && (is_number(&row[0]) || (is_full(row) && !is_header(row)));
    let above = &rows[..rows.iter().take(most).take_while(|row| !is_data(row)).count()];
    // A comment may mention a key; the header has the table's width.
    let header =
        (above.iter().position(|row| named(row) && is_full(row) && !row[0].starts_with(b"#")))
            .or_else(|| above.iter().rposition(|row| could_be_header(row) && is_full(row)))
            .or_else(|| above.iter().position(named));
    match header {
        Some(title_rows) => Heading { title_rows, has_header: true },
        // If nothing looks like data, nothing is a title either.
        None if above.len() == rows.len() => {
            Heading { title_rows: 0, has_header: wanted.is_some() && !rows.is_empty() }
        }
        None => Heading { title_rows: above.len(), has_header: wanted.is_some() },
    }
}

/// Whether the row has an operation in a column of operations.
fn has_op(row: &Cells, rows: &[Cells]) -> bool {
    let column = |at: usize| rows.iter().filter_map(move |row| row.get(at)).map(Vec::as_slice);
    row.iter().enumerate().any(|(at, cell)| op_word(cell).is_some() && are_op_words(column(at)))
}

/// Whether one of the row's cells is a value: other rows have it too, or it stands for none.
fn recurs(row: &Cells, rows: &[Cells]) -> bool {
    let shares = |other: &Cells| row.iter().zip(other).any(|(a, b)| a == b && !a.is_empty());
    row.iter().any(|cell| !cell.is_empty() && is_unknown(cell))
        || rows.iter().any(|other| other.get(..row.len()) != Some(row) && shares(other))
}

/// Finds the heading of a lone column. Any line could be a key, so a title must be a comment, or
/// stand apart from the header, or over numbers. `stands_apart` says whether a blank line comes
/// before a row.
pub fn find_lone(
    rows: &[Cells],
    stands_apart: impl Fn(usize) -> bool,
    options: &ReadOptions,
) -> Heading {
    let named = rows.iter().take(TITLE_ROWS).position(|row| names_a_key(row, options));
    let titled = |&at: &usize| {
        let (title, below) = (&rows[..at], &rows[at + 1..]);
        title.iter().all(|row| row[0].starts_with(b"#"))
            || (!title.iter().any(has_number)
                && (stands_apart(at) || (!below.is_empty() && below.iter().all(has_number))))
    };
    let comments = rows.iter().take_while(|row| row[0].starts_with(b"# ")).count();
    match (named.filter(titled), options.header) {
        (Some(title_rows), None | Some(true)) => Heading { title_rows, has_header: true },
        (None, Some(true)) if comments < rows.len() => {
            let words = words_above_numbers(&rows[comments..]).unwrap_or(1);
            Heading { title_rows: comments + words - 1, has_header: true }
        }
        _ => Heading { title_rows: comments, has_header: false },
    }
}

/// How many lines of words open a column that otherwise holds only numbers.
pub fn words_above_numbers(rows: &[Cells]) -> Option<usize> {
    let is_numeric = |row: &Cells| {
        let hex = row[0].strip_prefix(b"0x").is_some_and(|it| it.iter().all(u8::is_ascii_hexdigit));
        hex || is_number(&row[0]) || row[0] == b"*"
    };
    let words = rows.iter().take(TITLE_ROWS).take_while(|row| !is_numeric(row)).count();
    let below = &rows[words..];
    (words > 0 && below.len() >= words && below.iter().all(is_numeric)).then_some(words)
}
