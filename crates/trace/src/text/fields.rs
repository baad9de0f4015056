//! The fields of a line, with errors that name the field and what was in it.

use super::{decimal, fixed_point, quoted};
use crate::Problem;
use crate::request::UNKNOWN_SIZE;

/// The words of a line, parted by spaces and tabs.
#[derive(Clone)]
pub struct Words<'a>(pub &'a [u8]);

impl<'a> Iterator for Words<'a> {
    type Item = &'a [u8];

    #[inline(always)]
    fn next(&mut self) -> Option<&'a [u8]> {
        let rest = self.0.trim_ascii_start();
        let word;
        (word, self.0) =
            rest.split_at(rest.iter().position(u8::is_ascii_whitespace).unwrap_or(rest.len()));
        (!word.is_empty()).then_some(word)
    }
}

impl<'a> Words<'a> {
    /// The next word, which the line must have.
    #[inline(always)]
    pub fn expect(&mut self, what: &str) -> Result<&'a [u8], Problem> {
        self.next().ok_or_else(|| missing_field(what))
    }
}

#[cold]
pub fn missing_field(what: &str) -> Problem {
    Problem::new(format!("the line ends before its {what}"))
}

#[cold]
pub fn bad_field(what: &str, text: &[u8], expected: &str) -> Problem {
    Problem::new(format!("{what} is {}; expected {expected}", quoted(text)))
}

#[inline(always)]
pub fn whole(what: &str, text: &[u8]) -> Result<u64, Problem> {
    decimal(text).ok_or_else(|| bad_field(what, text, "a whole number"))
}

/// Whether a field says that its value is not known.
pub fn is_unknown(text: &[u8]) -> bool {
    matches!(text, b"" | b"-" | b"-1" | b"-1.0" | b"-1,0")
}

#[inline(always)]
pub fn size_or_unknown(what: &str, text: &[u8]) -> Result<u64, Problem> {
    match decimal(text) {
        Some(size) if size != UNKNOWN_SIZE => Ok(size),
        None if is_unknown(text) => Ok(UNKNOWN_SIZE),
        _ => Err(bad_field(what, text, "a whole number of bytes")),
    }
}

/// A number with an optional fraction, times `10^decimals`.
#[inline(always)]
pub fn scaled(what: &str, text: &[u8], decimals: u8) -> Result<u64, Problem> {
    fixed_point(text, decimals).ok_or_else(|| bad_field(what, text, "a number"))
}

/// The value of up to 16 hex digits, with or without `0x`.
#[inline(always)]
pub fn hex(what: &str, text: &[u8]) -> Result<u64, Problem> {
    /// Each digit's value. This is a table because whether the next digit is a letter cannot be
    /// predicted.
    const VALUES: [u8; 256] = {
        let (mut values, mut byte) = ([0xff; 256], 0);
        while byte < 128 {
            if let Some(value) = (byte as u8 as char).to_digit(16) {
                values[byte] = value as u8;
            }
            byte += 1;
        }
        values
    };
    let digits = match text {
        [b'0', b'x' | b'X', digits @ ..] | digits => digits,
    };
    let (mut number, mut seen) = (0, 0);
    for value in digits.iter().map(|&digit| VALUES[usize::from(digit)]) {
        (number, seen) = (number << 4 | u64::from(value), seen | value);
    }
    if seen > 0xf || !(1..=16).contains(&digits.len()) {
        return Err(bad_field(what, text, "a hex number of up to 16 digits"));
    }
    Ok(number)
}
