//! Numbers as spreadsheets write them: grouped, with a fraction of zeros, or with a decimal comma.

use std::fmt::Display;

use missmark_message::{Reason, advise};

use super::Dialect;
use crate::records::size_too_large;
use crate::request::UNKNOWN_SIZE;
use crate::text::{bad_field, decimal, fixed_point, is_unknown, quoted};
use crate::{Problem, ReadOptions};

/// Groupers that never start a fraction: spaces of several widths, apostrophes, the underscore.
const SPACERS: [&[u8]; 8] =
    [b" ", b"'", b"_", b"\xc2\xa0", b"\xa0", b"\xe2\x80\xaf", b"\xe2\x80\x89", b"\xe2\x80\x99"];

/// A number's runs of digits, and what stands between them: `.`, `,` or a space for any spacer.
struct Spelling<'a> {
    runs: Vec<&'a [u8]>,
    marks: Vec<u8>,
    exponent: Option<i32>,
}

impl<'a> Spelling<'a> {
    fn of(cell: &'a [u8]) -> Option<Self> {
        let mut rest = cell.strip_prefix(b"+").unwrap_or(cell);
        let mut spelling = Self { runs: Vec::new(), marks: Vec::new(), exponent: None };
        loop {
            spelling
                .runs
                .push(rest.split_off(..rest.iter().take_while(|it| it.is_ascii_digit()).count())?);
            match rest {
                [] => break,
                [b'e' | b'E', exponent @ ..] => {
                    spelling.exponent =
                        Some(str::from_utf8(exponent).ok()?.parse::<i8>().ok()?.into());
                    break;
                }
                [mark @ (b'.' | b','), more @ ..] => (_, rest) = (spelling.marks.push(*mark), more),
                _ => {
                    rest = SPACERS.iter().find_map(|spacer| rest.strip_prefix(*spacer))?;
                    spelling.marks.push(b' ');
                }
            }
        }
        spelling.runs.iter().any(|run| !run.is_empty()).then_some(spelling)
    }

    /// The digits with a point, if the number is well formed where `mark` starts a fraction.
    fn read_with(&self, mark: u8) -> Option<Vec<u8>> {
        let groupers = self.marks.strip_suffix(&[mark]).unwrap_or(&self.marks);
        let (groups, fraction) = self.runs.split_at(groupers.len() + 1);
        let grouped = self.exponent.is_none()
            && groupers.iter().all(|&it| it == groupers[0] && it != mark)
            && matches!(groups[0], [b'1'..=b'9', rest @ ..] if rest.len() < 3)
            && groups[1..].iter().all(|group| group.len() == 3);
        (groupers.is_empty() || grouped).then(|| [groups.concat(), fraction.concat()].join(&b'.'))
    }

    /// The value times `10^decimals`, and whether that is exact.
    fn value(&self, mark: u8, decimals: u8) -> Option<(u64, bool)> {
        let text = self.read_with(mark)?;
        let shift = u8::try_from(i32::from(decimals) + self.exponent.unwrap_or(0)).ok()?;
        let dropped = text.iter().skip_while(|&&byte| byte != b'.').skip(1 + usize::from(shift));
        Some((fixed_point(&text, shift)?, dropped.into_iter().all(|&digit| digit == b'0')))
    }
}

pub fn is_number(cell: &[u8]) -> bool {
    let spelling = || Spelling::of(cell.strip_prefix(b"-").unwrap_or(cell));
    decimal(cell).is_some()
        || spelling().is_some_and(|it| b".,".iter().any(|&mark| it.read_with(mark).is_some()))
}

/// What starts a fraction in one table, if that is known.
#[derive(Clone, Copy)]
pub struct Notation(Option<u8>);

impl Notation {
    /// Finds the notation from the first rows of the columns of whole numbers, and of those that
    /// may have fractions.
    pub fn of(
        dialect: &Dialect,
        options: &ReadOptions,
        wholes: &[usize],
        fractions: impl IntoIterator<Item = usize>,
    ) -> Self {
        let marked = |column: usize| {
            dialect.column(column).filter(|cell| decimal(cell).is_none()).filter_map(Spelling::of)
        };
        let only =
            |point: bool, comma: bool| (point != comma).then_some(if point { b'.' } else { b',' });
        let well_formed =
            |it: Spelling<'_>| only(it.read_with(b'.').is_some(), it.read_with(b',').is_some());
        // Among plain small numbers, `1.000` is a thousand: a fixed fraction would be on them all.
        let among_small = |&column: &usize| {
            let largest = dialect.column(column).filter_map(decimal).max()?;
            let grouper = marked(column).find_map(|it| it.marks.first().copied())?;
            only(grouper == b',', grouper == b'.').filter(|_| largest < 1000)
        };
        let evidence =
            || wholes.iter().copied().chain(fractions).flat_map(marked).find_map(well_formed);
        let by_delimiter = (dialect.syntax.delimiter == b',').then_some(b'.');
        Self(
            options
                .decimal_mark
                .or_else(evidence)
                .or_else(|| wholes.iter().find_map(among_small))
                .or(by_delimiter),
        )
    }

    /// A whole number in a cell that is called `what`.
    #[inline(always)]
    pub fn whole(self, what: &str, cell: &[u8]) -> Result<u64, Problem> {
        decimal(cell).map_or_else(|| self.unusual_whole(what, cell), Ok)
    }

