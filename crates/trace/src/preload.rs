//! What a cache held when its trace began: a table whose rows become writes before the first request.

use missmark_message::{Reason, advise};
use missmark_server::{Encoding, Makeup};

use crate::container::Archives;
use crate::decoder::RecordSource;
use crate::reader::open_part;
use crate::request::UNKNOWN_SIZE;
use crate::resolver::Resolver;
use crate::{
    Batching, Columns, Key, KeyList, Location, Op, Ops, Problem, ReadOptions, Records, Request,
    Shape, Status, TraceError, Ttl,
};

/// The rows, least recently used first.
#[derive(Default)]
pub struct Preload {
    names: KeyList,
    /// Each row's database, size and TTL. A column that the table lacks is empty.
    databases: Vec<u32>,
    sizes: Vec<u64>,
    ttls: Vec<Ttl>,
}

impl std::fmt::Debug for Preload {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Preload of {} rows", self.names.keys().len())
    }
}

impl Preload {
    /// Reads a table with `key`, and perhaps `size`, `ttl` and `db`. The TTLs are in `time_unit`.
    pub fn read(location: Location, time_unit: Option<String>) -> Result<Self, TraceError> {
        let name = location.name();
        let read = || {
            // The table is opened more than once, which a pipe would not allow.
            let location = match location {
                Location::File(path) if !path.is_file() => Location::Memory(
                    name.clone(),
                    std::fs::read(path).map_err(|it| Problem::io("open it", &it))?.into(),
                ),
                other => other,
            };
            let open = |key: &str| {
                let options = ReadOptions {
                    key_column: Some(key.to_owned()),
                    time_unit: time_unit.clone(),
                    ..ReadOptions::default()
                };
                let wanted = Columns { sizes: true, ttls: true, ..Columns::KEYS };
                open_part(
                    &location,
                    &options,
                    (wanted, false),
                    Batching::default(),
                    &Archives::default(),
                )
            };
            let (opened, has_databases) = open("db,key")
                .map(|it| (it, true))
                .or_else(|_| open("key").map(|it| (it, false)))
                .map_err(|problem| Problem {
                    cause: advise!(
                        "{PRELOAD} takes a table with a column named key: {}",
                        problem.cause
                    ),
                    ..problem
                })?;
            let (mut source, mut preload, mut more) =
                (opened.1.into_records(Ops::All), Self::default(), true);
            while more {
                let mut blocks = Vec::new();
                more = source.fill(&mut blocks, &mut Vec::new())?;
                blocks.iter().try_for_each(|records| preload.add(records, has_databases))?;
            }
            Ok(preload)
        };
        read().map_err(|problem: Problem| problem.of(&name))
    }

    fn add(&mut self, records: &Records, has_databases: bool) -> Result<(), Problem> {
        self.sizes.extend(&records.sizes);
        self.ttls.extend(&records.ttls);
        if !has_databases {
            self.names.extend(records.keys.keys());
            return Ok(());
        }
        for key in records.keys.keys().iter() {
            // The table has joined the two columns by a comma, and put a backslash before any other.
            let mut joined = Vec::new();
            key.write_to(&mut joined);
            let (database, name) =
                joined.split_at(joined.iter().take_while(|&&byte| byte != b',').count());
            let number = if database.is_empty() {
                Some(0)
            } else {
                crate::text::decimal(database).and_then(|it| it.try_into().ok())
            };
            self.databases
                .push(number.ok_or_else(|| {
                    crate::text::bad_field("db", database, "a database's number")
                })?);
            let (mut plain, mut bytes) = (Vec::new(), name.iter().skip(1));
            while let Some(byte) = bytes.next() {
                plain.extend(if *byte == b'\\' { bytes.next() } else { Some(byte) });
            }
            self.names.push(Key::of_text(&plain));
        }
        Ok(())
    }

    pub(crate) fn has_ttls(&self) -> bool {
        self.ttls.iter().any(|ttl| ttl.length().is_some())
    }

    /// Gives `take` each row as a write at this time. A Redis log has the database in each key.
    pub(crate) fn for_each<E>(
        &self,
        time: u64,
        is_redis: bool,
        mut take: impl FnMut(Request<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut text = Vec::new();
        self.names.keys().iter().enumerate().try_for_each(|(at, name)| {
            text.clear();
            if is_redis {
                text.extend_from_slice(
                    itoa::Buffer::new()
                        .format(self.databases.get(at).copied().unwrap_or(0))
                        .as_bytes(),
                );
                text.push(b':');
            }
            let start = text.len();
            name.write_to(&mut text);
            let (size, length) =
                (self.sizes.get(at).copied().unwrap_or(UNKNOWN_SIZE), (text.len() - start) as u64);
            let encoding = if size == UNKNOWN_SIZE { Encoding::String } else { Encoding::Measured };
            take(Request {
                key: if is_redis { Key::Text(&text) } else { name },
                size,
                time,
                op: Op::Write,
                ttl: self.ttls.get(at).copied().unwrap_or_default(),
                bare_size: (size == UNKNOWN_SIZE).then_some(length as u32),
                makeup: Makeup { encoding, is_preloaded: true, name: length, ..Makeup::default() }
                    .word(),
            })
        })
    }
}

/// A trace's records, behind the rows of a preload.
pub(crate) struct Preloaded {
    pub records: Box<dyn RecordSource>,
    /// The rows, until they have been given out.
    pub preload: Option<std::sync::Arc<Preload>>,
    pub is_redis: bool,
}

impl RecordSource for Preloaded {
    fn fill(&mut self, out: &mut Vec<Records>, spare: &mut Vec<Records>) -> Result<bool, Problem> {
        let more = self.records.fill(out, spare);
        let first = out.iter().position(|it| !it.is_empty() || !it.invalidations.is_empty());
        if let Some((at, preload)) = first.and_then(|at| Some((at, self.preload.take()?))) {
            let (first, mut rows) = (&out[at], Records::default());
            let times =
                first.invalidations.first().filter(|it| it.after == 0).map(|it| it.what.time);
            let time = times.or(first.times.first().copied());
            if time.is_none() && preload.has_ttls() {
                let cause =
                    advise!("{PRELOAD} gives TTLs, and the trace has no times to count them from");
                return Err(Problem::new(cause).because(Reason::Unsuited));
            }
            let columns = Columns {
                ops: true,
                ttls: true,
                makeups: true,
                bare_sizes: first.shape.columns.sizes,
                ..first.shape.columns
            };
            rows.reset(Shape { columns, ..Shape::default() });
            rows.sizes_may_be_unknown =
                preload.sizes.is_empty() || preload.sizes.contains(&UNKNOWN_SIZE);
            preload.for_each(time.unwrap_or(0), self.is_redis, |row| rows.push(row))?;
            rows.values.pad(rows.keys.values.len(), columns);
            out.insert(at, rows);
        }
        more
    }

    fn status(&self) -> Status {
        self.records.status()
    }

    fn is_serial(&self) -> bool {
        self.records.is_serial()
    }

    fn resolver(&mut self) -> Option<&mut Box<dyn Resolver>> {
        self.records.resolver()
    }
}
