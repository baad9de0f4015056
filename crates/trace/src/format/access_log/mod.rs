//! The logs of web servers and proxies. Each dialect has a file, and they share the rules here.

mod common;
mod dates;
mod elb;
mod haproxy;
mod host;
mod s3;
mod squid;
mod w3c;
mod zeek_json;

pub(super) use zeek_json::is_zeek_json;

use super::{Fit, Format, Plan, Reading, Sample};
use crate::oddities::Oddity;
use crate::request::UNKNOWN_SIZE;
use crate::tally::Passed;
use crate::text::{decimal, size_or_unknown};
use crate::{Columns, Key, Problem, Records, Request};

pub const FORMAT: Format = Format {
    name: "access-log",
    summary: "a web log: common, combined, Squid, W3C, S3, ELB, HAProxy or Zeek",
    layout: "A GET that was answered with 200, 206 or 304 is a request; other lines are skipped \
             and counted. The key is the target with its query, after the host where the log has \
             one. The size is the bytes sent, and unknown for a 304.",
    example: "192.0.2.7 - - [03/Feb/2026:10:00:01 +0000] \"GET /a?b=1 HTTP/1.1\" 200 512\n\
              192.0.2.8 - - [03/Feb/2026:10:00:02 +0000] \"GET /a?b=1 HTTP/1.1\" 304 0\n",
    hints: &[],
    fit: |sample| Fit::Certain.when(recognise(sample).is_some()),
    reading: Reading::Parsed(|sample| Ok(recognise(sample).unwrap_or_else(common_plan))),
};

const COLUMNS: Columns = Columns { sizes: true, ..Columns::KEYS };

fn common_plan() -> Plan {
    Plan::lines(common::Common, COLUMNS).timed(0).with_detail("common or combined")
}

/// The plan for the sample's dialect, if it is in any.
fn recognise(sample: &Sample<'_>) -> Option<Plan> {
    Some(if let Some(layout) = w3c::first_layout(sample) {
        layout.plan()
    } else if sample.parses_as(&squid::Squid) {
        Plan::lines(squid::Squid, COLUMNS).timed(3).with_detail("Squid")
    } else if sample.parses_as(&common::Common) {
        common_plan()
    } else if sample.parses_as(&s3::S3) {
        Plan::lines(s3::S3, COLUMNS).timed(0).with_detail("S3")
    } else if sample.parses_as(&elb::Elb) {
        Plan::lines(elb::Elb, COLUMNS).timed(6).with_detail("AWS load balancer")
    } else if sample.parses_as(&haproxy::Haproxy::default()) {
        let haproxy = haproxy::Haproxy::of(sample);
        let detail = haproxy.detail();
        Plan::lines(haproxy, COLUMNS).timed(3).with_detail(detail)
    } else if is_zeek_json(sample) {
        Plan::lines(zeek_json::ZeekJson, COLUMNS).timed(6).with_detail("Zeek, as JSON")
    } else {
        return None;
    })
}

/// The first two parts of `GET /a HTTP/1.1`. The target may hold spaces, and the version be absent.
#[inline(always)]
fn method_and_target(request: &[u8]) -> (&[u8], &[u8]) {
    let (method, target) = request.split_at(memchr::memchr(b' ', request).unwrap_or(request.len()));
    let target = match target.iter().rposition(|&byte| byte == b' ') {
        Some(space @ 1..) if target[space..].starts_with(b" HTTP/") => &target[..space],
        _ => target,
    };
    (method, target.trim_ascii())
}

#[inline(always)]
fn is_status(word: &[u8]) -> bool {
    word == b"-" || (word.len() == 3 && decimal(word).is_some())
}

/// The host to put before a target. A request to a proxy has it in the target already.
#[inline(always)]
fn host_for<'a>(target: &[u8], host: &'a [u8]) -> &'a [u8] {
    if target.starts_with(b"http://") || target.starts_with(b"https://") { &[] } else { host }
}

/// What a line says, in any dialect.
struct Exchange<'a> {
    method: &'a [u8],
    status: &'a [u8],
    /// The parts of the key, which are joined end to end.
    key: [&'a [u8]; 4],
    bytes_sent: &'a [u8],
}

impl Exchange<'_> {
    /// Does a [`Self::push`], and notes an oddity that matters only if the line is a request.
    #[inline(always)]
    fn push_odd(
        self,
        oddity: Option<Oddity>,
        time: impl FnOnce() -> Result<u64, Problem>,
        out: &mut Records,
    ) -> Result<(), Problem> {
        let before = out.len();
        self.push(time, out)?;
        if let Some(oddity) = oddity.filter(|_| out.len() > before) {
            out.remark_on_last(oddity, String::new());
        }
        Ok(())
    }

    /// Adds the line's request, if it is one. `time` is called only if the run needs it.
    #[inline(always)]
    fn push(
        self,
        time: impl FnOnce() -> Result<u64, Problem>,
        out: &mut Records,
    ) -> Result<(), Problem> {
        let is_answered = matches!(self.status, b"200" | b"206" | b"304");
        if self.method != b"GET" || !is_answered || self.key[1].is_empty() {
            out.pass_over(Passed::Skipped, 1);
            return Ok(());
        }
        let wanted = out.shape.columns;
        let size = match wanted.sizes && self.status != b"304" {
            true => size_or_unknown("the size", self.bytes_sent)?,
            false => UNKNOWN_SIZE,
        };
        let time = if wanted.times { time()? } else { 0 };
        let push = |key: &[u8], out: &mut Records| {
            out.push(Request { size, time, ..Request::bare(Key::of_text(key)) })
        };
        match self.key {
            [[], target, [], []] => push(target, out),
            parts => out.with_scratch(|key, out| {
                parts.iter().for_each(|part| key.extend_from_slice(part));
                push(key, out)
            }),
        }
    }
}
