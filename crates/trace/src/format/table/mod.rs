//! What all delimited formats share: tables as spreadsheets and scripts save them.

mod dates;
mod dialect;
mod numbers;
mod ops;
mod positional;
mod rows;
mod scan;
mod split;

pub use dates::Clock;
pub use dialect::{Dialect, plain_name};
pub use numbers::{Notation, is_number};
pub use ops::OpSpelling;
pub use positional::{read_or_write, volume};
pub use rows::{Fields, RowFormat, parses_as, plan};
