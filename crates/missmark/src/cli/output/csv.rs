//! Results as CSV. The columns are all the fields that any row has.

use missmark_message::printable;

use crate::Fields;
use serde_json::Value;

pub fn render(rows: &[Fields]) -> String {
    let mut names: Vec<&String> = Vec::new();
    for name in rows.iter().flat_map(Fields::keys) {
        if !names.contains(&name) {
            names.push(name);
        }
    }
    let header = names.iter().map(ToString::to_string).collect();
    let cells = |row: &Fields| names.iter().map(|&name| cell(row.get(name))).collect::<Vec<_>>();
    let mut writer = csv::Writer::from_writer(Vec::new());
    for record in std::iter::once(header).chain(rows.iter().map(cells)) {
        writer.write_record(record).expect("rows of one width are written to memory");
    }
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
        assert_eq!(render(&rows), "a,b,c\n'=1+1,-2,\n\"x,\\ty\",,' @z\n");
    }
}
