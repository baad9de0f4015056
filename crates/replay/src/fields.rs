//! Results as flat rows.

use serde_json::{Map, Value};

/// A flat row of results, under the names that the command's JSON has.
pub type Fields = Map<String, Value>;

/// Builds [`Fields`] from names and values, in order.
#[macro_export]
macro_rules! fields {
    ($($name:literal: $value:expr),* $(,)?) => {
        $crate::Fields::from_iter([$(($name.to_owned(), $value.into())),*])
    };
}
