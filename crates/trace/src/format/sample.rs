//! The start of a file, from which its format is told.

use std::cell::OnceCell;

use super::evidence::{self, Extra};
use super::table::Dialect;
use super::{Fit, Format, LineFormat};
use crate::input::Input;
use crate::text::{last_line_end, lines};
use crate::{Columns, Problem, ReadOptions, Records, Shape, limits};

/// Recognition looks at no more lines than this.
const LINES: usize = 500;

/// The start of a file, and what else is known of it.
pub struct Sample<'a> {
    pub bytes: &'a [u8],
    /// Whether `bytes` is the whole file.
    pub whole: bool,
    /// The file's name, in lower case.
    pub name: &'a str,
    pub options: &'a ReadOptions,
    pub is_text: bool,
    dialect: OnceCell<Dialect>,
    extra: OnceCell<Option<Extra>>,
}

impl<'a> Sample<'a> {
    pub fn take(
        input: &'a mut Input,
        name: &'a str,
        options: &'a ReadOptions,
    ) -> Result<Self, Problem> {
        let whole = input.peek(limits::LINE_BYTES + 1).len() <= limits::LINE_BYTES;
        input.failure()?;
        Ok(Self::new(input.peek(limits::LINE_BYTES), whole, name, options))
    }

    pub fn new(bytes: &'a [u8], whole: bool, name: &'a str, options: &'a ReadOptions) -> Self {
        // Keys may hold stray control characters, but binary records are full of them.
        let head = &bytes[..bytes.len().min(4096)];
        let controls = head.iter().filter(|byte| matches!(byte, 0..=8 | 14..=26 | 28..=31)).count();
        let stray = if head.contains(&0) { head.len() / 500 } else { 2 + head.len() / 50 };
        let is_text = controls <= stray;
        Self {
            bytes,
            whole,
            name,
            options,
            is_text,
            dialect: OnceCell::new(),
            extra: OnceCell::new(),
        }
    }

    /// The sample without a last line that may be incomplete.
    pub fn text(&self) -> &'a [u8] {
        match last_line_end(self.bytes) {
            Some(end) if !self.whole => &self.bytes[..end],
            _ => self.bytes,
        }
    }

    /// The first lines that are not blank, trimmed.
    pub fn lines(&self) -> impl Iterator<Item = &'a [u8]> + use<'a> {
        let text = if self.is_text { self.text() } else { &[] };
        lines(text).map(<[u8]>::trim_ascii).filter(|line| !line.is_empty()).take(LINES)
    }

    /// The first lines that are not comments.
    pub fn records(&self) -> impl Iterator<Item = &'a [u8]> + use<'a> {
        self.lines().filter(|line| !line.starts_with(b"#"))
    }

    /// What most lines hold beside a key, if they are records and not keys.
    pub(super) fn beside_the_key(&self) -> Option<Extra> {
        *self.extra.get_or_init(|| evidence::beside_the_key(&self.lines().collect::<Vec<_>>()))
    }

    /// Whether some of the first lines are requests in this format, and no more of them are bad.
    /// A few bad ones must not hide the format: they deserve an error of their own.
    pub fn parses_as(&self, format: &impl LineFormat) -> bool {
        let (mut records, mut good, mut bad) = (Records::default(), 0, 0);
        for line in self.lines() {
            records.reset(Shape { columns: Columns::ALL, ..Shape::default() });
            match format.parse_line(line, &mut records) {
                Ok(()) => good += usize::from(!records.is_empty() || !records.passed.is_empty()),
                Err(_) => bad += usize::from(!format.is_comment(line)),
            }
        }
        good > 0 && good >= bad
    }

    /// The sample as a table.
    pub(super) fn dialect(&self) -> &Dialect {
        self.dialect.get_or_init(|| Dialect::sniff(self))
    }

    /// The fit of a format whose structure the sample has.
    pub fn structured_as(&self, format: &Format) -> Fit {
        if self.hints_at(format) { Fit::Certain } else { Fit::Likely }
    }

    /// The fit of a format that can read the sample, which may or may not be `convincing` too.
    pub fn weighed(&self, format: &Format, convincing: bool) -> Fit {
        if convincing || self.hints_at(format) {
            self.structured_as(format)
        } else {
            self.doubtful()
        }
    }

    /// The fit that ties with a headerless table, or else with keys, so that the user is asked.
    pub fn doubtful(&self) -> Fit {
        (super::csv::FORMAT.fit)(self).clamp(Fit::Possible, Fit::Tabular)
    }

    /// Whether the file's name suggests the format.
    pub fn hints_at(&self, format: &Format) -> bool {
        self.name.split('.').skip(1).any(|part| format.hints.contains(&part))
    }
}
