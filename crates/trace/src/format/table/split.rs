//! Rows and fields where quotes may occur.
//!
//! A quote is special only at the start of a field, so `5" disk` is plain text. Spaces around a
//! field are dropped, and those inside quotes are kept.

use std::ops::Range;

use memchr::memchr;

use crate::Problem;
use crate::text::{BYTE_ORDER_MARK, last_line_end, lines};

/// How a table parts and quotes its fields.
#[derive(Clone, Copy)]
pub struct Syntax {
    /// The byte between fields. A space stands for any run of spaces and tabs.
    pub delimiter: u8,
    /// Whether quotes enclose fields. If not, they are text like any other.
    pub quotes: bool,
    /// Whether the table may be one that missmark wrote; see [`needs_formula_guard`].
    pub guards_formulas: bool,
}

impl Syntax {
    pub fn quoted(delimiter: u8) -> Self {
        Self { delimiter, quotes: true, guards_formulas: false }
    }
}

/// Whether a key is written to a table in quotes and behind an apostrophe, so that no spreadsheet
/// runs it as a formula. A key that looks guarded already gets one more, so reading can always
/// take one off.
pub fn needs_formula_guard(key: &[u8]) -> bool {
    let first = key.iter().find(|&&byte| byte != b'\'' && !byte.is_ascii_whitespace());
    matches!(first, Some(b'=' | b'+' | b'-' | b'@'))
}

/// The fields of one row, without their quotes.
#[derive(Default)]
pub struct Row {
    text: Vec<u8>,
    fields: Vec<Range<usize>>,
    /// The lines that the row spans.
    pub lines: u64,
}

impl Row {
    pub fn of(cells: &[Vec<u8>], delimiter: u8) -> Self {
        let mut start = 0;
        let place = |cell: &Vec<u8>| {
            start += cell.len() + 1;
            start - cell.len() - 1..start - 1
        };
        Self { text: cells.join(&delimiter), fields: cells.iter().map(place).collect(), lines: 1 }
    }

    pub fn len(&self) -> usize {
        self.fields.len()
    }

    pub fn get(&self, index: usize) -> &[u8] {
        &self.text[self.fields[index].clone()]
    }

    pub fn fields(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len()).map(|index| self.get(index))
    }

    /// These fields and the delimiters between them.
    pub fn span(&self, first: usize, last: usize) -> &[u8] {
        &self.text[self.fields[first].start..self.fields[last].end]
    }

    /// Reads the first row of `text` and moves past it, even if it is bad.
    pub fn read(&mut self, text: &mut &[u8], syntax: Syntax) -> Result<(), Problem> {
        let delimiter = syntax.delimiter;
        self.text.clear();
        self.fields.clear();
        self.lines = 1;
        *text = text.strip_prefix(BYTE_ORDER_MARK).unwrap_or(text);
        let mut outcome = Ok(());
        loop {
            let padding = text.iter().take_while(|&&byte| is_padding(byte, delimiter)).count();
            if padding > 0 {
                self.text.extend_from_slice(&text[..padding]);
                *text = &text[padding..];
            }
            let mut start = self.text.len();
            let quoted = syntax.quotes && text.first() == Some(&b'"');
            if let Some(inside) = simply_quoted(text).filter(|_| quoted) {
                self.text.extend_from_slice(inside);
                *text = &text[inside.len() + 2..];
            } else if quoted {
                let Some(close) = closing_quote(text, 0) else {
                    *text = &[];
                    return Err(Problem::new("a quote is opened and never closed"));
                };
                self.unescape(&text[1..close]);
                if memchr::memchr2(b'\n', b'\r', &text[..close]).is_some() {
                    self.lines += lines(&text[..=close]).count() as u64 - 1;
                }
                *text = &text[close + 1..];
            }
            if syntax.guards_formulas
                && quoted
                && let [b'\'', key @ ..] = &self.text[start..]
            {
                start += usize::from(needs_formula_guard(key));
            }
            let ends_field =
                |&byte: &u8| is_delimiter(byte, delimiter) || byte == b'\n' || byte == b'\r';
            let (plain, ending) =
                text.split_at(text.iter().position(ends_field).unwrap_or(text.len()));
            let kept = plain.trim_ascii_end().len();
            if quoted && kept > 0 {
                let cause =
                    "text follows a closing quote; a quote inside a quoted field is doubled";
                outcome = Err(Problem::new(cause));
            }
            // Spaces at the end of a line do not make another field.
            if delimiter != b' ' || quoted || kept > 0 || self.fields.is_empty() {
                self.fields.push(start..self.text.len() + kept);
            }
            self.text.extend_from_slice(plain);
            self.text.push(delimiter);
            *text = ending.strip_prefix(b"\r\n").or(ending.get(1..)).unwrap_or_default();
            if matches!(ending, [] | [b'\n' | b'\r', ..]) {
                return outcome;
            }
        }
    }

    fn unescape(&mut self, mut inside: &[u8]) {
        while let Some(quote) = memchr(b'"', inside) {
            self.text.extend_from_slice(&inside[..=quote]);
            inside = inside.get(quote + 2..).unwrap_or_default();
        }
        self.text.extend_from_slice(inside);
    }
}

