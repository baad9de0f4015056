//! The logs of web servers and proxies. Each dialect has a file, and they share the rules here.

mod common;
mod squid;
mod w3c;

use super::{Fit, Format, Plan, Reading, Sample};
use crate::request::UNKNOWN_SIZE;
use crate::tally::Passed;
use crate::text::size_or_unknown;
use crate::{Columns, Key, Problem, Records, Request};

pub const FORMAT: Format = Format {
    name: "access-log",
    summary: "a web server's or proxy's log: common, combined, Squid or W3C",
    layout: "A GET that was answered with 200, 206 or 304 is a request; other lines are skipped \
             and counted. The key is the target with its query, after the host where the log has \
             one. The size is the bytes sent, and unknown for a 304.",
    example: "192.0.2.7 - - [03/Feb/2026:10:00:01 +0000] \"GET /a?b=1 HTTP/1.1\" 200 512\n\
              192.0.2.8 - - [03/Feb/2026:10:00:02 +0000] \"GET /a?b=1 HTTP/1.1\" 304 0\n",
    hints: &[],
    fit: |sample| {
        let is_w3c = w3c::first_layout(sample).is_some();
        Fit::Certain
            .when(is_w3c || sample.parses_as(&common::Common) || sample.parses_as(&squid::Squid))
    },
    reading: Reading::Parsed(plan),
};

const COLUMNS: Columns = Columns { sizes: true, ..Columns::KEYS };

fn plan(sample: &Sample<'_>) -> Result<Plan, Problem> {
    Ok(match w3c::first_layout(sample) {
        Some(layout) => layout.plan(),
        None if sample.parses_as(&squid::Squid) => {
            Plan::lines(squid::Squid, COLUMNS).timed(3).with_detail("Squid")
        }
        None => Plan::lines(common::Common, COLUMNS).timed(0).with_detail("common or combined"),
    })
}

/// What a line says, in any dialect.
struct Exchange<'a> {
    method: &'a [u8],
    status: &'a [u8],
    /// The key is these end to end.
    key: [&'a [u8]; 4],
    bytes_sent: &'a [u8],
}

impl Exchange<'_> {
    /// `time` is called only if the run needs it.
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

/// Unix time from a date and the time of day as `10:00:01`.
fn unix_seconds(year: u64, month: u64, day: u64, clock: &[u8]) -> Option<u64> {
    let [hour, minute, second] = [0, 3, 6].map(|at| crate::text::decimal(clock.get(at..at + 2)?));
    let date = chrono::NaiveDate::from_ymd_opt(year as i32, month as u32, day as u32)?;
    let midnight = u64::try_from(date.and_hms_opt(0, 0, 0)?.and_utc().timestamp()).ok()?;
    Some(midnight + 3600 * hour? + 60 * minute? + second?)
}
