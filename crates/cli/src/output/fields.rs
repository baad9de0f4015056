//! Flat rows as a table, for results that need no layout of their own.

use missmark_harness::{Fields, units};
use missmark_trace::text::printable;
use serde_json::Value;

use super::table::Table;

/// A number with its thousands parted, and up to `decimals` places.
pub fn number(value: f64, decimals: usize) -> String {
    let text = format!("{:.decimals$}", value.abs());
    let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
    let whole = whole.parse().map_or(whole.to_owned(), units::grouped);
    let sign = if value < 0.0 { "-" } else { "" };
    format!("{sign}{whole}.{}", fraction.trim_end_matches('0')).trim_end_matches('.').to_owned()
}

/// A whole number as an integer, so that JSON shows no point in a count.
pub fn tidy(value: f64) -> Value {
    if value.fract() == 0.0 && value < 9e15 { (value as u64).into() } else { value.into() }
}

/// A column for each field; `absent` stands for null.
pub fn table(rows: &[Fields], absent: &str) -> Table {
    let mut table = Table::default();
    for (name, value) in rows.iter().take(1).flatten() {
        let title = name.replace('_', " ");
        table = if value.is_string() { table.text(&[&title]) } else { table.numbers(&[&title]) };
    }
    let cell = |value: &Value| match value {
        Value::String(text) => printable(text.as_bytes()),
        Value::Bool(holds) => if *holds { "yes" } else { "no" }.to_owned(),
        _ => value
            .as_u64()
            .map(units::grouped)
            .or(value.as_f64().map(|it| number(it, 4)))
            .unwrap_or(absent.to_owned()),
    };
    rows.iter().for_each(|row| table.row(row.values().map(cell)));
    table
}
