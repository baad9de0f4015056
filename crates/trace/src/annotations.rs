//! What a user can attach to each request: its group, its cost and a prediction of its next use.

use std::sync::{Arc, Mutex, PoisonError};

use ahash::AHashMap;
use missmark_message::{Reason, Setting, advise, setting};
use regex::bytes::Regex;

use crate::text::quoted;
use crate::{Columns, Description, Key, Problem, Records};

/// Where each request's group, cost and prediction come from.
#[derive(Clone, Debug, Default)]
pub struct Annotations {
    /// The groups.
    pub groups: Option<Arc<Groups>>,
    /// The column of what a miss costs.
    pub cost_column: Option<String>,
    /// What a miss costs in these groups. In the others it costs 1.
    pub group_costs: Vec<(String, f64)>,
    /// The column of predicted next uses.
    pub prediction_column: Option<String>,
}

impl Annotations {
    /// The most that one miss can cost, so that no sum of costs overflows.
    pub const HIGHEST_COST: f64 = 1e100;

    /// The columns that a replay has with these annotations.
    pub fn columns(&self) -> Columns {
        Columns {
            groups: self.groups.is_some(),
            costs: self.cost_column.is_some() || !self.group_costs.is_empty(),
            predictions: self.prediction_column.is_some(),
            ..Columns::default()
        }
    }

    /// The names of the file's columns for groups, costs and predictions.
    pub(crate) fn titles(&self) -> [Option<&str>; 3] {
        let group = self.groups.as_ref().and_then(|groups| match &groups.rule {
            Rule::Column(name) => Some(&name[..]),
            _ => None,
        });
        [group, self.cost_column.as_deref(), self.prediction_column.as_deref()]
    }

    /// The groups, if they come from a column with this name.
    pub(crate) fn groups_in(&self, column: &str) -> Option<Arc<Groups>> {
        self.titles()[0].filter(|it| it.eq_ignore_ascii_case(column)).and(self.groups.clone())
    }

    /// Refuses settings that conflict, and a column that the trace lacks.
    pub(crate) fn check(&self, trace: &Description) -> Result<(), Problem> {
        let refuse = |reason, cause| Err(Problem::new(cause).because(reason));
        if !self.group_costs.is_empty() && (self.groups.is_none() || self.cost_column.is_some()) {
            let cause = advise!("{COST} gives costs by group: it needs {BY}, and no {COST_COLUMN}");
            return refuse(Reason::Conflict, cause);
        }
        if let Some((name, cost)) =
            self.group_costs.iter().find(|it| !(0.0..=Self::HIGHEST_COST).contains(&it.1))
        {
            let name = quoted(name.as_bytes());
            let cause = advise!("{COST} gives {name} a cost of {cost}; expected a number from 0");
            return refuse(Reason::InvalidValue, cause);
        }
        let has = [trace.columns.groups, trace.columns.costs, trace.columns.predictions];
        let mut named = self.titles().into_iter().zip(SETTINGS).zip(has);
        let Some(((Some(title), setting), _)) = named.find(|((it, _), has)| it.is_some() && !has)
        else {
            return Ok(());
        };
        let advice = match trace.format {
            "packed" => "convert the original again with that same option".to_owned(),
            "twitter" if setting == setting::BY => "it has only client".to_owned(),
            "lcs" if setting == setting::BY => "from version 2 on it has tenant".to_owned(),
            _ => advise!("if it is a table, name its key with {KEY_COLUMN}"),
        };
        let (title, format) = (quoted(title.as_bytes()), trace.format);
        refuse(
            Reason::Unsuited,
            format!(
                "{setting} names the column {title}, which this {format} trace lacks; {advice}"
            ),
        )
    }

    /// A warning for each annotation that is not `wanted`.
    pub(crate) fn idle(&self, wanted: Columns) -> impl Iterator<Item = String> {
        let given = self.columns();
        let cost = if self.cost_column.is_some() { setting::COST_COLUMN } else { setting::COST };
        [
            (given.groups && !wanted.groups, setting::BY, "groups"),
            (given.costs && !wanted.costs, cost, "costs"),
            (given.predictions && !wanted.predictions, SETTINGS[2], "predictions"),
        ]
        .into_iter()
        .filter(|it| it.0)
        .map(|(_, setting, what)| format!("{setting} does nothing: nothing here uses {what}"))
    }
}

/// What sets each of the [titles](Annotations::titles).
const SETTINGS: [Setting; 3] = [setting::BY, setting::COST_COLUMN, setting::PREDICTION_COLUMN];

/// What a request's group is.
#[derive(Clone, Debug)]
pub enum Rule {
    /// Its key before the first colon.
    Prefix,
    /// The first capture in its key.
    Pattern(Regex),
    /// Its value in this column.
    Column(String),
    /// Its volume.
    Volume,
}

