//! Who causes the misses, and what those cost.

mod rows;
pub(crate) mod split;
mod stats;

use std::str::FromStr;
use std::sync::Arc;

use missmark_message::quoted;
use missmark_replay::refusal;
use missmark_trace::{Groups, Rule};
pub use rows::{Costs, GroupRow, Share};
pub(crate) use rows::{attribute, rank};
pub(crate) use stats::Census;
pub use stats::GroupStats;

use crate::{Error, Sweep, Trace};

/// The name of the row that sums up the groups after the [top](Sweep::top) ones.
pub(crate) const OTHER: &str = "(other)";
pub(crate) const USUAL_TOP: usize = 20;

/// What puts a request into a group. One that it finds no name for is in `(none)`.
///
/// It parses from `prefix`, `regex:PATTERN`, `column:NAME` or `volume`.
#[derive(Clone, Debug)]
pub struct GroupBy(Rule);

impl GroupBy {
    /// The key before its first colon. A Redis database's number is no part of the key.
    pub const PREFIX: Self = Self(Rule::Prefix);
    /// The volume or file of a block trace.
    pub const VOLUME: Self = Self(Rule::Volume);

    /// A table's column or a JSON field; `client` in a Twitter trace, and `tenant` in `lcs`.
    pub fn column(name: impl ToString) -> Self {
        Self(Rule::Column(name.to_string()))
    }

    /// The first capture of a regular expression in the key.
    pub fn regex(pattern: &str) -> Result<Self, Error> {
        Rule::pattern(pattern).map(Self).map_err(|cause| {
            refusal!(InvalidValue, "the pattern {} is bad: {cause}", quoted(pattern.as_bytes()))
        })
    }
}

impl FromStr for GroupBy {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.split_once(':').unwrap_or((text, "")) {
            ("prefix", "") => Ok(Self::PREFIX),
            ("volume", "") => Ok(Self::VOLUME),
            ("regex", pattern) => Self::regex(pattern),
            ("column", name) if !name.is_empty() => Ok(Self::column(name)),
            _ => Err(refusal!(
                InvalidValue,
                "{} is not one of prefix, regex:PATTERN, column:NAME and volume",
                quoted(text.as_bytes())
            )),
        }
    }
}

impl Trace {
    /// Puts each request into a group. The cache is still one, and each [`Row`](crate::Row) gains
    /// its [groups](crate::Row::groups). A `.mmt` that is converted from this keeps a column of groups.
    ///
    /// ```
    /// use missmark::{GroupBy, Sweep, Trace};
    ///
    /// let trace = Trace::from_bytes("t", *b"key\nuser:1\npage:1\nuser:1\npage:2\n").by(GroupBy::PREFIX);
    /// let row = &Sweep::new().policies(["lru"]).sizes([2]).run(&trace)?[0];
    /// assert_eq!((&row.groups[0].name[..], row.groups[0].misses, row.misses), ("page", 2, 3));
    /// # Ok::<(), missmark::Error>(())
    /// ```
    pub fn by(mut self, groups: GroupBy) -> Self {
        self.0.options.annotations.groups = Some(Arc::new(Groups::new(groups.0)));
        self
    }

    /// The column that says what each request costs if it misses, in any unit.
    pub fn cost_column(mut self, column: impl ToString) -> Self {
        self.0.options.annotations.cost_column = Some(column.to_string());
        self
    }

    /// What a miss costs in each of these [groups](Self::by). In any other it costs 1.
    pub fn costs(mut self, costs: impl IntoIterator<Item = (impl ToString, f64)>) -> Self {
        let costs = costs.into_iter().map(|(name, cost)| (name.to_string(), cost));
        self.0.options.annotations.group_costs.extend(costs);
        self
    }
}

impl Sweep {
    /// How many [groups](Trace::by) get a row, instead of 20. The rest are summed in `(other)`.
    pub fn top(mut self, groups: usize) -> Self {
        self.top = Some(groups);
        self
    }

    /// Whether to deal each size out among the [groups](Trace::by), as caches of their own, so that
    /// the misses or their cost are least. See [`GroupRow::share`].
    pub fn split(mut self, split: bool) -> Self {
        self.split = split;
        self
    }
}
