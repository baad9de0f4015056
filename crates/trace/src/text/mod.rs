//! Lines, fields and numbers, shared by the text formats.

mod fields;
mod lines;
mod numbers;

pub(crate) use fields::{
    Words, bad_field, hex, is_unknown, missing_field, scaled, size_or_unknown, whole,
};
pub(crate) use lines::{check_no_nul, find_near, last_line_end, lines};
pub use missmark_message::{printable, quoted};
pub(crate) use numbers::{canonical_decimal, decimal, fixed_point};

pub(crate) const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";
