//! What a table's offsets and sizes count.

use std::num::NonZeroU64;

use missmark_message::{Reason, Setting, setting};

use super::roles::Layout;
use super::{Dialect, plain_name};
use crate::text::quoted;
use crate::{Problem, ReadOptions};

/// The bytes in a unit of each column that counts bytes.
#[derive(Clone, Copy)]
pub struct Units {
    pub offset: u64,
    pub size: u64,
}

impl Units {
    /// Finds the units. Refuses a column whose name says that it counts something else, unless its
    /// own unit is given.
    pub fn of(dialect: &Dialect, layout: &Layout, options: &ReadOptions) -> Result<Self, Problem> {
        if layout.offset.is_none() {
            return Ok(Self { offset: 1, size: options.size_unit.map_or(1, u64::from) });
        }
        let unit = |column: Option<usize>, own: Option<NonZeroU64>, setting| {
            let name = column.and_then(|column| dialect.header.as_ref()?.get(column));
            if let (Some(name), None) = (name, own) {
                check_name(name, options.unit, setting)?;
            }
            Ok::<_, Problem>(own.or(options.unit).map_or(1, u64::from))
        };
        Ok(Self {
            offset: unit(layout.offset, options.offset_unit, setting::OFFSET_UNIT)?,
            size: unit(layout.size, options.size_unit, setting::SIZE_UNIT)?,
        })
    }

    /// The units in words, unless all is in bytes.
    pub fn describe(self, layout: &Layout) -> Option<String> {
        let columns = [("offsets", layout.offset, self.offset), ("sizes", layout.size, self.size)];
        let columns = columns.into_iter().filter(|(_, column, _)| column.is_some());
        let words = columns.clone().map(|(what, _, unit)| match unit {
            1 => format!("{what} in bytes"),
            _ => format!("{what} in units of {unit} bytes"),
        });
        columns.clone().any(|(_, _, unit)| unit > 1).then(|| words.collect::<Vec<_>>().join(", "))
    }
}

fn check_name(name: &[u8], shared: Option<NonZeroU64>, own: Setting) -> Result<(), Problem> {
    let plain = plain_name(name);
    let says = |word: &str| memchr::memmem::find(&plain, word.as_bytes()).is_some();
    let is_at_an_end = |word: &[u8; 3]| plain.starts_with(word) || plain.ends_with(word);
    let is_sectors = says("sector") || [b"lba", b"lbn"].into_iter().any(is_at_an_end);
    let name = quoted(name);
    let cause = match (shared.map(u64::from), says("byte")) {
        (None, false) if is_sectors => format!(
            "the column {name} seems to count sectors; give the bytes in one, as in {own}=512, \
             or {own}=1 if it counts bytes"
        ),
        (Some(unit @ 2..), true) => format!(
            "the column {name} seems to count bytes, and {} makes them units of {unit}; \
             add {own}=1, or {own}={unit} if that is meant",
            setting::UNIT
        ),
        _ => return Ok(()),
    };
    Err(Problem::new(cause).because(Reason::Ambiguous))
}