    /// The size in a cell that is called `what`, which may be [`UNKNOWN_SIZE`].
    #[inline(always)]
    pub fn size(self, what: &str, cell: &[u8]) -> Result<u64, Problem> {
        match self.whole(what, cell) {
            Ok(size @ UNKNOWN_SIZE..) => Err(size_too_large(size)),
            Err(_) if is_unknown(cell) => Ok(UNKNOWN_SIZE),
            size => size,
        }
    }

    #[inline(never)]
    fn unusual_whole(self, what: &str, cell: &[u8]) -> Result<u64, Problem> {
        let bad = || bad_field(what, cell, "a whole number");
        let spelling = Spelling::of(cell).ok_or_else(bad)?;
        let read =
            |mark: u8| spelling.value(mark, 0).filter(|(_, exact)| *exact).map(|(value, _)| value);
        let value = match self.0.map_or_else(|| (read(b'.'), read(b',')), |mark| (read(mark), None))
        {
            (Some(point), Some(comma)) if point != comma => {
                return Err(ambiguous(what, cell, point, comma));
            }
            (Some(value), _) | (None, Some(value)) => value,
            (None, None) => return Err(bad()),
        };
        // From twelve digits on, a spreadsheet writes an exponent because it drops digits.
        if spelling.exponent.is_some() && value >= 100_000_000_000 && cell.len() < 14 {
            return Err(bad_field(what, cell, "all of its digits; a spreadsheet has rounded it"));
        }
        Ok(value)
    }

    /// Refuses a number such as `3.000` where its mark could start a fraction or part thousands.
    #[inline(always)]
    pub fn check_fraction(self, what: &str, cell: &[u8]) -> Result<(), Problem> {
        match (self.0, cell) {
            (None, [b'1'..=b'9', .., b'.' | b',', _, _, _]) if cell.len() <= 7 => {
                let (whole, fraction) = (&cell[..cell.len() - 4], &cell[cell.len() - 3..]);
                let Some((whole, fraction)) = decimal(whole).zip(decimal(fraction)) else {
                    return Ok(());
                };
                let grouped = 1000 * whole + fraction;
                Err(ambiguous(what, cell, grouped as f64 / 1e3, grouped))
            }
            _ => Ok(()),
        }
    }

    /// A number with an optional fraction, times `10^decimals`.
    #[inline(always)]
    pub fn scaled(self, cell: &[u8], decimals: u8) -> Option<u64> {
        let plain = if self.0 == Some(b',') { None } else { fixed_point(cell, decimals) };
        plain.or_else(|| self.unusual_scaled(cell, decimals))
    }

    /// A cell with any number among those `allowed`.
    pub fn real(
        self,
        row: &impl super::Fields,
        column: usize,
        what: &str,
        allowed: std::ops::RangeInclusive<f64>,
    ) -> Result<f64, Problem> {
        if let Some(whole) = row.whole(column) {
            return Ok(whole as f64);
        }
        let cell = row.expect(column, what)?;
        self.check_fraction(what, cell)?;
        let plain = str::from_utf8(cell).ok().filter(|_| self.0 != Some(b','));
        let number = plain.and_then(|text| text.parse().ok());
        let number = number.or_else(|| Some(self.scaled(cell, 9)? as f64 / 1e9));
        let expected = if *allowed.start() == 0.0 { "a number from 0" } else { "a number" };
        // Adding 0 makes a plain zero of a negative one.
        let number = number.filter(|it| allowed.contains(it)).map(|it| it + 0.0);
        number.ok_or_else(|| bad_field(what, cell, expected))
    }

    #[inline(never)]
    fn unusual_scaled(self, cell: &[u8], decimals: u8) -> Option<u64> {
        let spelling = Spelling::of(cell)?;
        let mark = self.0.or(spelling.marks.last().copied().filter(|&mark| mark != b' '));
        Some(spelling.value(mark.unwrap_or(b'.'), decimals)?.0)
    }
}

#[cold]
fn ambiguous(what: &str, cell: &[u8], one: impl Display, other: u64) -> Problem {
    Problem::new(advise!(
        "{what} is {}, which could be {one} or {other}; say which mark starts a fraction with \
         {DECIMAL_MARK}=point or {DECIMAL_MARK}=comma",
        quoted(cell)
    ))
    .because(Reason::Ambiguous)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_numbers_are_read_in_any_unambiguous_spelling() {
        let read =
            |mark, cell: &str| Notation(mark).whole("size", cell.as_bytes()).map_err(|it| it.cause);
        for cell in [
            "1234",
            "+1234",
            "1234.0",
            "1234,00",
            "1,234",
            "1.234",
            "1 234",
            "1'234",
            "1\u{a0}234",
            "1.234,0",
            "1.234E+03",
        ] {
            assert_eq!(read(None, cell), Ok(1234), "{cell}");
        }
        for cell in
            ["", "-1", "1.5", "12,34", "1,23,456", "0,512", "4k", "1e", "1e-3", "1.23457E+11", "."]
        {
            assert!(read(None, cell).is_err(), "{cell}");
        }
        assert!(read(None, "1.000").unwrap_err().contains("decimal_mark"));
        assert_eq!((read(Some(b'.'), "1.000"), read(Some(b','), "1.000")), (Ok(1), Ok(1000)));
    }
}
