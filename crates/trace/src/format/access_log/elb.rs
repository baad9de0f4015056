//! The access logs of AWS's application and classic load balancers.

use memchr::memchr_iter;

use super::{Exchange, dates, is_status, method_and_target};
use crate::format::LineFormat;
use crate::text::{bad_field, missing_field};
use crate::{Problem, Records};

pub struct Elb;

impl LineFormat for Elb {
    #[inline(always)]
    fn parse_line(&self, line: &[u8], out: &mut Records) -> Result<(), Problem> {
        let mut quotes = memchr_iter(b'"', line);
        let open = quotes.next().ok_or_else(|| missing_field("\"request\""))?;
        let close = (quotes.find(|&at| matches!(line[at + 1..], [] | [b' ', b'"', ..])))
            .ok_or_else(|| missing_field("request's closing quote"))?;
        // Counted from the request, the two kinds have the same fields.
        let mut words = line[..open].trim_ascii_end().rsplit(|&byte| byte == b' ');
        let [bytes_sent, _, _, status, _, _, _, _, client, _, date] =
            [(); 11].map(|()| words.next().unwrap_or_default());
        if !matches!(date, [_, _, _, _, b'-', .., b'Z']) || !client.contains(&b':') {
            return Err(Problem::new("the fields before the request are not a load balancer's"));
        }
        // A connection that was closed unanswered has the status 0.
        if !is_status(status) && status != b"0" {
            return Err(bad_field("the status", status, "three digits"));
        }
        let (method, url) = method_and_target(&line[open + 1..close]);
        Exchange { method, status, key: [&[], url, &[], &[]], bytes_sent }
            .push(|| dates::iso_micros(date), out)
    }
}