impl Rule {
    /// The rule for a regular expression, or what is wrong with that.
    pub fn pattern(text: &str) -> Result<Self, String> {
        match Regex::new(text) {
            Ok(regex) if regex.captures_len() > 1 => Ok(Self::Pattern(regex)),
            Ok(_) => Err("it captures nothing; put parentheses around the group's name".to_owned()),
            Err(error) => {
                let message = error.to_string();
                let cause = message.rsplit("error: ").next().unwrap_or_default();
                let place = message.lines().nth(2).and_then(|line| line.get(4..)?.find('^'));
                Err(place
                    .map_or(cause.to_owned(), |at| format!("{cause}, at character {}", at + 1)))
            }
        }
    }

    /// The group of a key, or nothing. In a Redis log a key starts with its database's number.
    pub fn of_key<'a>(&self, key: Key<'a>, is_redis: bool, scratch: &'a mut Vec<u8>) -> &'a [u8] {
        let mut text = match (self, key) {
            (Self::Volume, Key::Block(volume, _)) => return volume,
            (Self::Volume | Self::Column(_), _) | (Self::Prefix, Key::Number(_)) => return &[],
            (_, Key::Text(text)) => text,
            _ => {
                scratch.clear();
                key.write_to(scratch);
                scratch
            }
        };
        let colon = |text: &[u8]| text.iter().position(|&byte| byte == b':');
        if is_redis {
            text = &text[colon(text).map_or(0, |at| at + 1)..];
        }
        match self {
            Self::Pattern(regex) => {
                let capture =
                    regex.captures(text).and_then(|it| it.iter().skip(1).flatten().next());
                capture.map_or(&[], |it| it.as_bytes())
            }
            _ => &text[..colon(text).unwrap_or(0)],
        }
    }
}

/// A rule, and the groups that it has found. Threads number them as they meet them, so no result
/// may depend on the numbers. They last from one pass to the next.
#[derive(Debug)]
pub struct Groups {
    /// The rule.
    pub rule: Rule,
    numbers: Mutex<GroupNumbers>,
}

/// The numbers of some groups, by name.
#[derive(Debug, Default)]
pub struct GroupNumbers(AHashMap<Box<[u8]>, u32>);

impl Groups {
    /// The name of group 0, which has the requests for which the rule finds none.
    pub const NONE: &str = "(none)";
    /// The most groups beside that one.
    pub const MOST: usize = 1 << 16;

    /// No group has been met yet.
    pub fn new(rule: Rule) -> Self {
        Self { rule, numbers: Mutex::default() }
    }

    /// A group's number. `known` is the caller's own copy of those it has asked for, which saves the lock.
    #[inline]
    pub fn number(&self, name: &[u8], known: &mut GroupNumbers) -> Result<u32, Problem> {
        if let Some(&number) = known.0.get(name) {
            return Ok(number);
        }
        let mut all = self.numbers.lock().unwrap_or_else(PoisonError::into_inner);
        let number = match (all.0.get(name).copied(), all.0.len()) {
            _ if name.is_empty() || name == Self::NONE.as_bytes() => 0,
            (Some(number), _) => number,
            (None, Self::MOST) => {
                let cause = advise!("{BY} finds more than 65,536 groups; choose coarser ones");
                return Err(Problem::new(cause).because(Reason::TooLarge));
            }
            (None, len) => *all.0.entry(name.into()).or_insert(len as u32 + 1),
        };
        known.0.insert(name.into(), number);
        Ok(number)
    }

    /// The names so far, by number.
    pub fn names(&self) -> Vec<Box<[u8]>> {
        let all = self.numbers.lock().unwrap_or_else(PoisonError::into_inner);
        let mut names = vec![Self::NONE.as_bytes().into(); all.0.len() + 1];
        all.0.iter().for_each(|(name, &number)| names[number as usize] = name.clone());
        names
    }
}

/// One record's annotations.
#[derive(Clone, Copy, Default)]
pub(crate) struct Annotation {
    pub group: u32,
    pub cost: f64,
    pub prediction: f64,
}

impl Records {
    /// The number of the group that a cell names.
    #[inline]
    pub(crate) fn group_named(&mut self, cell: &[u8], groups: &Groups) -> Result<u32, Problem> {
        /// With longer names, those of one chunk could be too much for a packed file.
        const LONGEST: usize = 800;
        if cell.len() > LONGEST {
            return Err(Problem::new(format!(
                "a group's name is over the limit of {LONGEST} bytes"
            )));
        }
        groups.number(cell, &mut self.group_numbers)
    }

    /// Annotates the records that have been added since the last call.
    #[inline]
    pub(crate) fn annotate(&mut self, Annotation { group, cost, prediction }: Annotation) {
        let (len, wanted) = (self.len(), self.shape.columns);
        self.values.groups.resize(len * usize::from(wanted.groups), group);
        self.values.costs.resize(len * usize::from(wanted.costs), cost);
        self.values.predictions.resize(len * usize::from(wanted.predictions), prediction);
    }
}
