//! Lines, fields and numbers, shared by the text formats.

mod fields;
mod lines;
mod numbers;
mod printable;
mod walk;

pub(crate) use fields::{Words, bad_field, hex, missing_field, scaled, whole};
pub(crate) use lines::{LineFormat, Lines, check_no_nul, last_line_end, lines};
pub(crate) use numbers::{canonical_decimal, decimal, fixed_point};
pub use printable::{printable, quoted};
pub(crate) use walk::walk_lines;

pub(crate) const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";
