//! A trace, and how to read it.

use std::fmt;
use std::num::NonZeroU64;
use std::path::PathBuf;
use std::sync::Arc;

use missmark_replay::{fields, side_by_side};
use missmark_trace::{BlockSize, Location, ReadOptions};

use crate::row::tidy;
use crate::{Error, Event, Fields, InMemory, Ops, Resources, Summary};

/// Made by `scripts/record-demo`.
const DEMO: &[u8] = include_bytes!("../assets/demo.keys.zst");

/// A trace and how to read it. Nothing is read until some work needs it.
///
/// Compression and format are recognised from the content. The methods override what would be
/// recognised, as the command line's flags do.
#[derive(Clone)]
#[must_use]
pub struct Trace(
    pub(crate) missmark_trace::Trace,
    /// Warnings about how it was generated.
    pub(crate) Vec<crate::Message>,
);

/// What starts the fraction of a table's numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    /// As in `1,234.5`.
    Point,
    /// As in `1.234,5`.
    Comma,
}

/// The start of a trace, as it was understood.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Head {
    /// What was recognised. Nothing is counted.
    pub summary: Summary,
    /// Requests, deletes and changes of TTL, in the file's order.
    pub events: Vec<Event>,
}

impl Head {
    /// A flat row for each event.
    pub fn fields(&self) -> impl Iterator<Item = Fields> + Clone {
        self.events.iter().map(|Event { key, size, op, time, ttl, .. }| {
            let key = String::from_utf8(key.clone()).unwrap_or_else(|_| missmark_message::printable(key));
            fields! { "key": key, "size": *size, "op": op.name(), "time": time.map(tidy), "ttl": ttl.map(tidy) }
        })
    }
}

impl Trace {
    pub(crate) fn at(location: Location) -> Self {
        Self(missmark_trace::Trace::new(location, ReadOptions::default()), Vec::new())
    }

