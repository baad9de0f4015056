//! Amazon S3's server access log.

use memchr::memchr_iter;

use super::{Exchange, dates, is_status, method_and_target};
use crate::format::LineFormat;
use crate::text::{Words, bad_field, missing_field};
use crate::{Problem, Records};

pub struct S3;

impl LineFormat for S3 {
    #[inline(always)]
    fn parse_line(&self, line: &[u8], out: &mut Records) -> Result<(), Problem> {
        let (owner_and_bucket, date, rest) =
            dates::around_date(line).ok_or_else(|| missing_field("[date]"))?;
        let bucket = Words(owner_and_bucket).last().unwrap_or_default();
        let mut words = Words(rest);
        // The client, the requester and the request's id come first.
        let operation = words.nth(3).ok_or_else(|| missing_field("operation"))?;
        if !operation[0].is_ascii_uppercase() || !operation.contains(&b'.') {
            return Err(bad_field("the operation", operation, "one like REST.GET.OBJECT"));
        }
        let object = words.expect("key")?;
        let (request, mut words) =
            around_request(words.0.trim_ascii_start()).ok_or_else(|| missing_field("status"))?;
        let status = words.expect("status")?;
        words.expect("error code")?;
        let bytes_sent = words.expect("bytes sent")?;
        words.expect("object size")?;
        let (method, target) = method_and_target(request);
        let key = [bucket, path_in_bucket(target, bucket, object), &[], &[]];
        Exchange { method, status, key, bytes_sent }.push(|| dates::bracketed_seconds(date), out)
    }
}

/// The target without its bucket. A client names that in the path or in the host, and means the
/// same object.
#[inline(always)]
fn path_in_bucket<'a>(target: &'a [u8], bucket: &[u8], object: &[u8]) -> &'a [u8] {
    let starts_with_bucket =
        |path: &[u8]| path.starts_with(bucket) && path.get(bucket.len()) == Some(&b'/');
    let Some(path) = target.strip_prefix(b"/").filter(|it| starts_with_bucket(it)) else {
        return target;
    };
    let rest = &path[bucket.len()..];
    // The object may itself lie in a folder that is named like the bucket.
    if starts_with_bucket(object) && !starts_with_bucket(&rest[1..]) { target } else { rest }
}

/// The request, which is a bare `-` for the reading half of a copy, and the words after it.
#[inline(always)]
fn around_request(text: &[u8]) -> Option<(&[u8], Words<'_>)> {
    if let Some(rest) = text.strip_prefix(b"- ") {
        return Some((&[], Words(rest)));
    }
    let text = text.strip_prefix(b"\"")?;
    memchr_iter(b'"', text).find_map(|quote| {
        let words = Words(text[quote + 1..].strip_prefix(b" ")?);
        is_status(words.clone().next()?).then_some((&text[..quote], words))
    })
}
