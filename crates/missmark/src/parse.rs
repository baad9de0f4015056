//! Values as people write them, so that every front end takes the same spellings.

use std::num::NonZeroU64;

use missmark_message::quoted;
use missmark_policy::quantity;
use missmark_replay::refusal;

use crate::cpu::{CodeUnit, LevelName, Prefetcher};
use crate::size::LARGEST;
use crate::{DecimalMark, Error, Measure, Ops, Pattern, Percentile, Writes};

fn expected(text: &str, what: &str) -> Error {
    refusal!(InvalidValue, "{} is not {what}", quoted(text.as_bytes()))
}

fn one_of<T: Copy>(
    text: &str,
    choices: impl IntoIterator<Item = (&'static str, T)>,
) -> Result<T, Error> {
    let choices: Vec<_> = choices.into_iter().collect();
    let names = || choices.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", ");
    let found = choices.iter().find(|(name, _)| text.eq_ignore_ascii_case(name));
    found.map(|(_, value)| *value).ok_or_else(|| expected(text, &format!("one of {}", names())))
}

/// An amount of bytes, at least 1.
///
/// ```
/// assert_eq!(missmark::parse::bytes("1.5KiB")?.get(), 1536);
/// # Ok::<(), missmark::Error>(())
/// ```
pub fn bytes(text: &str) -> Result<NonZeroU64, Error> {
    let amount =
        quantity::bytes(text).filter(|&amount| amount <= LARGEST).and_then(NonZeroU64::new);
    amount.ok_or_else(|| expected(text, "an amount of bytes; write it as 4096, 512MiB or 1.5GB"))
}

/// Groups and their costs, as in `page=40,user=2.5`.
pub fn costs(text: &str) -> Result<Vec<(String, f64)>, Error> {
    let pair = |part: &str| {
        let (name, cost) = part.rsplit_once('=')?;
        let cost = cost.trim().parse().ok().filter(|it: &f64| it.is_finite() && *it >= 0.0)?;
        Some((name.trim().to_owned(), cost))
    };
    let what = "a group and a cost from 0, as in page=40";
    text.split(',').map(|part| pair(part).ok_or_else(|| expected(part, what))).collect()
}

/// One amount of bytes, or a range such as `100..1MiB`.
pub fn byte_range(text: &str) -> Result<(u64, u64), Error> {
    let (low, high) = text.split_once("..").unwrap_or((text, text));
    Ok((bytes(low)?.get(), bytes(high)?.get()))
}

/// An amount of bytes, or `none`.
pub fn block_size(text: &str) -> Result<Option<NonZeroU64>, Error> {
    if text.eq_ignore_ascii_case("none") { Ok(None) } else { bytes(text).map(Some) }
}

/// A count of at least 1, with optional underscores.
pub fn count(text: &str) -> Result<u64, Error> {
    let count = text.replace('_', "").parse().ok().filter(|&count| count > 0);
    count.ok_or_else(|| expected(text, "a whole number of at least 1, such as 1000000"))
}

/// A whole number from 0.
pub fn seed(text: &str) -> Result<u64, Error> {
    text.parse().map_err(|_| expected(text, "a whole number from 0"))
}

/// A share from 0 to 1, as `0.05` or `5%`.
pub fn share(text: &str) -> Result<f64, Error> {
    // Moving the point in the text keeps 30% and 0.3 the same number.
    let number = text.strip_suffix('%').map_or(text.to_owned(), |percent| format!("{percent}e-2"));
    let share = number.parse().ok().filter(|share| (0.0..=1.0).contains(share));
    share.ok_or_else(|| expected(text, "a share up to 1, such as 0.05 or 5%"))
}

/// One character, `tab` or `space`.
pub fn delimiter(text: &str) -> Result<u8, Error> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        b"space" => Ok(b' '),
        &[byte] if !b"\"\r\n".contains(&byte) => Ok(byte),
        _ => Err(expected(text, "one ASCII character other than a quote, or `tab` or `space`")),
    }
}

