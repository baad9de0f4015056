//! Rows of integers parted by spaces, which more than one format could explain.

use super::{Fit, Format, Sample};
use crate::text::{Words, decimal};

/// The first lines of a file that are rows of three or more integers.
pub(super) struct IntegerRows {
    pub rows: Vec<Vec<u64>>,
    /// Whether other text comes before the first row.
    titled: bool,
}

impl IntegerRows {
    /// `None` unless at least half of the lines are such rows.
    pub fn of(sample: &Sample<'_>) -> Option<Self> {
        let row = |line| Words(line).map(decimal).collect::<Option<Vec<_>>>();
        let lines: Vec<_> = (sample.lines().filter(|line| !line.starts_with(b"#")))
            .map(|line| row(line).filter(|row| row.len() >= 3))
            .collect();
        let (count, titled) = (lines.len(), lines.first()?.is_none());
        let rows: Vec<_> = lines.into_iter().flatten().collect();
        (2 * rows.len() >= count).then_some(Self { rows, titled })
    }

    pub fn mostly(&self, test: impl Fn(&[u64]) -> bool) -> bool {
        2 * self.rows.iter().filter(|row| test(row)).count() > self.rows.len()
    }

    pub fn never_falls(&self, column: usize) -> bool {
        self.rows.iter().filter_map(|row| row.get(column)).is_sorted()
    }

    /// The fit of a format whose rules the rows do or do not follow.
    pub fn fit(&self, sample: &Sample<'_>, format: &Format, follows_rules: bool) -> Fit {
        match (follows_rules, sample.hints_at(format)) {
            (true, true) => Fit::Certain,
            // The title may be a table's header, which says more than the numbers do.
            (true, false) if self.titled => Fit::Tabular,
            (true, false) => Fit::Likely,
            (false, _) => sample.doubtful(),
        }
    }
}
