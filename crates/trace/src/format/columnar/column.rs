//! Some cells of one column, whatever type they were stored in.

use std::io::Write;
use std::sync::OnceLock;

use chrono::DateTime;

use crate::limits;

const NANOS_A_SECOND: i128 = 1_000_000_000;
/// The value of a text is its offset, above this many bits of length.
const LENGTH_BITS: u32 = 24;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Whole,
    /// Nanoseconds since 1970.
    Instant,
    Text,
}

/// Whole numbers and instants stay numbers. Any other cell is the text that a delimited table would
/// have, and a null is empty.
#[derive(Default)]
pub struct Column {
    kinds: Vec<Kind>,
    values: Vec<u64>,
    text: Vec<u8>,
    longest: usize,
    /// The numbers as text too, once something asks for that, as a key of several columns does.
    spelt: OnceLock<Box<Column>>,
}

impl Column {
    pub(super) fn with_capacity(rows: usize) -> Self {
        let (kinds, values) = (Vec::with_capacity(rows), Vec::with_capacity(rows));
        Self { kinds, values, ..Self::default() }
    }

    #[inline(always)]
    fn push(&mut self, kind: Kind, value: u64) {
        self.kinds.push(kind);
        self.values.push(value);
    }

    /// Appends a cell with no value.
    #[inline]
    pub fn push_null(&mut self) {
        self.push(Kind::Text, 0);
    }

    /// Appends a string, or any bytes.
    #[inline]
    pub fn push_text(&mut self, text: &[u8]) {
        // One byte over the limit is enough for the row to be refused.
        let text = &text[..text.len().min(limits::LINE_BYTES + 1)];
        self.longest = self.longest.max(text.len());
        self.push(Kind::Text, (self.text.len() as u64) << LENGTH_BITS | text.len() as u64);
        self.text.extend_from_slice(text);
    }

    fn push_spelt(&mut self, text: std::fmt::Arguments<'_>) {
        let start = self.text.len();
        let _ = self.text.write_fmt(text);
        self.push(Kind::Text, (start as u64) << LENGTH_BITS | (self.text.len() - start) as u64);
    }

    /// Appends `true` or `false`.
    pub fn push_boolean(&mut self, value: bool) {
        self.push_text(if value { b"true" } else { b"false" });
    }

    /// Appends an integer.
    #[inline(always)]
    pub fn push_integer(&mut self, value: i128) {
        match u64::try_from(value) {
            Ok(whole) => self.push(Kind::Whole, whole),
            Err(_) => self.push_text(itoa::Buffer::new().format(value).as_bytes()),
        }
    }

    /// Appends a float. One that is not a number is a null.
    #[inline]
    pub fn push_double(&mut self, value: f64) {
        match value as i64 {
            whole if whole as f64 == value && whole < i64::MAX => self.push_integer(whole.into()),
            _ if value.is_nan() => self.push_null(),
            _ if value.fract() == 0.0 => self.push_spelt(format_args!("{value:.0}")),
            _ => self.push_spelt(format_args!("{value}")),
        }
    }

    /// The same for 32 bits, whose 0.7 is not the 0.7 of 64.
    pub fn push_float(&mut self, value: f32) {
        match value.is_finite() && value.fract() != 0.0 {
            true => self.push_spelt(format_args!("{value}")),
            false => self.push_double(value.into()),
        }
    }

    /// The same for the bits of a float of 16.
    pub fn push_half(&mut self, bits: u16) {
        let (exponent, fraction) = (i32::from(bits >> 10 & 31), f32::from(bits & 1023));
        let magnitude = match exponent {
            0 => fraction / 2_f32.powi(24),
            31 if fraction == 0.0 => f32::INFINITY,
            31 => f32::NAN,
            _ => (1024.0 + fraction) * 2_f32.powi(exponent - 25),
        };
        self.push_float(if bits >> 15 == 1 { -magnitude } else { magnitude });
    }

    /// Appends `digits / 10^scale`, for a scale of 38 at most.
    pub fn push_decimal(&mut self, digits: i128, scale: u8) {
        let unit = 10_u128.pow(scale.into());
        let (whole, mut fraction) = (digits.unsigned_abs() / unit, digits.unsigned_abs() % unit);
        if fraction == 0 {
            return self.push_integer(digits / unit as i128);
        }
        let (sign, mut width) = (if digits < 0 { "-" } else { "" }, usize::from(scale));
        while fraction % 10 == 0 {
            (fraction, width) = (fraction / 10, width - 1);
        }
        self.push_spelt(format_args!("{sign}{whole}.{fraction:0width$}"));
    }

    /// Appends a timestamp or a date, in nanoseconds since 1970 in UTC.
    #[inline]
    pub fn push_instant(&mut self, nanos: i128) {
        match u64::try_from(nanos) {
            Ok(nanos) => self.push(Kind::Instant, nanos),
            Err(_) => self.push_date(nanos),
        }
    }

    fn push_date(&mut self, nanos: i128) {
        let seconds = i64::try_from(nanos.div_euclid(NANOS_A_SECOND)).ok();
        let fraction = nanos.rem_euclid(NANOS_A_SECOND) as u32;
        match seconds.and_then(|seconds| DateTime::from_timestamp(seconds, fraction)) {
            Some(date) => self.push_spelt(format_args!("{}", date.naive_utc())),
            None => self.push_spelt(format_args!("{nanos} ns from 1970")),
        }
    }

    #[inline(always)]
    pub(super) fn whole(&self, at: usize) -> Option<u64> {
        (self.kinds[at] == Kind::Whole).then(|| self.values[at])
    }

    #[inline(always)]
    pub(super) fn microseconds(&self, at: usize) -> Option<u64> {
        (self.kinds[at] == Kind::Instant).then(|| self.values[at] / 1000)
    }

    #[inline(always)]
    pub(super) fn text(&self, at: usize) -> &[u8] {
        let column = if self.kinds[at] == Kind::Text { self } else { self.spelt() };
        let value = column.values[at];
        &column.text[(value >> LENGTH_BITS) as usize..][..value as usize % (1 << LENGTH_BITS)]
    }

    fn spelt(&self) -> &Self {
        self.spelt.get_or_init(|| {
            let mut spelt = Self::with_capacity(self.values.len());
            for (kind, &value) in self.kinds.iter().zip(&self.values) {
                match kind {
                    Kind::Whole => spelt.push_text(itoa::Buffer::new().format(value).as_bytes()),
                    Kind::Instant => spelt.push_date(value.into()),
                    Kind::Text => spelt.push_null(),
                }
            }
            Box::new(spelt)
        })
    }

    /// The length of its longest string.
    pub(super) fn longest(&self) -> usize {
        self.longest
    }

    pub(super) fn memory(&self) -> usize {
        9 * self.values.len() + self.text.len() + self.spelt.get().map_or(0, |it| it.memory())
    }
}