/// The inside of a quoted field at the start of `text`, if it holds no quote and no line break.
#[inline]
fn simply_quoted(text: &[u8]) -> Option<&[u8]> {
    let rest = text.strip_prefix(b"\"")?;
    let (inside, after) = rest.split_at(memchr::memchr3(b'"', b'\n', b'\r', rest)?);
    (after[0] == b'"' && after.get(1) != Some(&b'"')).then_some(inside)
}

fn is_padding(byte: u8, delimiter: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\x0c') && (byte != delimiter || delimiter == b' ')
}

fn is_delimiter(byte: u8, delimiter: u8) -> bool {
    byte == delimiter || (delimiter == b' ' && byte == b'\t')
}

/// The quote that closes the one at `open`.
fn closing_quote(text: &[u8], open: usize) -> Option<usize> {
    let mut at = open + 1;
    loop {
        at += memchr(b'"', &text[at..])?;
        if text.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}

/// The length of the whole rows at the start of a text that goes on.
pub fn last_row_end(text: &[u8], delimiter: u8) -> Option<usize> {
    let mut end = last_line_end(text)?;
    // The quoted fields that hold a line break; the cut must not fall into one.
    let mut spanning = Vec::new();
    let mut at = 0;
    while let Some(open) = text.get(at..end).and_then(|rest| memchr(b'"', rest)).map(|it| at + it) {
        let mut before = text[..open].iter().rev();
        let before =
            before.find(|&&byte| is_delimiter(byte, delimiter) || !is_padding(byte, delimiter));
        at = open + 1;
        if before
            .is_none_or(|&byte| is_delimiter(byte, delimiter) || byte == b'\n' || byte == b'\r')
        {
            at = closing_quote(text, open).map_or(text.len(), |close| close + 1);
            if memchr::memchr2(b'\n', b'\r', &text[open..at]).is_some() {
                spanning.push(open..at);
            }
        }
    }
    while let Some(field) = spanning.pop().filter(|field| field.contains(&(end - 1))) {
        end = last_line_end(&text[..=field.start])?;
    }
    Some(end)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_hold_delimiters_breaks_and_quotes() {
        let mut text = &b" a , \"b,\n\"\"c\"\" \" ,5\" disk\r\nnext"[..];
        let mut row = Row::default();
        row.read(&mut text, Syntax::quoted(b',')).unwrap();
        assert_eq!(row.fields().collect::<Vec<_>>(), [&b"a"[..], b"b,\n\"c\" ", b"5\" disk"]);
        assert_eq!((row.lines, text), (2, &b"next"[..]));
    }

    #[test]
    fn a_cut_never_falls_inside_quotes() {
        assert_eq!(last_row_end(b"a,1\n\"b\nc\",\"d\ne", b','), Some(4));
        assert_eq!(last_row_end(b"a,1\n\"b\nc\",2\nd", b','), Some(12));
        assert_eq!(last_row_end(b"5\" disk,1\nb,2\nc", b','), Some(14));
        assert_eq!(last_row_end(b"\"a\nb\nc", b','), None);
    }
}
