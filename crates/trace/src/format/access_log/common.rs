//! The common and combined log formats of Apache, nginx and Varnish.

use memchr::{memchr, memchr_iter};

use super::{Exchange, unix_seconds};
use crate::format::LineFormat;
use crate::text::{Words, bad_field, decimal, missing_field};
use crate::{Problem, Records};

pub struct Common;

impl LineFormat for Common {
    #[inline(always)]
    fn parse_line(&self, line: &[u8], out: &mut Records) -> Result<(), Problem> {
        let (client, date, rest) =
            around_date(line).ok_or_else(|| missing_field("[date] \"request\""))?;
        let (request, status, bytes_sent) =
            around_status(rest).ok_or_else(|| missing_field("status and size"))?;
        let (method, target) = request.split_at(memchr(b' ', request).unwrap_or(request.len()));
        let target = match target.iter().rposition(|&byte| byte == b' ') {
            Some(space @ 1..) if target[space..].starts_with(b" HTTP/") => &target[..space],
            _ => target,
        };
        let target = target.trim_ascii();
        let host = if target.starts_with(b"/") { virtual_host(client) } else { &[] };
        let time = || {
            seconds(date)
                .ok_or_else(|| bad_field("the date", date, "one like 03/Feb/2026:10:00:01 +0000"))
        };
        Exchange { method, status, key: [host, target, &[], &[]], bytes_sent }.push(time, out)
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
        let is_status = status == b"-" || (status.len() == 3 && decimal(status).is_some());
        let is_size = matches!(size, b"-" | b"-1") || decimal(size).is_some();
        let is_last = || memchr(b'"', words.0).is_none();
        (is_status && is_size && (escapes % 2 == 0 || is_last())).then_some((
            &text[..quote],
            status,
            size,
        ))
    })
}

/// Apache's `vhost_combined` puts the host before the client, its identity and its user.
#[inline(always)]
fn virtual_host(before_date: &[u8]) -> &[u8] {
    let mut words = Words(before_date);
    match [(); 5].map(|()| words.next()) {
        [Some(host), Some(client), Some(_), Some(_), None]
            if !host.ends_with(b",") && client.iter().any(|byte| b".:".contains(byte)) =>
        {
            host
        }
        _ => &[],
    }
}

fn seconds(date: &[u8]) -> Option<u64> {
    const MONTHS: &[u8; 36] = b"JanFebMarAprMayJunJulAugSepOctNovDec";
    if date.get(4) == Some(&b'-') {
        let date = chrono::DateTime::parse_from_rfc3339(str::from_utf8(date).ok()?).ok()?;
        return date.timestamp().try_into().ok();
    }
    let month = MONTHS.chunks(3).position(|name| Some(name) == date.get(3..6))? as u64 + 1;
    let (day, year) = (decimal(date.get(..2)?)?, decimal(date.get(7..11)?)?);
    let local = unix_seconds(year, month, day, date.get(12..20)?)?;
    let [.., b' ', sign @ (b'+' | b'-'), a, b, c, d] = *date else { return Some(local) };
    let offset = 3600 * decimal(&[a, b])? + 60 * decimal(&[c, d])?;
    if sign == b'+' { local.checked_sub(offset) } else { Some(local + offset) }
}
