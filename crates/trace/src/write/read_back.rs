//! A file's format is told from its first bytes and its name, and some keys look like another
//! format. So the start of what is written goes through the reader before it goes to the file.

use super::{OutputFormat, split_name};
use crate::{Key, Location, Problem, ReadOptions, Trace, limits};

/// Recognition looks at no more records than this.
const RECORDS: usize = 500;

pub struct ReadBack {
    name: String,
    format: OutputFormat,
    /// The keys of the first records.
    keys: Vec<Vec<u8>>,
}

impl ReadBack {
    pub fn new(name: &str, format: OutputFormat) -> Self {
        Self { name: name.to_owned(), format, keys: Vec::new() }
    }

    /// Takes note of the key of the record that starts at this offset.
    #[inline(always)]
    pub fn expect(&mut self, key: Key<'_>, offset: usize) {
        if self.keys.len() < RECORDS && offset < limits::LINE_BYTES {
            let mut text = Vec::new();
            key.write_to(&mut text);
            self.keys.push(text);
        }
    }

    /// Fails unless a file that starts with these bytes gives back its keys, with no option.
    pub fn check(self, bytes: &[u8]) -> Result<(), Problem> {
        if self.keys.is_empty() {
            return Ok(());
        }
        let start = &bytes[..bytes.len().min(2 * limits::LINE_BYTES)];
        let trace = Trace::new(Location::Memory(self.name, start.into()), ReadOptions::default());
        let format = self.format.name();
        let fault = match trace.head(self.keys.len()) {
            Ok(head) if head.events.iter().map(|event| &event.key).eq(&self.keys) => {
                match head.description.format {
                    found if found == format => return Ok(()),
                    found => format!("be taken for {found}"),
                }
            }
            Ok(head) => format!("give other keys, read as {}", head.description),
            Err(_) => "not be recognised".to_owned(),
        };
        let named = split_name(trace.name().as_ref()).0.filter(|it| it != "txt");
        let way_out = if named.and_then(|it| OutputFormat::called(&it)) == Some(self.format) {
            "write .mmt".to_owned()
        } else {
            format!("end the name in .{format}, or write .mmt")
        };
        Err(Problem::new(format!("written as {format}, this trace would {fault}; {way_out}")))
    }
}
