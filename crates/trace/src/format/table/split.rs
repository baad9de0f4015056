//! Rows and fields where quotes may occur.
//!
//! A quote is special only at the start of a field, so `5" disk` is plain text. Spaces around a
//! field are dropped, and those inside quotes are kept.

use std::ops::Range;

use memchr::{memchr, memchr3};

use crate::Problem;
use crate::text::{last_line_end, lines};

/// The fields of one row, without their quotes.
#[derive(Default)]
pub struct Row {
    text: Vec<u8>,
    fields: Vec<Range<usize>>,
    /// The lines that the row spans.
    pub lines: u64,
}

impl Row {
    pub fn len(&self) -> usize {
        self.fields.len()
    }

    pub fn get(&self, index: usize) -> &[u8] {
        &self.text[self.fields[index].clone()]
    }

    pub fn fields(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len()).map(|index| self.get(index))
    }

    /// Reads the first row of `text` and moves past it, even if it is bad.
    pub fn read(&mut self, text: &mut &[u8], delimiter: u8) -> Result<(), Problem> {
        self.text.clear();
        self.fields.clear();
        self.lines = 1;
        let mut outcome = Ok(());
        loop {
            let start = self.text.len();
            *text = &text[text.iter().take_while(|&&byte| is_padding(byte, delimiter)).count()..];
            let quoted = text.first() == Some(&b'"');
            if quoted {
                let Some(close) = closing_quote(text, 0) else {
                    *text = &[];
                    return Err(Problem::new("a quote is opened and never closed"));
                };
                self.unescape(&text[1..close]);
                self.lines += lines(&text[..=close]).count() as u64 - 1;
                *text = &text[close + 1..];
            }
            let end = memchr3(delimiter, b'\n', b'\r', text).unwrap_or(text.len());
            let plain = text[..end].trim_ascii();
            if quoted && !plain.is_empty() {
                outcome = Err(Problem::new(
                    "text follows a closing quote; a quote inside a quoted field is written \"\"",
                ));
            }
            self.text.extend_from_slice(plain);
            self.fields.push(start..self.text.len());
            let ending = &text[end..];
            *text = ending.strip_prefix(b"\r\n").or(ending.get(1..)).unwrap_or_default();
            if ending.first() != Some(&delimiter) {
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

fn is_padding(byte: u8, delimiter: u8) -> bool {
    matches!(byte, b' ' | b'\t') && byte != delimiter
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
        let before = text[..open].iter().rev().find(|&&byte| !is_padding(byte, delimiter));
        at = open + 1;
        if before.is_none_or(|&byte| byte == delimiter || byte == b'\n' || byte == b'\r') {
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
        row.read(&mut text, b',').unwrap();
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
