//! The common and combined log formats of Apache, nginx and Varnish.

use memchr::{memchr, memchr_iter};

use super::{Exchange, dates, host, is_status, method_and_target, squid};
use crate::format::LineFormat;
use crate::text::{Words, decimal, missing_field};
use crate::{Problem, Records};

pub struct Common;

impl LineFormat for Common {
    #[inline(always)]
    fn parse_line(&self, line: &[u8], out: &mut Records) -> Result<(), Problem> {
        let (client, date, rest) =
            around_date(line).ok_or_else(|| missing_field("[date] \"request\""))?;
        let (request, status, bytes_sent) =
            around_status(rest).ok_or_else(|| missing_field("status and size"))?;
        let (method, target) = method_and_target(request);
        // Squid can write this format too.
        let (host, oddity) = match target {
            [b'/', ..] => (host::before_date(client), None),
            url => (&[][..], squid::cut_query(url)),
        };
        let exchange = Exchange { method, status, key: [host, target, &[], &[]], bytes_sent };
        exchange.push_odd(oddity, || dates::bracketed_seconds(date), out)
    }
}

/// What comes before `[date] "`, the date, and what follows.
#[inline(always)]
fn around_date(line: &[u8]) -> Option<(&[u8], &[u8], &[u8])> {
    let close = memchr_iter(b']', line).find(|&at| line[at..].starts_with(b"] \""))?;
    let open = line[..close].iter().rposition(|&byte| byte == b'[')?;
    Some((&line[..open], &line[open + 1..close], &line[close + 3..]))
}

/// The request, the status and the size. A client can put anything into its request, and old
/// servers escape none of it, so it ends at the first bare quote that a status and a size follow.
#[inline(always)]
fn around_status(text: &[u8]) -> Option<(&[u8], &[u8], &[u8])> {
    memchr_iter(b'"', text).find_map(|quote| {
        let escapes = text[..quote].iter().rev().take_while(|&&byte| byte == b'\\').count();
        let mut words = Words(text[quote + 1..].strip_prefix(b" ")?);
        let (status, size) = (words.next()?, words.next()?);
        let is_size = matches!(size, b"-" | b"-1") || decimal(size).is_some();
        let is_last = || memchr(b'"', words.0).is_none();
        (is_status(status) && is_size && (escapes % 2 == 0 || is_last())).then_some((
            &text[..quote],
            status,
            size,
        ))
    })
}
