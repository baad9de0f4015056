//! Squid's native log.

use super::Exchange;
use crate::format::LineFormat;
use crate::text::{Words, bad_field, scaled};
use crate::{Problem, Records};

pub struct Squid;

impl LineFormat for Squid {
    #[inline(always)]
    fn parse_line(&self, line: &[u8], out: &mut Records) -> Result<(), Problem> {
        let mut words = Words(line);
        let time = words.expect("time")?;
        if !time[0].is_ascii_digit() {
            return Err(bad_field("time", time, "a number"));
        }
        words.expect("duration")?;
        words.expect("client")?;
        let status = match words.expect("result")? {
            [b'A'..=b'Z', .., b'/', a, b, c] => [*a, *b, *c],
            [b'A'..=b'Z', .., b'/', b'0'] => *b"000",
            other => return Err(bad_field("the result", other, "one like TCP_MISS/200")),
        };
        let bytes_sent = words.expect("size")?;
        let (method, url) = (words.expect("method")?, words.expect("URL")?);
        let exchange = Exchange { method, status: &status, key: [&[], url, &[], &[]], bytes_sent };
        exchange.push(|| scaled("time", time, 3), out)
    }
}
