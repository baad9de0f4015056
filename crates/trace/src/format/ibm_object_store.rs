//! The traces of IBM's cloud object store.

use super::{Fit, Format, LineFormat, Plan, Reading};
use crate::request::UNKNOWN_SIZE;
use crate::tally::Passed;
use crate::text::{Words, bad_field, size_or_unknown, whole};
use crate::{Columns, Key, Op, Problem, Records, Request};

pub const FORMAT: Format = Format {
    name: "ibm-object-store",
    summary: "IBM's cloud object store traces",
    layout: "Time in milliseconds, REST.GET.OBJECT (or PUT, DELETE, HEAD or COPY), a key, then \
             perhaps the object's size and a byte range. A request is for the whole object. HEAD \
             and COPY are skipped and counted.",
    example: "12 REST.PUT.OBJECT 5be0a1f2c3d4e5f6 8000\n\
              1040 REST.GET.OBJECT 5be0a1f2c3d4e5f6 8000 0 3999\n",
    hints: &[],
    fit: |sample| Fit::Certain.when(sample.parses_as(&ObjectStore)),
    reading: Reading::Parsed(|_| {
        Ok(Plan::lines(ObjectStore, Columns { deletes: true, ..Columns::REQUESTS }).timed(3))
    }),
};

struct ObjectStore;

impl LineFormat for ObjectStore {
    #[inline(always)]
    fn parse_line(&self, line: &[u8], out: &mut Records) -> Result<(), Problem> {
        let (mut words, wanted) = (Words(line), out.shape.columns);
        let (time, verb) = (words.expect("time")?, words.expect("operation")?);
        let op = match verb {
            b"REST.GET.OBJECT" => Some(Op::Read),
            b"REST.PUT.OBJECT" => Some(Op::Write),
            b"REST.DELETE.OBJECT" => Some(Op::Delete),
            b"REST.HEAD.OBJECT" | b"REST.COPY.OBJECT" => None,
            _ => return Err(bad_field("the operation", verb, "one such as REST.GET.OBJECT")),
        };
        let key = Key::of_text(words.expect("key")?);
        let time = if wanted.times || time[0] == b'#' { whole("time", time)? } else { 0 };
        let Some(op) = op else {
            out.pass_over(Passed::Skipped, 1);
            return Ok(());
        };
        let size = words.next().filter(|_| wanted.sizes);
        let size = size.map_or(Ok(UNKNOWN_SIZE), |size| size_or_unknown("size", size))?;
        out.push(Request { size, time, op, ..Request::bare(key) })
    }
}
