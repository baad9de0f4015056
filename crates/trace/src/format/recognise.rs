//! Telling the format from the first bytes, helped by the file's name.

use std::cell::OnceCell;

use super::table::Dialect;
use super::{FORMATS, Format};
use crate::input::Input;
use crate::text::{LineFormat, last_line_end, lines};
use crate::{Columns, Problem, ReadOptions, Records, Shape, limits};

/// Recognition looks at no more lines than this.
const LINES: usize = 500;

/// The start of a file, and what else is known of it.
pub struct Sample<'a> {
    pub bytes: &'a [u8],
    /// Whether that is all of it.
    pub whole: bool,
    /// The file's name, in lower case.
    pub name: &'a str,
    pub options: &'a ReadOptions,
    pub is_text: bool,
    pub(super) dialect: OnceCell<Dialect>,
}

impl<'a> Sample<'a> {
    pub fn take(
        input: &'a mut Input,
        name: &'a str,
        options: &'a ReadOptions,
    ) -> Result<Self, Problem> {
        let whole = input.peek(limits::LINE_BYTES + 1).len() <= limits::LINE_BYTES;
        input.failure()?;
        let bytes = input.peek(limits::LINE_BYTES);
        // Keys may hold stray control characters, but binary records are full of them.
        let head = &bytes[..bytes.len().min(4096)];
        let controls = head.iter().filter(|byte| matches!(byte, 0..=8 | 14..=26 | 28..=31)).count();
        let stray = if head.contains(&0) { head.len() / 500 } else { 2 + head.len() / 50 };
        let is_text = controls <= stray;
        Ok(Self { bytes, whole, name, options, is_text, dialect: OnceCell::new() })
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

    /// Whether some of the first lines are requests in this format, and no more of them are bad.
    /// A few bad ones must not hide the format: they deserve an error of their own.
    pub fn parses_as(&self, format: &impl LineFormat) -> bool {
        let (mut records, mut good, mut bad) = (Records::default(), 0, 0);
        for line in self.lines() {
            records.reset(Shape { columns: Columns::ALL, ..Shape::default() });
            match format.parse_line(line, &mut records) {
                Ok(()) => good += usize::from(!records.is_empty() || !records.skipped.is_empty()),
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

    /// The fit that ties with a headerless table, or else with keys, so that the user is asked.
    pub fn doubtful(&self) -> Fit {
        (super::csv::FORMAT.fit)(self).clamp(Fit::Possible, Fit::Tabular)
    }

    /// Whether the file's name suggests the format.
    pub fn hints_at(&self, format: &Format) -> bool {
        self.name.split('.').skip(1).any(|part| format.hints.contains(&part))
    }
}

/// How well a format explains a sample. The best fit wins, and a tie goes to the user.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fit {
    No,
    /// It could be read this way, but so could much else.
    Possible,
    /// It has rows and columns, with nothing to say what they mean.
    Tabular,
    /// It has the format's structure.
    Likely,
    /// It has the format's magic number, or its structure and its name.
    Certain,
}

impl Fit {
    /// This fit if the condition holds, and none otherwise.
    pub fn when(self, condition: bool) -> Self {
        if condition { self } else { Self::No }
    }
}

/// The format that fits best.
pub fn choose(sample: &Sample<'_>) -> Result<&'static Format, Problem> {
    if sample.whole && sample.bytes.trim_ascii().is_empty() {
        return Err(Problem::new("the trace is empty: it has no requests"));
    }
    let fits: Vec<_> = FORMATS.iter().map(|&format| ((format.fit)(sample), format)).collect();
    let best = fits.iter().map(|(fit, _)| *fit).max().filter(|&fit| fit > Fit::No);
    let mut tied: Vec<_> = fits.iter().filter(|it| Some(it.0) == best).map(|it| it.1).collect();
    if tied.iter().any(|format| sample.hints_at(format)) {
        tied.retain(|format| sample.hints_at(format));
    }
    match tied[..] {
        [format] => Ok(format),
        [] => Err(Problem::new(
            "this binary file is in no format that can be recognised; name it with --format \
             (bare keys are u32be, u32le, u64be or u64le; `missmark formats` lists them all)",
        )),
        _ => {
            let names: Vec<_> = tied.iter().map(|format| format.name).collect();
            Err(Problem::new(format!(
                "this could be read as {}, with different counts; choose with --format",
                names.join(" or ")
            )))
        }
    }
}
