use std::fmt;
use std::num::NonZeroU64;
use std::path::PathBuf;
use std::sync::Arc;

use missmark_trace::{BlockSize, Location, Ops, ReadOptions};

/// A trace and how to read it. Nothing is read until a [`Sweep`](crate::Sweep) runs.
///
/// Compression and format are recognised from the content. The methods override what would be
/// recognised, as the command line's flags do.
#[derive(Clone)]
#[must_use]
pub struct Trace(pub(crate) missmark_trace::Trace);

impl Trace {
    /// A file or a named pipe.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self(missmark_trace::Trace::new(Location::File(path.into()), ReadOptions::default()))
    }

    /// Requests for these keys, which are copied.
    pub fn from_keys(keys: impl IntoIterator<Item = u64>) -> Self {
        let keys = Arc::new(Vec::from_iter(keys));
        Self(missmark_trace::Trace::new(
            Location::Indexed("keys".to_owned(), keys),
            ReadOptions::default(),
        ))
    }

    /// Continues the trace with another file, as `--concat` does.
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

    /// A table's key column: a header name, or a number from 1.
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

    /// Whether a table has a header row.
    pub fn header(self, present: bool) -> Self {
        self.with(|options| options.header = Some(present))
    }

    /// What parts a table's fields.
    pub fn delimiter(self, delimiter: u8) -> Self {
        self.with(|options| options.delimiter = Some(delimiter))
    }

    /// The file to read, in a tar archive that holds several.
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
