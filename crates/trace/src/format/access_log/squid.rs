//! Squid's native log.

use missmark_message::units::counted;

use super::Exchange;
use crate::format::LineFormat;
use crate::oddities::Oddity;
use crate::text::{Words, bad_field, decimal, missing_field, scaled};
use crate::{Problem, Records};

const CUT_QUERY: Oddity = Oddity {
    name: "cut query",
    warning: |count, _| {
        format!(
            "the URL ends in \"?\" in {}: Squid cuts queries off, so different objects share a key \
             and there are too few misses; log with `strip_query_terms off`",
            counted(count, "request")
        )
    },
};

#[inline(always)]
pub fn cut_query(url: &[u8]) -> Option<Oddity> {
    url.ends_with(b"?").then_some(CUT_QUERY)
}

/// The status in a result such as `TCP_MISS/200`.
#[inline(always)]
fn status_of(result: &[u8]) -> Option<&[u8]> {
    match result {
        [b'A'..=b'Z', .., b'/', _, _, _] => Some(&result[result.len() - 3..]),
        [b'A'..=b'Z', .., b'/', b'0'] => Some(b"000"),
        _ => None,
    }
}

/// The time, the status and the words after it, where a container or syslog has put a prefix.
#[inline(never)]
fn after_prefix(line: &[u8]) -> Option<(&[u8], &[u8], Words<'_>)> {
    let mut words = Words(line);
    loop {
        let time = words.next()?;
        if let Some([b'.', _, _, _]) = time.get(10..) {
            decimal(&time[..10])?;
            return Some((time, status_of(words.nth(2)?)?, words));
        }
    }
}

pub struct Squid;

impl LineFormat for Squid {
    #[inline(always)]
    fn parse_line(&self, line: &[u8], out: &mut Records) -> Result<(), Problem> {
        let mut words = Words(line);
        let time = words.expect("time")?;
        let result = words.nth(2).ok_or_else(|| missing_field("result"))?;
        let (time, status, mut words) = match status_of(result) {
            Some(status) if time[0].is_ascii_digit() => (time, status, words),
            Some(_) => return Err(bad_field("time", time, "a number")),
            None => after_prefix(line)
                .ok_or_else(|| bad_field("the result", result, "one like TCP_MISS/200"))?,
        };
        let bytes_sent = words.expect("size")?;
        let (method, url) = (words.expect("method")?, words.expect("URL")?);
        let exchange = Exchange { method, status, key: [&[], url, &[], &[]], bytes_sent };
        exchange.push_odd(cut_query(url), || scaled("time", time, 3), out)
    }
}
