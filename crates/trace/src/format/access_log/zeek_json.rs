//! Zeek's `http.log` as JSON lines. Its tab-separated form names its fields as a W3C log does.

use std::borrow::Cow;

use serde::Deserialize;
use serde_json::value::RawValue;

use super::{Exchange, dates, host_for};
use crate::format::mooncake::bad_json;
use crate::format::{LineFormat, Sample};
use crate::text::scaled;
use crate::{Problem, Records};

pub struct ZeekJson;

pub fn is_zeek_json(sample: &Sample<'_>) -> bool {
    let has = |line, name: &str| memchr::memmem::find(line, name.as_bytes()).is_some();
    sample.records().next().is_some_and(|line| {
        line.starts_with(b"{") && has(line, "\"trans_depth\"") && has(line, "\"response_body_len\"")
    })
}

/// The fields of a line. Zeek leaves out what it did not see.
#[derive(Deserialize)]
struct Line<'a> {
    #[serde(borrow)]
    ts: &'a RawValue,
    #[serde(borrow, default)]
    method: Cow<'a, str>,
    #[serde(borrow, default)]
    host: Cow<'a, str>,
    #[serde(borrow, default)]
    uri: Cow<'a, str>,
    #[serde(borrow)]
    status_code: Option<&'a RawValue>,
    #[serde(borrow)]
    response_body_len: Option<&'a RawValue>,
}

/// A number's digits. Tools that pass a log on may turn `200` into `"200"` or `200.0`.
fn digits(number: Option<&RawValue>) -> &[u8] {
    let text = number.map_or("", RawValue::get).trim_matches('"');
    text.strip_suffix(".0").unwrap_or(text).as_bytes()
}

impl LineFormat for ZeekJson {
    fn parse_line(&self, line: &[u8], out: &mut Records) -> Result<(), Problem> {
        let line: Line<'_> = serde_json::from_slice(line).map_err(|error| bad_json(&error))?;
        let [status, bytes_sent] = [line.status_code, line.response_body_len].map(digits);
        let target = line.uri.as_bytes();
        let key = [host_for(target, line.host.as_bytes()), target, &[], &[]];
        let time = || match line.ts.get().as_bytes() {
            [b'"', date @ .., b'"'] => dates::iso_micros(date),
            // `JSON::TS_MILLIS` writes whole milliseconds.
            millis if millis.len() == 13 && !millis.contains(&b'.') => scaled("ts", millis, 3),
            seconds => scaled("ts", seconds, 6),
        };
        Exchange { method: line.method.as_bytes(), status, key, bytes_sent }.push(time, out)
    }
}
