//! Lines, fields and numbers, shared by the text formats.

mod lines;
mod numbers;
mod printable;

pub(crate) use lines::{LineFormat, Lines, last_line_end, lines};
pub(crate) use numbers::{canonical_decimal, decimal, fixed_point};
pub use printable::{printable, quoted};
