//! Reading and writing traces. Internal to missmark: nothing here is a stable API.
//!
//! Bytes (`input`, `codec`, `container`) are cut into blocks and parsed into [`Records`] (`decoder`,
//! [`format`]), whose keys become dense ids (`intern`) in the [`Batch`]es of a [`Source`].

#[cfg(target_endian = "big")]
compile_error!("binary traces are cast in place, which needs a little-endian machine");

mod access;
mod access_reader;
mod annotations;
mod batch;
mod code;
mod codec;
mod columns;
mod container;
mod decoder;
mod error;
mod extent;
pub mod format;
pub mod generate;
mod head;
mod indexed;
mod input;
mod intern;
mod interning;
mod invalidations;
mod keys;
pub mod limits;
mod mapping;
mod oddities;
mod op_filter;
mod open;
mod options;
mod packed;
mod preload;
mod prompts;
mod reader;
pub mod recording;
mod records;
mod request;
mod resolver;
mod sampling;
mod server;
mod source;
mod spill;
mod spool;
mod stopwatch;
mod subset;
mod tally;
pub mod text;
mod unknown_sizes;
mod warnings;
pub mod write;

pub use access::{Access, AccessKind, signature_of};
pub use access_reader::{AccessReader, Needs};
pub use annotations::{Annotations, GroupNumbers, Groups, Rule};
pub use batch::{Batch, Chunk, NextUseColumn};
pub use code::{Code, Site};
pub use codec::decompress_all;
pub use columns::{Columns, Values, part};
pub use error::{Place, Problem, TraceError};
pub use head::{Event, Head};
pub use indexed::InMemory;
pub use intern::Interner;
pub use interning::Insertions;
pub use invalidations::Invalidation;
pub use keys::{Key, KeyList, Keys};
pub use open::{Location, Stream};
pub use options::{Batching, BlockSize, Ops, ReadOptions, Replayed};
pub use preload::Preload;
pub use prompts::{mark, prompts_in};
pub use reader::{Description, Reader, Totals, Trace};
pub use records::{Records, Shape};
pub use request::{Op, Request, Ttl, UNKNOWN_TIME};
pub use sampling::Sampling;
pub use server::SharedFacts;
pub use source::{IdPool, KeyTable, Source, Status, for_each_batch};
pub use spool::{NextUses, Rewind, Scratch, Spool, SpoolReader, SpoolWriter, WithNextUses};
pub use stopwatch::{Stages, Stopwatch};
pub use subset::Subset;
pub use tally::Tally;
