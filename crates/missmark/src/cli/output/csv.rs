//! Results as CSV. The columns are all the fields that any row has.

use missmark_message::printable;

use crate::Fields;
use serde_json::Value;

/// The header and each row. The rows are made twice, first to find the columns, and are never held.
pub fn lines(rows: impl Iterator<Item = Fields> + Clone) -> impl Iterator<Item = String> {
    let mut names = Vec::new();
    for (name, _) in rows.clone().flatten() {
        if !names.contains(&name) {
            names.push(name);
        }
    }
    let header = line(names.iter().cloned());
    let rows = rows.map(move |row| line(names.iter().map(|name| cell(row.get(name)))));
    std::iter::once(header).chain(rows)
}

fn line(cells: impl Iterator<Item = String>) -> String {
    let mut writer = csv::WriterBuilder::new().buffer_capacity(256).from_writer(Vec::new());
    writer.write_record(cells).expect("one row can be written to memory");
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}

fn cell(value: Option<&Value>) -> String {
    match value {
        None | Some(Value::Null) => String::new(),
        Some(Value::String(text)) => {
            // A spreadsheet would run text that starts like a formula; an apostrophe keeps it text.
            let text = printable(text.as_bytes());
            if text.trim_start().starts_with(['=', '+', '-', '@']) {
                format!("'{text}")
            } else {
                text
            }
        }
        Some(other) => other.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use missmark_replay::fields;

    use super::*;

    #[test]
    fn text_stays_text_and_missing_fields_are_empty() {
        let rows = [fields! { "a": "=1+1", "b": -2 }, fields! { "a": "x,\ty", "c": " @z" }];
        assert_eq!(
            String::from_iter(lines(rows.into_iter())),
            "a,b,c\n'=1+1,-2,\n\"x,\\ty\",,' @z\n"
        );
    }
}