/// `point` or `comma`.
pub fn decimal_mark(text: &str) -> Result<DecimalMark, Error> {
    one_of(text, [("point", DecimalMark::Point), ("comma", DecimalMark::Comma)])
}

/// `all`, `read` or `write`.
pub fn ops(text: &str) -> Result<Ops, Error> {
    one_of(text, [("all", Ops::All), ("read", Ops::Read), ("write", Ops::Write)])
}

/// `back`, `through` or `around`.
pub fn writes(text: &str) -> Result<Writes, Error> {
    one_of(text, [("back", Writes::Back), ("through", Writes::Through), ("around", Writes::Around)])
}

/// An amount of bytes, which may be 0.
pub fn overhead(text: &str) -> Result<u64, Error> {
    quantity::bytes(text).ok_or_else(|| expected(text, "an amount of bytes; write it as 48 or 48B"))
}

/// A pattern by its name.
pub fn pattern(text: &str) -> Result<Pattern, Error> {
    one_of(text, Pattern::ALL.iter().map(|&pattern| (pattern.name(), pattern)))
}

/// `lines`, `cachegrind` or `cachelab`.
pub fn counting(text: &str) -> Result<crate::cpu::Counting, Error> {
    use crate::cpu::Counting::*;
    one_of(text, [("lines", Lines), ("cachegrind", Cachegrind), ("cachelab", Cachelab)])
}

/// A length of time above 0: `90` or `90s`, `10m`, `2h`.
pub fn duration(text: &str) -> Result<std::time::Duration, Error> {
    let micros = missmark_policy::quantity::Decimal::with_unit(text)
        .and_then(|(number, unit)| number.microseconds(if unit.is_empty() { "s" } else { &unit }));
    micros
        .filter(|&it| it > 0)
        .map(std::time::Duration::from_micros)
        .ok_or_else(|| expected(text, "a time above 0, such as 90s or 10m"))
}

/// `all`, `live` or `none`.
pub fn fill(text: &str) -> Result<crate::Fill, Error> {
    use crate::Fill;
    one_of(text, [("all", Fill::All), ("live", Fill::Live), ("none", Fill::None)])
}

/// `function`, `line`, `file`, `object` or `instruction`.
pub fn code_unit(text: &str) -> Result<CodeUnit, Error> {
    one_of(text, CodeUnit::ALL.iter().map(|&it| (it.name(), it)))
}

/// A level and its prefetcher, as in `l2:ip-stride`.
pub fn prefetch(text: &str) -> Result<(LevelName, Prefetcher), Error> {
    let (level, prefetcher) = (text.split_once(':')).ok_or_else(|| {
        expected(text, "a level and a prefetcher, such as l1d:next-line or l2:ip-stride")
    })?;
    Ok((
        one_of(level, LevelName::ALL.map(|it| (it.name(), it)))?,
        one_of(prefetcher, Prefetcher::ALL.iter().map(|&it| (it.name(), it)))?,
    ))
}

/// A percentage such as `10%` or `0.5%`, as a share. From 1 up, the sign may be left out.
pub fn percentage(text: &str) -> Result<f64, Error> {
    let percent = text.strip_suffix('%').unwrap_or(text).parse::<f64>().ok();
    // Without its sign, 0.1 could be a tenth of a percent or of the whole.
    let least = if text.ends_with('%') { 0.0 } else { 1.0 };
    let share =
        percent.filter(|percent| (least..1e6).contains(percent)).map(|percent| percent / 100.0);
    share.ok_or_else(|| expected(text, "a percentage, such as 10% or 0.5%"))
}

/// `time`, `instructions` or `callgrind`.
pub fn measure(text: &str) -> Result<Measure, Error> {
    use Measure::*;
    one_of(text, [("time", Time), ("instructions", Instructions), ("callgrind", Callgrind)])
}

/// `p50`, `p90`, `p99` or `p999`.
pub fn percentile(text: &str) -> Result<Percentile, Error> {
    one_of(&text.replace('.', ""), Percentile::ALL.iter().map(|&it| (it.name(), it)))
}
