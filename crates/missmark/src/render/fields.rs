//! Flat rows as a table, for results that need no layout of their own.

use missmark_message::{printable, units};

use super::table::Table;
use crate::Fields;
use serde_json::Value;

/// A number with its thousands parted, and `decimals` places.
pub fn fixed(value: f64, decimals: usize) -> String {
    let text = format!("{:.decimals$}", value.abs());
    let (whole, fraction) = text.split_at(text.find('.').unwrap_or(text.len()));
    let whole = whole.parse().map_or(whole.to_owned(), units::grouped);
    format!("{}{whole}{fraction}", if value < 0.0 { "-" } else { "" })
}

/// The same with at most that many places.
pub fn number(value: f64, decimals: usize) -> String {
    fixed(value, places(value, decimals))
}

fn places(value: f64, most: usize) -> usize {
    let text = format!("{value:.most$}");
    text.split_once('.').map_or(0, |(_, fraction)| fraction.trim_end_matches('0').len())
}

/// A column for each field; `absent` stands for null.
pub fn table(rows: &[Fields], absent: &str) -> Table {
    let mut table = Table::default();
    for (name, value) in rows.iter().take(1).flatten() {
        let title = name.replace('_', " ");
        table = if value.is_string() { table.text(&[&title]) } else { table.numbers(&[&title]) };
    }
    // A column has one number of places, so that its points line up: up to four, or two if it is large.
    let decimals = |name: &str| {
        let column = rows.iter().filter_map(|row| row.get(name)?.as_f64());
        let most = if column.clone().all(|value| value == 0.0 || value >= 1000.0) { 2 } else { 4 };
        column.map(|value| places(value, most)).max().unwrap_or(0)
    };
    let decimals: Vec<_> = rows.iter().take(1).flatten().map(|(name, _)| decimals(name)).collect();
    let cell = |(value, &decimals): (&Value, &usize)| match value {
        Value::String(text) => printable(text.as_bytes()),
        Value::Bool(holds) => if *holds { "yes" } else { "no" }.to_owned(),
        _ => match (value.as_u64(), value.as_f64()) {
            (Some(whole), _) if decimals == 0 => units::grouped(whole),
            (_, Some(value)) => fixed(value, decimals),
            _ => absent.to_owned(),
        },
    };
    rows.iter().for_each(|row| table.row(row.values().zip(&decimals).map(cell)));
    table
}

#[cfg(test)]
mod tests {
    use missmark_replay::fields;

    use super::*;

    #[test]
    fn a_columns_points_line_up() {
        let rows = [
            fields! { "count": u64::MAX, "cost": 1200, "ratio": 1.9 },
            fields! { "count": 0, "cost": 56_031.386, "ratio": 1.53534 },
        ];
        let text = anstream::adapter::strip_str(&table(&rows, "").to_string()).to_string();
        let cells: Vec<_> = text.split_whitespace().skip(3).collect();
        let first = ["18,446,744,073,709,551,615", "1,200.00", "1.9000"];
        assert_eq!(cells, [first, ["0", "56,031.39", "1.5353"]].concat());
    }
}
