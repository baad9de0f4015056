//! The lines of a text. LF, CRLF and CR all end a line.

use memchr::{memchr2, memrchr2};

use crate::Problem;

/// The lines of a text, without their endings.
pub fn lines(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        if text.is_empty() {
            return None;
        }
        let (line, rest) = text.split_at(memchr2(b'\n', b'\r', text).unwrap_or(text.len()));
        text = match rest {
            [b'\r', b'\n', rest @ ..] | [_, rest @ ..] => rest,
            [] => rest,
        };
        Some(line)
    })
}

/// The length of the whole lines in the first part of a longer text.
pub fn last_line_end(window: &[u8]) -> Option<usize> {
    // A closing CR may be the first half of a CRLF.
    let window = window.strip_suffix(b"\r").unwrap_or(window);
    memrchr2(b'\n', b'\r', window).map(|at| at + 1)
}

/// A crash can leave zeros in a file, which must not pass for a key.
#[inline]
pub fn check_no_nul(text: &[u8]) -> Result<(), Problem> {
    match memchr::memchr(0, text) {
        Some(_) => Err(Problem::new("the line holds a NUL byte; the file is damaged or not text")),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn all_three_endings_end_a_line() {
        let found: Vec<_> = lines(b"a\nb\r\n\r\nc\rd").collect();
        assert_eq!(found, [&b"a"[..], b"b", b"", b"c", b"d"]);
    }

    #[test]
    fn a_cut_never_parts_cr_from_lf() {
        assert_eq!(last_line_end(b"a\r\nb\r"), Some(3));
        assert_eq!(last_line_end(b"a\rb"), Some(2));
        assert_eq!(last_line_end(b"ab\r"), None);
    }
}
