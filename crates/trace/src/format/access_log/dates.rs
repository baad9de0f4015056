//! The ways in which logs spell a moment.

use crate::Problem;
use crate::text::{bad_field, decimal};

/// Unix time from a date and the time of day as `10:00:01`.
pub fn unix_seconds(year: u64, month: u64, day: u64, clock: &[u8]) -> Option<u64> {
    let [hour, minute, second] = [0, 3, 6].map(|at| decimal(clock.get(at..at + 2)?));
    let date = chrono::NaiveDate::from_ymd_opt(year as i32, month as u32, day as u32)?;
    let midnight = u64::try_from(date.and_hms_opt(0, 0, 0)?.and_utc().timestamp()).ok()?;
    Some(midnight + 3600 * hour? + 60 * minute? + second?)
}

/// Microseconds from a date as RFC 3339 spells it.
pub fn iso_micros(date: &[u8]) -> Result<u64, Problem> {
    let parsed =
        str::from_utf8(date).ok().and_then(|it| chrono::DateTime::parse_from_rfc3339(it).ok());
    (parsed.and_then(|date| date.timestamp_micros().try_into().ok()))
        .ok_or_else(|| bad_field("the date", date, "one like 2026-02-03T10:00:01Z"))
}

/// Seconds from what stands in a line's brackets. A date without a zone is taken for UTC.
pub fn bracketed_seconds(date: &[u8]) -> Result<u64, Problem> {
    if date.get(4) == Some(&b'-') {
        return Ok(iso_micros(date)? / 1_000_000);
    }
    common_seconds(date)
        .ok_or_else(|| bad_field("the date", date, "one like 03/Feb/2026:10:00:01 +0000"))
}

fn common_seconds(date: &[u8]) -> Option<u64> {
    const MONTHS: &[u8; 36] = b"JanFebMarAprMayJunJulAugSepOctNovDec";
    let month = MONTHS.chunks(3).position(|name| Some(name) == date.get(3..6))? as u64 + 1;
    let (day, year) = (decimal(date.get(..2)?)?, decimal(date.get(7..11)?)?);
    let local = unix_seconds(year, month, day, date.get(12..20)?)?;
    let [.., b' ', sign @ (b'+' | b'-'), a, b, c, d] = *date else { return Some(local) };
    let offset = 3600 * decimal(&[a, b])? + 60 * decimal(&[c, d])?;
    if sign == b'+' { local.checked_sub(offset) } else { Some(local + offset) }
}

/// What comes before the first `[03/Feb/2026:…]` of a line, that date, and what follows.
#[inline(always)]
pub fn around_date(line: &[u8]) -> Option<(&[u8], &[u8], &[u8])> {
    let is_date =
        |&at: &usize| matches!(line[at + 1..], [_, _, b'/', _, _, _, b'/', _, _, _, _, b':', ..]);
    let open = memchr::memchr_iter(b'[', line).find(is_date)?;
    let close = open + memchr::memchr(b']', &line[open..])?;
    Some((&line[..open], &line[open + 1..close], &line[close + 1..]))
}
