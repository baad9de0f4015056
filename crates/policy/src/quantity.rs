//! Exact numbers and amounts of bytes, as users write them.

use std::fmt;

/// A decimal number, kept exact so that `29%` of 100 is 29.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Decimal {
    /// The number without its point.
    pub digits: u64,
    /// How many of the digits follow the point.
    pub decimals: u32,
}

impl Decimal {
    /// Splits a number from the unit after it, which is put in lower case.
    pub fn with_unit(text: &str) -> Option<(Self, String)> {
        let text = text.trim().replace('_', "");
        let end = text.find(|it: char| !it.is_ascii_digit() && it != '.').unwrap_or(text.len());
        let (whole, fraction) = text[..end].split_once('.').unwrap_or((&text[..end], ""));
        let digits = format!("{whole}{fraction}").parse().ok().filter(|_| fraction.len() <= 18)?;
        Some((
            Self { digits, decimals: fraction.len() as u32 },
            text[end..].trim().to_ascii_lowercase(),
        ))
    }

    /// The same number without zeros at the end of its fraction.
    #[must_use]
    pub fn reduced(mut self) -> Self {
        while self.decimals > 0 && self.digits.is_multiple_of(10) {
            self = Self { digits: self.digits / 10, decimals: self.decimals - 1 };
        }
        self
    }

    /// This number times `factor` and over `divisor`, rounded down.
    pub fn times(self, factor: u64, divisor: u128) -> u64 {
        let product = u128::from(self.digits) * u128::from(factor);
        (product / (10_u128.pow(self.decimals) * divisor)).try_into().unwrap_or(u64::MAX)
    }

    /// This many of a unit of time from `ms` to `d`, in microseconds.
    pub fn microseconds(self, unit: &str) -> Option<u64> {
        let milliseconds = match unit {
            "ms" => 1,
            "s" => 1000,
            "m" => 60_000,
            "h" => 3_600_000,
            "d" => 86_400_000,
            _ => return None,
        };
        Some(self.times(1000 * milliseconds, 1))
    }

    /// This percentage of `total`, rounded down.
    pub fn percent_of(self, total: u64) -> u64 {
        self.times(total, 100)
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.digits as f64 / 10_f64.powi(self.decimals as i32))
    }
}

/// The bytes in a unit such as `mib`, in lower case.
pub fn byte_unit(unit: &str) -> Option<u64> {
    let power = |prefix: u8| b"kmgtp".iter().position(|&it| it == prefix).map(|at| at as u32 + 1);
    match *unit.as_bytes() {
        [b'b'] => Some(1),
        [prefix, b'b'] => Some(1000_u64.pow(power(prefix)?)),
        [prefix, b'i', b'b'] => Some(1024_u64.pow(power(prefix)?)),
        _ => None,
    }
}

/// An amount of bytes, such as `64MiB` or `1.5GB`. A bare integer is bytes too.
pub fn bytes(text: &str) -> Option<u64> {
    Decimal::with_unit(text).and_then(|(number, unit)| match &*unit {
        "" if number.decimals == 0 => Some(number.digits),
        unit => Some(number.times(byte_unit(unit)?, 1)),
    })
}
