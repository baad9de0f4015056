//! Which column holds what.

use missmark_message::{Reason, Setting, advise, setting};

use super::Dialect;
use super::ops::OpNames;
use crate::text::{printable, quoted};
use crate::{Problem, ReadOptions};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Key,
    /// The key of a table with offsets.
    Volume,
    Size,
    /// The size of a table with offsets.
    Length,
    Time,
    Op,
    Ttl,
    /// The key's size, which `convert` writes where a row does not give its value's.
    BareSize,
    Offset,
    Count,
    Group,
    Cost,
    Prediction,
}

/// A header's name without its case, spacing, brackets or a leading `#` or `@`.
pub fn plain_name(name: &[u8]) -> Vec<u8> {
    name.iter().filter(|byte| !b"#@_- \t()[]".contains(byte)).map(u8::to_ascii_lowercase).collect()
}

impl Role {
    fn name(self) -> &'static str {
        match self {
            Self::Key | Self::Volume => "key",
            Self::Size | Self::Length => "size",
            Self::Time => "time",
            Self::Op => "op",
            Self::Ttl => "ttl",
            Self::BareSize => "bare_size",
            Self::Offset => "offset",
            Self::Count => "count",
            Self::Group => "group",
            Self::Cost => "cost",
            Self::Prediction => "prediction",
        }
    }

    fn setting(self) -> Setting {
        match self {
            Self::Key | Self::Volume => setting::KEY_COLUMN,
            Self::Size | Self::Length | Self::BareSize => setting::SIZE_COLUMN,
            Self::Time => setting::TIME_COLUMN,
            Self::Op => setting::OP_COLUMN,
            Self::Ttl => setting::TTL_COLUMN,
            Self::Offset => setting::OFFSET_COLUMN,
            Self::Count => setting::COUNT_COLUMN,
            Self::Group => setting::BY,
            Self::Cost => setting::COST_COLUMN,
            Self::Prediction => setting::PREDICTION_COLUMN,
        }
    }

    /// How surely a header's name means this role: 0 is surest, and equals are ambiguous.
    fn rank(self, name: &[u8]) -> Option<usize> {
        const OBJECT: &[&str] = &["object", "objid", "objectid", "cachekey"];
        let ranks: &[&[&str]] = match self {
            Self::Key => &[&["key"], OBJECT, &["id", "url"]],
            Self::Volume => &[&["key"], OBJECT],
            Self::Size => {
                &[&["size"], &["objsize", "objectsize", "sizebytes", "sizeb"], &["bytes"]]
            }
            Self::Length => &[&["size"], &["length", "len", "iosize", "sizebytes"], &["bytes"]],
            Self::Time => &[&["time"], &["timestamp"], &["clocktime", "ts"]],
            Self::Op => &[&["op"], &["operation"]],
            Self::Ttl => &[&["ttl"]],
            Self::BareSize => &[&["baresize"]],
            Self::Offset | Self::Count | Self::Group | Self::Cost | Self::Prediction => &[],
        };
        let name = plain_name(name);
        ranks.iter().position(|names| names.iter().any(|usual| usual.as_bytes() == name))
    }

    /// The columns of a list that is parted by commas, unless one column has that very name.
    fn find_all(self, dialect: &Dialect, given: Option<&str>) -> Result<Vec<usize>, Problem> {
        match (self.find(dialect, given), given.filter(|names| names.contains(','))) {
            (Err(_), Some(names)) => {
                let found = names.split(',').map(|name| self.find(dialect, Some(name.trim())));
                found.filter_map(Result::transpose).collect()
            }
            (found, _) => Ok(found?.into_iter().collect()),
        }
    }

    fn find(self, dialect: &Dialect, given: Option<&str>) -> Result<Option<usize>, Problem> {
        let header = dialect.header.as_deref().unwrap_or_default();
        let setting = self.setting();
        let found: Vec<usize> = match given {
            Some(given) => {
                let named = |at: &usize| plain_name(&header[*at]) == plain_name(given.as_bytes());
                let exact = (0..header.len()).filter(|&at| header[at] == given.as_bytes());
                let (named, exact): (Vec<_>, Vec<_>) =
                    ((0..header.len()).filter(named).collect(), exact.collect());
                match given.parse::<usize>() {
                    Ok(number) if (1..=dialect.width).contains(&number) => vec![number - 1],
                    _ if !exact.is_empty() => exact,
                    _ if !named.is_empty() => named,
                    _ if self != Self::Key && given.eq_ignore_ascii_case("none") => vec![],
                    _ => {
                        let (given, known) = (quoted(given.as_bytes()), list_columns(dialect));
                        return Err(Problem::new(format!(
                            "{setting} {given} is no column; {known}"
                        ))
                        .because(Reason::InvalidValue));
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
            [first, second, ..] if self.name() == "key" || given.is_some() => {
                Err(Problem::new(format!(
                    "columns {} and {} could both be the {}; give {setting} a number ({})",
                    first + 1,
                    second + 1,
                    self.name(),
                    list_columns(dialect)
                ))
                .because(Reason::Ambiguous))
            }
            [column] => Ok(Some(column)),
            _ => Ok(None),
        }
    }
}

/// Whether these cells, as a header, name the key's column.
pub fn names_a_key(cells: &[Vec<u8>], options: &ReadOptions) -> bool {
    let given = options.key_column.iter().chain(&options.offset_column);
    let given = given.flat_map(|names| names.split(',').chain([names.as_str()]));
    let given = given.filter(|name| !name.bytes().all(|it| it.is_ascii_digit() || it == b','));
    let is_given = |cell| given.clone().any(|name| plain_name(name.as_bytes()) == plain_name(cell));
    cells.iter().any(|cell| Role::Key.rank(cell).is_some() || is_given(cell))
}

/// Whether headers often have this name.
pub fn is_usual_name(cell: &[u8]) -> bool {
    const OTHERS: &str = "address addr block client cmd command file filename host item lba method \
                          name offset page path request type uri user";
    [Role::Size, Role::Time, Role::Op, Role::Ttl].iter().any(|role| role.rank(cell).is_some())
        || OTHERS.split(' ').any(|name| name.as_bytes() == plain_name(cell))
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

/// The place of each column that is read.
pub struct Layout {
    /// The key's columns. There are none only with an offset, for one volume.
    pub key: Vec<usize>,
    pub size: Option<usize>,
    pub time: Option<usize>,
    pub op: Option<usize>,
    pub ttl: Option<usize>,
    pub bare_size: Option<usize>,
    pub offset: Option<usize>,
    pub count: Option<usize>,
    /// The columns of the group, the cost and the prediction.
    pub annotations: [Option<usize>; 3],
}

impl Layout {
    pub fn choose(
        dialect: &Dialect,
        options: &ReadOptions,
        names: &OpNames,
    ) -> Result<Self, Problem> {
        let find = |role: Role, given: &Option<String>| role.find(dialect, given.as_deref());
        let offset = find(Role::Offset, &options.offset_column)?;
        let [group, cost, prediction] = options.annotations.titles();
        let annotations = [
            Role::Group.find(dialect, group)?,
            Role::Cost.find(dialect, cost)?,
            Role::Prediction.find(dialect, prediction)?,
        ];
        let (key, size) = match offset {
            Some(_) => (Role::Volume, Role::Length),
            None => (Role::Key, Role::Size),
        };
        let mut key = key.find_all(dialect, options.key_column.as_deref())?;
        let mut op = find(Role::Op, &options.op_column)?;
        // A column of gets and deletes means what it says, whatever it is called.
        let size = find(size, &options.size_column)?;
        let is_free = |it: &usize| !key.contains(it) && ![offset, size].contains(&Some(*it));
        let named = (0..dialect.width).filter(|&column| names.explain(dialect.column(column)));
        let mut ops: Vec<_> = named.filter(is_free).collect();
        if ops.is_empty() {
            ops.extend(dialect.op_columns().filter(is_free));
        }
        if let ([column], None, None, 2..) = (&ops[..], op, &options.op_column, dialect.width) {
            op = Some(*column);
        }
        if key.is_empty() && offset.is_none() {
            let others: Vec<_> = (0..dialect.width)
                .filter(|&column| Some(column) != op && !annotations.contains(&Some(column)))
                .collect();
            let is_plausible = |header: &Vec<Vec<u8>>| {
                options.header.is_some() || others.iter().all(|&it| is_usual_name(&header[it]))
            };
            if others.len() != 1 || !dialect.header.as_ref().is_none_or(is_plausible) {
                return Err(which_key(dialect));
            }
            key = others;
        }
        Ok(Self {
            key,
            size,
            time: find(Role::Time, &options.time_column)?,
            op,
            ttl: find(Role::Ttl, &options.ttl_column)?,
            bare_size: find(Role::BareSize, &None)?,
            offset,
            count: find(Role::Count, &options.count_column)?,
            annotations,
        })
    }

    fn roles(&self) -> [(Role, &[usize]); 11] {
        [
            (Role::Key, &self.key),
            (Role::Offset, self.offset.as_slice()),
            (Role::Size, self.size.as_slice()),
            (Role::Time, self.time.as_slice()),
            (Role::Op, self.op.as_slice()),
            (Role::Ttl, self.ttl.as_slice()),
            (Role::BareSize, self.bare_size.as_slice()),
            (Role::Count, self.count.as_slice()),
            (Role::Group, self.annotations[0].as_slice()),
            (Role::Cost, self.annotations[1].as_slice()),
            (Role::Prediction, self.annotations[2].as_slice()),
        ]
    }

    /// Every column that is read.
    pub fn columns(&self) -> impl Iterator<Item = usize> {
        self.roles().into_iter().flat_map(|(_, columns)| columns).copied()
    }

    pub fn describe(&self, dialect: &Dialect) -> String {
        let name = |&column: &usize| match dialect.header.as_ref().and_then(|it| it.get(column)) {
            Some(name) => printable(name.strip_prefix(b"#").unwrap_or(name).trim_ascii()),
            None => format!("column {}", column + 1),
        };
        let chosen = self.roles().into_iter().filter(|(_, columns)| !columns.is_empty());
        let chosen = chosen.map(|(role, columns)| {
            format!("{}={}", role.name(), columns.iter().map(name).collect::<Vec<_>>().join("+"))
        });
        chosen.collect::<Vec<_>>().join(", ")
    }
}

fn which_key(dialect: &Dialect) -> Problem {
    Problem::new(advise!(
        "which column is the key? Choose it with {KEY_COLUMN}, or for addresses or disk requests name {OFFSET_COLUMN}; \
         {}. If each whole line is a key, use {FORMAT}=keys",
        list_columns(dialect)
    )).because(Reason::Ambiguous)
}
