//! Cache sizes as users write them.

use std::fmt;
use std::str::FromStr;

use missmark_policy::Capacity;
use missmark_policy::quantity::{Decimal, byte_unit};
use missmark_trace::Totals;
use missmark_trace::text::quoted;

use missmark_replay::refusal;

use crate::Error;

/// Keeps every sum of a capacity and a size within 64 bits.
pub const LARGEST: u64 = 1 << 62;

/// How large a cache is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    /// Whatever the trace.
    Fixed(Capacity),
    /// A percentage of the trace's distinct objects.
    ShareOfObjects(Decimal),
    /// A percentage of their bytes.
    ShareOfBytes(Decimal),
}

impl Size {
    /// Whether the objects' sizes count.
    pub fn is_bytes(self) -> bool {
        matches!(self, Self::Fixed(Capacity::Bytes(_)) | Self::ShareOfBytes(_))
    }

    /// Whether it depends on the trace.
    pub fn is_share(self) -> bool {
        !matches!(self, Self::Fixed(_))
    }

    /// The capacity on a trace with these totals.
    pub fn resolve(self, totals: Totals) -> Capacity {
        let part = |share: Decimal, total| share.percent_of(total).clamp(1, LARGEST);
        match self {
            Self::Fixed(capacity) => capacity,
            Self::ShareOfObjects(share) => Capacity::Objects(part(share, totals.objects)),
            Self::ShareOfBytes(share) => Capacity::Bytes(part(share, totals.footprint)),
        }
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fixed(Capacity::Objects(objects)) => write!(f, "{objects}"),
            Self::Fixed(Capacity::Bytes(bytes)) => write!(f, "{bytes}B"),
            Self::ShareOfObjects(share) => write!(f, "{share}%"),
            Self::ShareOfBytes(share) => write!(f, "{share}%bytes"),
        }
    }
}

impl FromStr for Size {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        const SPELLINGS: &str =
            "write 1000 for objects, 64MiB for bytes, or 10% or 10%bytes for a share of the trace";
        let refuse = |why: &str| refusal!(InvalidValue, "size {} {why}", quoted(text.as_bytes()));
        let unknown = || refuse(&format!("is not understood; {SPELLINGS}"));
        let (number, unit) = Decimal::with_unit(text).ok_or_else(unknown)?;
        let capacity = match &*unit {
            _ if number.digits == 0 => Capacity::Objects(0),
            "%" => return Ok(Self::ShareOfObjects(number)),
            "%bytes" => return Ok(Self::ShareOfBytes(number)),
            "" if number.decimals > 0 => {
                let hundredfold = Decimal { digits: number.digits.saturating_mul(100), ..number };
                return Err(refuse(&format!(
                    "is not a whole number of objects; for a share of the trace write \
                     {hundredfold}% (or {number}%), and for bytes add a unit, as in {number}GiB"
                )));
            }
            "" if text.trim().starts_with('0') => {
                return Err(refuse("starts with 0; commas part sizes, so write 10050, not 10,050"));
            }
            "" => Capacity::Objects(number.digits),
            "k" | "m" | "g" | "t" => {
                let objects = number.times(byte_unit(&format!("{unit}b")).unwrap_or(1), 1);
                let prefix = unit.to_ascii_uppercase();
                return Err(refuse(&format!(
                    "could be objects or bytes; write {objects} for objects, \
                     or {number}{prefix}iB or {number}{prefix}B for bytes"
                )));
            }
            unit => Capacity::Bytes(number.times(byte_unit(unit).ok_or_else(unknown)?, 1)),
        };
        match capacity.amount() {
            0 => Err(refuse(&format!("would hold nothing; {SPELLINGS}"))),
            1..=LARGEST => Ok(Self::Fixed(capacity)),
            _ => Err(refuse("is above the limit of 2^62")),
        }
    }
}

/// A size, and its text as the user gave it.
#[derive(Clone, Debug)]
pub struct GivenSize {
    pub size: Size,
    pub text: String,
}

impl From<Size> for GivenSize {
    fn from(size: Size) -> Self {
        Self { size, text: size.to_string() }
    }
}

impl GivenSize {
    /// One size, or each whole one of a range such as `1..5` or `1MiB..4MiB`.
    pub fn list(text: &str) -> Result<Vec<Self>, Error> {
        const MOST: u64 = 100_000;
        let one = |text: String| Ok(Self { size: text.parse()?, text });
        let Some((first, last)) = text.split_once("..") else {
            return one(text.trim().to_owned()).map(|it| vec![it]);
        };
        let [(low, unit), (high, other)] = [first, last].map(|end| {
            let (number, unit) = end.trim().split_at(
                end.trim()
                    .find(|it: char| !it.is_ascii_digit() && it != '_')
                    .unwrap_or(end.trim().len()),
            );
            (number.replace('_', "").parse::<u64>().ok(), unit)
        });
        match low.zip(high).filter(|_| unit.eq_ignore_ascii_case(other) && !unit.contains('.')) {
            Some((low, high)) if low <= high && high - low < MOST => {
                (low..=high).map(|it| one(format!("{it}{unit}"))).collect()
            }
            _ => Err(refusal!(
                InvalidValue,
                "size {} is not a range of up to {MOST} whole sizes in one unit, the lowest first, such as 1..5 or 1MiB..4MiB",
                quoted(text.as_bytes())
            )),
        }
    }
}

#[cfg(test)]
mod tests {
    use missmark_policy::Capacity::{Bytes, Objects};

    use super::*;

    #[test]
    fn sizes_resolve_exactly() {
        let totals = Totals { requests: 500, objects: 100, footprint: 12_345 };
        let cases = [
            ("1_000", Objects(1000)),
            ("29%", Objects(29)),
            ("0.1%", Objects(1)),
            ("10%Bytes", Bytes(1234)),
            ("1.5GiB", Bytes(3 << 29)),
            ("2 kb", Bytes(2000)),
            ("4.35MB", Bytes(4_350_000)),
        ];
        for (text, capacity) in cases {
            assert_eq!(text.parse::<Size>().unwrap().resolve(totals), capacity, "{text}");
        }
    }

    #[test]
    fn a_doubtful_size_is_refused_with_what_might_be_meant() {
        let cases = [
            ("0", "1000 for objects"),
            ("0%", "nothing"),
            ("0.5B", "nothing"),
            ("0.1", "write 10%"),
            ("1M", "1000000 for objects, or 1MiB or 1MB"),
            ("050", "commas"),
            ("-3", "not understood"),
            ("1.2.3", "not understood"),
            ("99999999PiB", "limit"),
        ];
        for (text, phrase) in cases {
            let message = text.parse::<Size>().unwrap_err().to_string();
            assert!(message.contains(phrase), "{message}");
        }
    }

    #[test]
    fn a_range_has_each_whole_size() {
        let texts = |range| {
            GivenSize::list(range).map(|all| all.into_iter().map(|it| it.text).collect::<Vec<_>>())
        };
        assert_eq!(texts("9..11").unwrap(), ["9", "10", "11"]);
        assert_eq!(texts("1MiB..2mib").unwrap(), ["1MiB", "2MiB"]);
        for bad in ["5..3", "0..2", "1..4MiB", "1.5MiB..2.5MiB", "1..", "1...3", "1..999999"] {
            assert!(texts(bad).is_err(), "{bad}");
        }
    }
}
