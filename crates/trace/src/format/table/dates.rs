//! A table's time column: numbers in its own unit, or dates.

use chrono::NaiveTime;
use chrono::format::{Item, Parsed, StrftimeItems, parse};

use missmark_message::advise;

use super::{Fields, Notation};
use crate::Problem;
use crate::format::TimeUnit;
use crate::text::{bad_field, quoted};

const DATES: [&str; 8] = [
    "%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%b/%Y", "%d-%b-%Y", "%d %b %Y", "%d/%m/%Y", "%m/%d/%Y",
];
const TIMES: [&str; 7] =
    [" %H:%M:%S%.f", "T%H:%M:%S%.f", ":%H:%M:%S", " %H:%M", "T%H:%M", " %I:%M:%S %p", ""];
const ZONES: [&str; 3] = ["", " %#z", " UTC"];
const DATE_DECIMALS: u8 = 6;

pub enum Clock {
    Numbers(Notation, u8),
    /// Dates in any of these spellings. A date with no zone is in UTC.
    Dates(Vec<Vec<Item<'static>>>),
    /// Why the times cannot be read, which is an error only for a run that needs times.
    Failed(Problem),
}

fn items(format: &str) -> Option<Vec<Item<'static>>> {
    StrftimeItems::new(format).parse_to_owned().ok()
}

fn microseconds(cell: &[u8], format: &[Item<'_>]) -> Option<u64> {
    let mut parsed = Parsed::new();
    parse(&mut parsed, str::from_utf8(cell).ok()?, format.iter()).ok()?;
    let time =
        if parsed.minute().is_none() { NaiveTime::MIN } else { parsed.to_naive_time().ok()? };
    let local = parsed.to_naive_date().ok()?.and_time(time).and_utc().timestamp_micros();
    (local - 1_000_000 * i64::from(parsed.offset().unwrap_or(0))).try_into().ok()
}

impl Clock {
    /// Finds how times are spelt from the first cells. The error says why they cannot be read.
    pub fn of<'a>(
        cells: impl Iterator<Item = &'a [u8]> + Clone,
        notation: Notation,
        format: Option<&str>,
        unit: TimeUnit,
    ) -> Result<Self, Problem> {
        if let Some(format) = format {
            let bad = || {
                Problem::new(advise!(
                    "{TIME_FORMAT} {} is not in strftime notation",
                    quoted(format.as_bytes())
                ))
            };
            return Ok(Self::Dates(vec![items(format).ok_or_else(bad)?]));
        }
        let Some(first) = cells.clone().next().filter(|cell| notation.scaled(cell, 0).is_none())
        else {
            // Parts of a nanosecond would only take room from the times.
            return Ok(Self::Numbers(notation, decimals(cells, notation).min(9 - unit.decimals)));
        };
        let spellings = |date: &str| -> Vec<_> {
            let ends =
                TIMES.iter().flat_map(|time| ZONES.map(|zone| format!("{date}{time}{zone}")));
            let mut spellings: Vec<_> = ends.filter_map(|format| items(&format)).collect();
            // The first cell's spelling is tried first, as nearly all will share it.
            spellings.sort_by_key(|format| microseconds(first, format).is_none());
            spellings
        };
        let fits = |clock: &Self| cells.clone().all(|cell| clock.read(cell).is_ok());
        let mut fitting = DATES.into_iter().map(|date| Self::Dates(spellings(date))).filter(fits);
        let why = match (fitting.next(), fitting.next()) {
            (Some(clock), None) => return Ok(clock),
            (Some(_), Some(_)) => "could have the day or the month first",
            (None, _) => "is no number and no date that is known",
        };
        Err(Problem::new(advise!("the time {} {why}; see {TIME_FORMAT}", quoted(first))))
    }

    pub fn decimals(&self) -> u8 {
        match self {
            Self::Numbers(_, decimals) => *decimals,
            Self::Dates(_) | Self::Failed(_) => DATE_DECIMALS,
        }
    }

    /// The time in a column, without the text if it is stored as a number or an instant.
    #[inline(always)]
    pub fn read_in(&self, row: &impl Fields, column: usize) -> Result<u64, Problem> {
        let stored = match self {
            Self::Numbers(_, decimals) => {
                row.whole(column).and_then(|time| time.checked_mul(10_u64.pow((*decimals).into())))
            }
            Self::Dates(_) => row.microseconds(column),
            Self::Failed(_) => None,
        };
        match stored {
            Some(time) => Ok(time),
            None => self.read(row.expect(column, "time")?),
        }
    }

    #[inline(always)]
    pub fn read(&self, cell: &[u8]) -> Result<u64, Problem> {
        match self {
            Self::Numbers(notation, decimals) => {
                notation.check_fraction("time", cell)?;
                notation.scaled(cell, *decimals)
            }
            Self::Dates(formats) => formats.iter().find_map(|format| microseconds(cell, format)),
            Self::Failed(problem) => return Err(problem.clone()),
        }
        .ok_or_else(|| {
            bad_field("time", cell, &advise!("one like those above it, or {TIME_COLUMN}=none"))
        })
    }
}

/// How many decimals of a time to keep. Later rows may have a fraction where the first have none,
/// so six decimals are kept, or nine if they are seen, unless that would leave the times too little
/// room to grow.
fn decimals<'a>(cells: impl Iterator<Item = &'a [u8]> + Clone, notation: Notation) -> u8 {
    let largest = cells.clone().filter_map(|cell| notation.scaled(cell, 0)).max().unwrap_or(0);
    let finer = cells.filter_map(|cell| notation.scaled(cell, 9)).any(|nanos| nanos % 1000 != 0);
    let fits = |decimals: &u8| largest.checked_mul(8 * 10_u64.pow(u32::from(*decimals))).is_some();
    [if finer { 9 } else { 6 }, 6, 3].into_iter().find(fits).unwrap_or(0)
}
