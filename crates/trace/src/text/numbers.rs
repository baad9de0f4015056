//! Numbers in text, eight digits at a time.

const ZEROS: u64 = 0x3030_3030_3030_3030;

/// The value of eight ASCII digits, the first in the lowest byte.
#[inline(always)]
fn eight_digits(word: u64) -> Option<u64> {
    let digits = word.wrapping_sub(ZEROS);
    if (digits | word.wrapping_add(0x4646_4646_4646_4646)) & 0x8080_8080_8080_8080 != 0 {
        return None;
    }
    let pairs = (digits * 10 + (digits >> 8)) & 0x00ff_00ff_00ff_00ff;
    let quads = (pairs * 100 + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
    Some((quads & 0xffff) * 10_000 + (quads >> 32))
}

/// The value of the first `count` (1 to 8) digits of `word`.
#[inline(always)]
fn leading_digits(word: u64, count: usize) -> Option<u64> {
    let padding = 64 - 8 * count as u32;
    eight_digits(word << padding | ZEROS & !(u64::MAX << padding))
}

/// A whole number made of digits alone.
#[inline(always)]
pub fn decimal(text: &[u8]) -> Option<u64> {
    const E8: u64 = 100_000_000;
    let len = text.len();
    let word = |at: usize| text[at..].first_chunk().map(|bytes| u64::from_le_bytes(*bytes));
    match len {
        0 => None,
        1..=3 => {
            let byte = |at: usize| u64::from(text[at]) << (8 * at);
            leading_digits(byte(0) | byte(len / 2) | byte(len - 1), len)
        }
        4..=8 => {
            let low = u64::from(u32::from_le_bytes(*text.first_chunk()?));
            let high = u64::from(u32::from_le_bytes(*text.last_chunk()?));
            leading_digits(low | high << (8 * (len - 4)), len)
        }
        9..=16 => Some(leading_digits(word(0)?, len - 8)? * E8 + eight_digits(word(len - 8)?)?),
        17..=24 => {
            let low = eight_digits(word(len - 16)?)? * E8 + eight_digits(word(len - 8)?)?;
            leading_digits(word(0)?, len - 16)?.checked_mul(E8 * E8)?.checked_add(low)
        }
        _ => None,
    }
}

/// A number that prints back as the same text, so that it can stand for that text as a key.
#[inline(always)]
pub fn canonical_decimal(text: &[u8]) -> Option<u64> {
    match text {
        [b'1'..=b'9', ..] | [b'0'] => decimal(text),
        _ => None,
    }
}

/// A number with an optional fraction, times `10^decimals`. Further digits are dropped.
#[inline]
pub fn fixed_point(text: &[u8], decimals: u8) -> Option<u64> {
    let scale = |digits: usize| 10_u64.checked_pow(digits as u32);
    let decimals = usize::from(decimals);
    let Some(point) = text.iter().position(|&byte| byte == b'.') else {
        return decimal(text)?.checked_mul(scale(decimals)?);
    };
    let (whole, fraction) = (&text[..point], &text[point + 1..]);
    let (kept, dropped) = fraction.split_at(fraction.len().min(decimals));
    if text.len() == 1 || !dropped.iter().all(u8::is_ascii_digit) {
        return None;
    }
    let or_zero = |digits: &[u8]| if digits.is_empty() { Some(0) } else { decimal(digits) };
    let fraction = or_zero(kept)? * scale(decimals - kept.len())?;
    or_zero(whole)?.checked_mul(scale(decimals)?)?.checked_add(fraction)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_length_and_every_stray_byte_agrees_with_the_standard_parser() {
        for digits in ["18446744073709551615", "18446744073709551616", "000099999999999999999999"] {
            for len in 1..=digits.len() {
                let text = &digits[..len];
                assert_eq!(decimal(text.as_bytes()), text.parse().ok(), "{text}");
                for at in 0..len {
                    for stray in (0..=255_u8).filter(|byte| !byte.is_ascii_digit()) {
                        let mut bytes = text.as_bytes().to_vec();
                        bytes[at] = stray;
                        assert_eq!(decimal(&bytes), None, "{bytes:?}");
                    }
                }
            }
        }
    }

    #[test]
    fn only_the_shortest_spelling_is_canonical() {
        assert_eq!(canonical_decimal(b"0"), Some(0));
        assert_eq!(canonical_decimal(b"10"), Some(10));
        assert_eq!(canonical_decimal(b"010"), None);
    }

    #[test]
    fn fractions_are_scaled() {
        assert_eq!(fixed_point(b"1.25", 3), Some(1250));
        assert_eq!(fixed_point(b"7", 3), Some(7000));
        assert_eq!(fixed_point(b".123456", 3), Some(123));
        assert_eq!(fixed_point(b".", 3), None);
        assert_eq!(fixed_point(b"1.2345x", 3), None);
    }
}