    /// A file or a named pipe.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self::at(Location::File(path.into()))
    }

    /// Standard input, which can be read only once.
    pub fn stdin() -> Self {
        Self::at(Location::Stdin)
    }

    /// The content of a file, in any format and compression.
    pub fn from_bytes(name: &str, bytes: impl Into<Arc<[u8]>>) -> Self {
        Self::at(Location::Memory(name.to_owned(), bytes.into()))
    }

    /// Requests for these keys, which are copied.
    pub fn from_keys(keys: impl IntoIterator<Item = u64>) -> Self {
        Self::in_memory("keys", Vec::from_iter(keys))
    }

    /// Requests for these keys with these sizes in bytes, which are copied.
    ///
    /// ```
    /// let trace = missmark::Trace::from_sized_keys([(1, 600), (2, 600), (1, 600)]);
    /// let rows = missmark::Sweep::new().policies(["lru"]).sizes(["1KiB", "2KiB"]).run(&trace)?;
    /// assert_eq!([rows[0].missed_bytes, rows[1].missed_bytes], [Some(1800), Some(1200)]);
    /// # Ok::<(), missmark::Error>(())
    /// ```
    pub fn from_sized_keys(requests: impl IntoIterator<Item = (u64, u64)>) -> Self {
        Self::in_memory("keys", Vec::from_iter(requests))
    }

    /// Requests that are read where they lie.
    pub fn in_memory(name: &str, requests: impl InMemory + 'static) -> Self {
        Self::at(Location::Indexed(name.to_owned(), Arc::new(requests)))
    }

    /// Columns in memory, for the Python package alone.
    #[doc(hidden)]
    pub fn from_table(
        name: &str,
        table: impl missmark_trace::format::columnar::Table + 'static,
    ) -> Self {
        Self::at(Location::Table(name.to_owned(), Arc::new(table)))
    }

    /// The built-in recording: the 4 KiB pages that GCC touched while it compiled a function.
    pub fn demo() -> Self {
        Self::from_bytes("demo", DEMO)
    }

    /// What results call it: its files' names, joined by `+`.
    pub fn name(&self) -> String {
        self.0.name()
    }

    /// Reads the first events. What lies behind them is not checked.
    ///
    /// ```
    /// let table = missmark::Trace::from_bytes("t", *b"op;key;size\nset;a;10\nget;b;20\n");
    /// let first = &table.head(1)?.events[0];
    /// assert_eq!((&first.key[..], first.op, first.size), (&b"a"[..], missmark::Op::Write, Some(10)));
    /// # Ok::<(), missmark::Error>(())
    /// ```
    pub fn head(&self, count: usize) -> Result<Head, Error> {
        let head = self.0.head(count.max(1))?;
        let mut summary = Summary::new(&self.0, head.description);
        summary.set_read(summary.tally, head.warnings);
        Ok(Head { summary, events: head.events })
    }

    /// Does `work` on several traces side by side, each with its share of the resources. Returns
    /// the results in order, or the first trace's error.
    ///
    /// ```
    /// use missmark::{Resources, Trace};
    ///
    /// let traces = [Trace::from_keys([1, 2, 1]), Trace::from_keys([1, 2, 3])];
    /// let stats = Trace::for_each(&traces, &Resources::new(), Trace::stats)?;
    /// assert_eq!([stats[0].one_hit_objects, stats[1].one_hit_objects], [1, 3]);
    /// # Ok::<(), missmark::Error>(())
    /// ```
    pub fn for_each<T: Send + Sync>(
        traces: &[Self],
        resources: &Resources,
        work: impl Fn(&Self, &Resources) -> Result<T, Error> + Sync,
    ) -> Result<Vec<T>, Error> {
        Self::each(traces, resources, false, work)?.into_iter().collect()
    }

    /// Likewise, but with `keep_going` a trace that fails loses only its own result.
    ///
    /// ```
    /// use missmark::{Resources, Trace};
    ///
    /// let traces = [Trace::file("absent.csv"), Trace::from_keys([1, 2, 3])];
    /// let stats = Trace::each(&traces, &Resources::new(), true, Trace::stats)?;
    /// assert!(stats[0].is_err() && stats[1].is_ok());
    /// # Ok::<(), missmark::Error>(())
    /// ```
    pub fn each<T: Send + Sync>(
        traces: &[Self],
        resources: &Resources,
        keep_going: bool,
        work: impl Fn(&Self, &Resources) -> Result<T, Error> + Sync,
    ) -> Result<Vec<Result<T, Error>>, Error> {
        let inner: Vec<_> = traces.iter().map(|trace| &trace.0).collect();
        side_by_side(&inner, resources, keep_going, |at, share| work(&traces[at], share))
    }

    /// Continues the trace with standard input.
    pub fn then_stdin(mut self) -> Self {
        self.0.append(Location::Stdin);
        self
    }

    /// Continues the trace with another file.
    pub fn then(mut self, path: impl Into<PathBuf>) -> Self {
        self.0.append(Location::File(path.into()));
        self
    }

    fn with(mut self, change: impl FnOnce(&mut ReadOptions)) -> Self {
        change(&mut self.0.options);
        self
    }

    /// The format, by a name that `missmark formats` lists.
    pub fn format(self, name: &str) -> Self {
        self.with(|options| options.format = Some(name.to_owned()))
    }

    /// A table's key column: a header name or a number from 1, or several parted by commas.
    pub fn key_column(self, column: impl ToString) -> Self {
        self.with(|options| options.key_column = Some(column.to_string()))
    }

    /// A table's size column.
    pub fn size_column(self, column: impl ToString) -> Self {
        self.with(|options| options.size_column = Some(column.to_string()))
    }

    /// A table's operation column.
    pub fn op_column(self, column: impl ToString) -> Self {
        self.with(|options| options.op_column = Some(column.to_string()))
    }

    /// A table's time column.
    pub fn time_column(self, column: impl ToString) -> Self {
        self.with(|options| options.time_column = Some(column.to_string()))
    }

    /// A table's column of times to live.
    pub fn ttl_column(self, column: impl ToString) -> Self {
        self.with(|options| options.ttl_column = Some(column.to_string()))
    }

    /// A table's column of offsets. Its rows are then split into blocks, and the key names the volume.
    pub fn offset_column(self, column: impl ToString) -> Self {
        self.with(|options| options.offset_column = Some(column.to_string()))
    }

    /// A table's column that says how many requests a row stands for.
    pub fn count_column(self, column: impl ToString) -> Self {
        self.with(|options| options.count_column = Some(column.to_string()))
    }

    /// The column that guesses the number of each request's next use, counted from 1, for a policy
    /// with `predictor=column`.
    pub fn prediction_column(self, column: impl ToString) -> Self {
        self.with(|options| options.annotations.prediction_column = Some(column.to_string()))
    }

    /// The bytes in a unit of a table's offsets and their sizes.
    pub fn unit(self, bytes: NonZeroU64) -> Self {
        self.with(|options| options.unit = Some(bytes))
    }

    /// The same for its offsets alone.
    pub fn offset_unit(self, bytes: NonZeroU64) -> Self {
        self.with(|options| options.offset_unit = Some(bytes))
    }

    /// The bytes in a unit of a table's sizes, with or without offsets.
    pub fn size_unit(self, bytes: NonZeroU64) -> Self {
        self.with(|options| options.size_unit = Some(bytes))
    }

    /// Whether a table's offsets are hex even without `0x`.
    pub fn hex(self, hex: bool) -> Self {
        self.with(|options| options.hex = hex)
    }

    /// What a table's operations mean: `read`, `write`, `fetch`, `delete` or `skip`.
    ///
    /// ```
    /// let table = missmark::Trace::from_bytes("t", *b"op,key\n2,a\n1,b\n");
    /// let first = &table.op_names("0=read,1=write,2=skip").head(1)?.events[0];
    /// assert_eq!((&first.key[..], first.op), (&b"b"[..], missmark::Op::Write));
    /// # Ok::<(), missmark::Error>(())
    /// ```
    pub fn op_names(self, names: &str) -> Self {
        self.with(|options| options.op_names = Some(names.to_owned()))
    }

    /// What starts the fraction of a table's numbers.
    pub fn decimal_mark(self, mark: DecimalMark) -> Self {
        self.with(|options| {
            options.decimal_mark = Some(if mark == DecimalMark::Comma { b',' } else { b'.' })
        })
    }

    /// How a table spells its dates, in `strftime` notation.
    pub fn time_format(self, format: &str) -> Self {
        self.with(|options| options.time_format = Some(format.to_owned()))
    }

    /// The unit of times and TTLs that are plain numbers: `s`, `ms`, `us` or `ns`. Results and
    /// copies then have them in seconds.
    ///
    /// ```
    /// let table = missmark::Trace::from_bytes("t", *b"time,key,ttl\n1500,a,250\n");
    /// let first = &table.time_unit("ms").head(1)?.events[0];
    /// assert_eq!((first.time, first.ttl), (Some(1.5), Some(0.25)));
    /// # Ok::<(), missmark::Error>(())
    /// ```
    pub fn time_unit(self, unit: &str) -> Self {
        self.with(|options| options.time_unit = Some(unit.to_owned()))
    }

    /// Whether to go on past bad text lines. [`Tally::bad_lines`](crate::Tally::bad_lines) counts them.
    pub fn skip_bad_lines(self, skip: bool) -> Self {
        self.with(|options| options.skip_bad_lines = skip)
    }

    /// Whether a table has a header row.
    pub fn header(self, present: bool) -> Self {
        self.with(|options| options.header = Some(present))
    }

    /// What parts a table's fields.
    pub fn delimiter(self, delimiter: u8) -> Self {
        self.with(|options| options.delimiter = Some(delimiter))
    }

    /// The file to read, in a tar or zip archive that holds several.
    pub fn member(self, name: &str) -> Self {
        self.with(|options| options.member = Some(name.to_owned()))
    }

    /// Splits block and address traces into blocks of this many bytes instead of 4096, or with
    /// `None` keeps their requests whole.
    pub fn block_size(self, bytes: Option<NonZeroU64>) -> Self {
        self.with(|options| {
            options.block_size = Some(bytes.map_or(BlockSize::Whole, BlockSize::Bytes))
        })
    }

    /// Which operations count as requests.
    pub fn ops(self, ops: Ops) -> Self {
        self.with(|options| options.ops = ops)
    }

    /// Reads no more than this many requests.
    pub fn limit(self, requests: u64) -> Self {
        self.with(|options| options.limit = Some(requests))
    }
}

impl fmt::Debug for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Trace").field(&self.0.name()).finish()
    }
}
