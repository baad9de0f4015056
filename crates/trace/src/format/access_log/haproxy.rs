//! HAProxy's HTTP log, with or without what syslog puts in front.

use memchr::{memchr, memmem};
use missmark_message::units::counted;

use super::host::is_host;
use super::{Exchange, dates, method_and_target};
use crate::format::{LineFormat, Sample};
use crate::oddities::Oddity;
use crate::tally::Passed;
use crate::text::{Words, bad_field, decimal, missing_field};
use crate::{Problem, Records};

/// A line this long may have been cut. HAProxy cuts at 1024 bytes, of which syslog may have
/// rewritten the first.
const CUT_LINE_BYTES: usize = 900;

const CUT_TARGET: Oddity = Oddity {
    name: "cut target",
    warning: |count, _| {
        format!(
            "HAProxy cut off the target of {}, so different objects may share a key; \
             raise `len` in its `log` line",
            counted(count, "request")
        )
    },
};

#[derive(Default)]
pub struct Haproxy {
    /// Which of the captured request headers is the host. The log does not name them.
    host: Option<usize>,
    /// Whether URLs lose their host. HTTP/2 logs whole URLs and HTTP/1 only paths. Without a
    /// captured host, one object has one key only if the URLs are cut down to paths.
    keeps_only_paths: bool,
}

struct Line<'a> {
    date: &'a [u8],
    status: &'a [u8],
    bytes_sent: &'a [u8],
    captured: &'a [u8],
    request: &'a [u8],
    is_cut: bool,
}

impl<'a> Line<'a> {
    /// Parses a line; `None` for a TCP connection, or one that failed before its request.
    #[inline(always)]
    fn of(line: &'a [u8]) -> Result<Option<Self>, Problem> {
        let (_, date, rest) = dates::around_date(line).ok_or_else(|| missing_field("[date]"))?;
        let mut words = Words(rest);
        let frontend = words.expect("frontend")?;
        if frontend.ends_with(b":") && frontend.contains(&b'/') {
            return Ok(None);
        }
        words.expect("server")?;
        let timers = words.expect("timers")?;
        let is_numeric = timers.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'/' | b'-' | b'+'));
        match timers.iter().filter(|&&byte| byte == b'/').count() {
            2 if is_numeric => return Ok(None),
            4 if is_numeric => {}
            _ => return Err(bad_field("the timers", timers, "five, like 0/0/1/7/8")),
        }
        let (status, size) = (words.expect("status")?, words.expect("size")?);
        // Quotes and braces inside a field are escaped.
        let open = memchr(b'"', words.0).ok_or_else(|| missing_field("\"request\""))?;
        let (before, request) = (&words.0[..open], &words.0[open + 1..]);
        let close = memchr(b'"', request);
        if close.is_none() && line.len() < CUT_LINE_BYTES {
            return Err(missing_field("request's closing quote"));
        }
        Ok(Some(Self {
            date,
            status,
            // With `option logasap` the line is written before the body is sent.
            bytes_sent: if size.starts_with(b"+") { b"-" } else { size },
            captured: before.split(|byte| matches!(byte, b'{' | b'}')).nth(1).unwrap_or_default(),
            request: &request[..close.unwrap_or(request.len())],
            is_cut: close.is_none(),
        }))
    }

    fn header(&self, nth: usize) -> Option<&'a [u8]> {
        self.captured.split(|&byte| byte == b'|').nth(nth)
    }
}

impl Haproxy {
    pub fn of(sample: &Sample<'_>) -> Self {
        let lines: Vec<_> = sample.lines().filter_map(|line| Line::of(line).ok()?).collect();
        let headers = |nth| lines.iter().filter_map(move |line| line.header(nth));
        let filled = |nth| headers(nth).filter(|header| !header.is_empty());
        let host = (0..)
            .take_while(|&nth| headers(nth).next().is_some())
            .find(|&nth| 2 * filled(nth).filter(|it| is_host(it)).count() > filled(nth).count());
        let has_path = |line: &Line<'_>| method_and_target(line.request).1.starts_with(b"/");
        Self { host, keeps_only_paths: host.is_none() && lines.iter().any(has_path) }
    }

    pub fn detail(&self) -> String {
        match self.host {
            Some(nth) => format!("HAProxy; captured header {} is the host", nth + 1),
            None if self.keeps_only_paths => "HAProxy; no host is captured".to_owned(),
            None => "HAProxy".to_owned(),
        }
    }
}

/// The host and the rest of a whole URL.
fn split_url(target: &[u8]) -> Option<(&[u8], &[u8])> {
    let rest = target.strip_prefix(b"https://").or_else(|| target.strip_prefix(b"http://"))?;
    Some(rest.split_at(memchr(b'/', rest)?))
}

impl LineFormat for Haproxy {
    #[inline(always)]
    fn parse_line(&self, line: &[u8], out: &mut Records) -> Result<(), Problem> {
        let Some(line) = Line::of(line)? else {
            out.pass_over(Passed::Skipped, 1);
            return Ok(());
        };
        let Line { date, status, bytes_sent, .. } = line;
        let (method, target) = method_and_target(line.request);
        let captured = self.host.and_then(|nth| line.header(nth)).unwrap_or_default();
        let (host, path) = split_url(target).unwrap_or((captured, target));
        let key = [if self.keeps_only_paths { &[] } else { host }, path, &[], &[]];
        let millis = date.get(21..24).and_then(decimal).filter(|_| date[20] == b'.').unwrap_or(0);
        let time = || Ok(1000 * dates::bracketed_seconds(date)? + millis);
        let oddity = line.is_cut.then_some(CUT_TARGET);
        Exchange { method, status, key, bytes_sent }.push_odd(oddity, time, out)
    }

    /// HAProxy's notices go to the same log.
    fn is_comment(&self, line: &[u8]) -> bool {
        let marks = ["haproxy[", "[NOTICE]", "[WARNING]", "[ALERT]", "Proxy ", "Server "];
        let is_marked = marks.iter().any(|mark| memmem::find(line, mark.as_bytes()).is_some());
        line.starts_with(b"#") || (is_marked && dates::around_date(line).is_none())
    }
}
