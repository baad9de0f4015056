//! Memory that Python's libraries own and lend. All of the crate's `unsafe` is here.
#![allow(unsafe_code)]

mod arrays;
mod arrow_stream;

pub use arrays::Arrays;
pub use arrow_stream::table_of;
