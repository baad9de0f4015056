//! Which column holds what.

use crate::format::table::{Dialect, plain_name as plain};
use crate::text::{printable, quoted};
use crate::{Problem, ReadOptions};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Key,
    Size,
    Time,
    Op,
}

impl Role {
    fn name(self) -> &'static str {
        match self {
            Self::Key => "key",
            Self::Size => "size",
            Self::Time => "time",
            Self::Op => "op",
        }
    }

    /// How surely a header's name means this role: 0 is surest, and equals are ambiguous.
    fn rank(self, name: &[u8]) -> Option<usize> {
        let ranks: &[&[&str]] = match self {
            Self::Key => &[&["key"], &["object", "objid", "objectid", "cachekey"], &["id", "url"]],
            Self::Size => {
                &[&["size"], &["objsize", "objectsize", "sizebytes", "sizeb"], &["bytes"]]
            }
            Self::Time => &[&["time"], &["timestamp"], &["clocktime", "ts"]],
            Self::Op => &[&["op"], &["operation"]],
        };
        let name = plain(name);
        ranks.iter().position(|names| names.iter().any(|usual| usual.as_bytes() == name))
    }

    fn find(self, dialect: &Dialect, given: Option<&str>) -> Result<Option<usize>, Problem> {
        let header = dialect.header.as_deref().unwrap_or_default();
        let flag = format!("--{}-col", self.name());
        let found: Vec<usize> = match given {
            Some(given) => {
                let named = |at: &usize| plain(&header[*at]) == plain(given.as_bytes());
                let named: Vec<_> = (0..header.len()).filter(named).collect();
                match given.parse::<usize>() {
                    Ok(number) if (1..=dialect.width).contains(&number) => vec![number - 1],
                    _ if !named.is_empty() => named,
                    _ if self != Self::Key && given.eq_ignore_ascii_case("none") => vec![],
                    _ => {
                        let (given, known) = (quoted(given.as_bytes()), list_columns(dialect));
                        return Err(Problem::new(format!("{flag} {given} is no column; {known}")));
                    }
                }
            }
            None => {
                let best = header.iter().filter_map(|name| self.rank(name)).min();
                (0..header.len())
                    .filter(|&at| best.is_some() && self.rank(&header[at]) == best)
                    .collect()
            }
        };
        match found[..] {
            [first, second, ..] if self == Self::Key || given.is_some() => {
                Err(Problem::new(format!(
                    "columns {} and {} could both be the {}; give {flag} a number ({})",
                    first + 1,
                    second + 1,
                    self.name(),
                    list_columns(dialect)
                )))
            }
            [column] => Ok(Some(column)),
            _ => Ok(None),
        }
    }
}

/// Whether these cells, as a header, name the key's column.
pub fn names_a_key(cells: &[Vec<u8>], options: &ReadOptions) -> bool {
    let given = options.key_column.as_ref().filter(|name| name.parse::<usize>().is_err());
    let is_given = |cell| given.is_some_and(|name| plain(name.as_bytes()) == plain(cell));
    cells.iter().any(|cell| Role::Key.rank(cell).is_some() || is_given(cell))
}

fn list_columns(dialect: &Dialect) -> String {
    let list = |cells: &[Vec<u8>]| {
        let cells = cells.iter().zip(1..=40).map(|(cell, at)| format!("{at} {}", quoted(cell)));
        cells.collect::<Vec<_>>().join(", ")
    };
    match (&dialect.header, dialect.rows.first()) {
        (Some(header), _) => format!("the columns are {}", list(header)),
        (None, Some(row)) => format!("there is no header, and the first row is {}", list(row)),
        (None, None) => "the table has no rows".to_owned(),
    }
}

pub struct Layout {
    pub key: usize,
    pub size: Option<usize>,
    pub time: Option<usize>,
    pub op: Option<usize>,
}

impl Layout {
    pub fn choose(dialect: &Dialect, options: &ReadOptions) -> Result<Self, Problem> {
        let only_column = (dialect.width == 1).then_some(0);
        let key = Role::Key.find(dialect, options.key_column.as_deref())?.or(only_column);
        let key = key.ok_or_else(|| {
            Problem::new(format!(
                "which column is the key? Choose it with --key-col; {}. \
                 If each whole line is a key, use --format keys",
                list_columns(dialect)
            ))
        })?;
        let size = Role::Size.find(dialect, options.size_column.as_deref())?;
        let time = Role::Time.find(dialect, options.time_column.as_deref())?;
        let op = Role::Op.find(dialect, options.op_column.as_deref())?;
        Ok(Self { key, size, time, op })
    }

    pub fn describe(&self, dialect: &Dialect) -> String {
        let roles = [Role::Key, Role::Size, Role::Time, Role::Op];
        let chosen = roles.iter().zip([Some(self.key), self.size, self.time, self.op]);
        let chosen = chosen.filter_map(|(role, column)| {
            let name = match dialect.header.as_ref().and_then(|header| header.get(column?)) {
                Some(name) => printable(name.strip_prefix(b"#").unwrap_or(name).trim_ascii()),
                None => format!("column {}", column? + 1),
            };
            Some(format!("{}={name}", role.name()))
        });
        let header = if dialect.header.is_some() { "header" } else { "no header" };
        format!("{header}, {}", chosen.collect::<Vec<_>>().join(", "))
    }
}
