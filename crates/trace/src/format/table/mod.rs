//! What all delimited formats share: tables as spreadsheets and scripts save them.

mod chosen;
mod dates;
mod dialect;
mod header;
mod numbers;
mod ops;
mod positional;
mod roles;
mod rows;
mod scan;
mod split;
mod units;

pub use chosen::ChosenColumns;
pub use dates::Clock;
pub use dialect::{Cells, Dialect};
pub use numbers::{Notation, is_number};
pub use ops::{OpSpelling, access_word, keeps_ttl, op_word};
pub use positional::{has_extent_header, read_or_write, volume};
pub use roles::{is_usual_name, plain_name};
pub use rows::{Fields, RowFormat, misfits, parses_as, plan};
pub use split::needs_formula_guard;
