//! Results as JSON, one row a line.

use crate::Fields;
use serde_json::Value;

const SCHEMA: u32 = 1;

pub fn render(rows: &[Fields]) -> String {
    let rows: Vec<_> =
        rows.iter().map(|row| format!("\n  {}", Value::Object(row.clone()))).collect();
    format!("{{\"schema\": {SCHEMA}, \"results\": [{}\n]}}\n", rows.join(","))
}
