//! The lines of a text. LF, CRLF and CR all end a line.

use memchr::{memchr2, memrchr2};
use wide::u8x16;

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

/// Where the first of two bytes is. Most fields end within two vectors, and for those the call of
/// `memchr2` costs more than its search.
#[inline(always)]
pub fn find_near(first: u8, second: u8, text: &[u8]) -> Option<usize> {
    for start in [0, 16] {
        let Some(&near) = text[start..].first_chunk() else {
            let mut rest = text[start..].iter();
            return rest.position(|&byte| byte == first || byte == second).map(|at| start + at);
        };
        let equal = |byte| u8x16::from_array(near).simd_eq(u8x16::splat(byte));
        if let found @ 1.. = (equal(first) | equal(second)).to_bitmask() {
            return Some(start + found.trailing_zeros() as usize);
        }
    }
    memchr2(first, second, &text[32..]).map(|at| 32 + at)
}

/// The length of the whole lines in the first part of a longer text.
pub fn last_line_end(window: &[u8]) -> Option<usize> {
    // A closing CR may be the first half of a CRLF.
    let window = window.strip_suffix(b"\r").unwrap_or(window);
    memrchr2(b'\n', b'\r', window).map(|at| at + 1)
}

/// Refuses zero bytes. A crash can leave them in a file, and they must not pass for a key.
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
    fn a_byte_is_found_at_any_distance() {
        for at in 0..40 {
            let text = [vec![b'x'; at], b"b,a".to_vec()].concat();
            assert_eq!(
                (find_near(b'a', b'b', &text), find_near(b'c', b'd', &text)),
                (Some(at), None)
            );
        }
    }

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
