//! What a parser makes of one block: requests that still have their keys.

use crate::{Access, BlockSize, Columns, Key, KeyList, Ops, Place, Problem, limits};

/// What a request does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    /// A read or load, and any request that names no operation.
    Read,
    /// A write or store.
    Write,
    /// A delete, trim or discard: counted, and not a request.
    Delete,
}

/// One record of a trace. What the format lacks, or the command does not want, may be anything.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    /// The object.
    pub key: Key<'a>,
    /// Its bytes.
    pub size: u64,
    /// In the format's own ticks.
    pub time: u64,
    /// What is done to it.
    pub op: Op,
}

impl<'a> Request<'a> {
    /// A read with no size and no time.
    #[inline(always)]
    pub fn bare(key: Key<'a>) -> Self {
        Self { key, size: 1, time: 0, op: Op::Read }
    }
}

/// What is kept of the records.
#[derive(Clone, Copy, Debug, Default)]
pub struct Shape {
    /// The columns that the format has and the command wants. A parser need not read the others.
    pub columns: Columns,
    /// The operations that count.
    pub ops: Ops,
    /// How ranges of bytes are split.
    pub block_size: BlockSize,
    /// Whether a bad line is counted or fatal.
    pub skip_bad_lines: bool,
    /// Whether an address format yields its accesses as they are, in place of requests.
    pub accesses: bool,
}

/// Records that were passed over, and where, so that `--limit` can count them exactly.
#[derive(Clone, Copy)]
pub(crate) struct Skipped {
    /// How many records were kept before them.
    pub after: usize,
    pub deletes: u64,
    pub bad_lines: u64,
}

/// Parsed records, by column.
#[derive(Default)]
pub struct Records {
    pub(crate) shape: Shape,
    pub(crate) keys: KeyList,
    pub(crate) sizes: Vec<u64>,
    pub(crate) times: Vec<u64>,
    pub(crate) ops: Vec<Op>,
    pub(crate) accesses: Vec<Access>,
    /// How many requests each record stands for; records past its end stand for one. Runs are
    /// expanded a piece at a time later, so that a block's memory follows its bytes.
    pub(crate) runs: Vec<u32>,
    /// What is added to the key from each request of a run to the next.
    pub(crate) step: u64,
    pub(crate) skipped: Vec<Skipped>,
    /// Lines of the block seen so far.
    pub(crate) lines: u64,
}

impl Records {
    /// Empties the records for another block.
    pub fn reset(&mut self, shape: Shape) {
        self.shape = shape;
        self.keys.clear();
        self.sizes.clear();
        self.times.clear();
        self.ops.clear();
        self.accesses.clear();
        self.runs.clear();
        self.skipped.clear();
        self.lines = 0;
    }

    /// How many records there are.
    pub fn len(&self) -> usize {
        self.keys.values.len() + self.accesses.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Adds a request.
    #[inline(always)]
    pub fn push(&mut self, request: Request<'_>) -> Result<(), Problem> {
        self.push_run(request, 1, 0)
    }

    /// Adds `count` requests, each with a key `step` above the one before.
    #[inline(always)]
    pub(crate) fn push_run(
        &mut self,
        request: Request<'_>,
        count: u64,
        step: u64,
    ) -> Result<(), Problem> {
        let columns = self.shape.columns;
        if count > limits::RUN {
            return Err(run_too_long(count));
        }
        match (request.op, self.shape.ops) {
            (Op::Delete, _) => {
                self.skipped_here().deletes += count;
                return Ok(());
            }
            (Op::Write, Ops::Read) | (Op::Read, Ops::Write) => return Ok(()),
            _ if count == 0 => return Ok(()),
            _ => {}
        }
        if columns.sizes {
            if request.size > limits::OBJECT_BYTES {
                return Err(size_too_large(request.size));
            }
            self.sizes.push(request.size);
        }
        if columns.times {
            self.times.push(request.time);
        }
        if columns.ops {
            self.ops.push(request.op);
        }
        if count > 1 {
            self.runs.resize(self.len(), 1);
            self.runs.push(count as u32);
            self.step = step;
        }
        self.keys.push(request.key);
        Ok(())
    }

    /// Counts the current line as bad, or places its problem, as the user chose.
    #[cold]
    pub(crate) fn bad_line(&mut self, problem: Problem) -> Result<(), Problem> {
        if !self.shape.skip_bad_lines {
            let cause = format!("{} (--skip-bad-lines goes on past such lines)", problem.cause);
            return Err(Problem::new(cause).at(Place::Line(self.lines)));
        }
        self.skipped_here().bad_lines += 1;
        Ok(())
    }

    pub(crate) fn skipped_here(&mut self) -> &mut Skipped {
        let after = self.len();
        if self.skipped.last().is_none_or(|last| last.after != after) {
            self.skipped.push(Skipped { after, deletes: 0, bad_lines: 0 });
        }
        let last = self.skipped.len() - 1;
        &mut self.skipped[last]
    }

    pub(crate) fn memory(&self) -> u64 {
        let words =
            self.sizes.len() + self.times.len() + 2 * self.accesses.len() + 3 * self.skipped.len();
        self.keys.memory() + (8 * words + self.ops.len() + 4 * self.runs.len()) as u64
    }
}

#[cold]
fn run_too_long(count: u64) -> Problem {
    let limit = limits::RUN;
    Problem::new(format!("one record stands for {count} requests, above the limit of {limit}"))
}

#[cold]
pub(crate) fn size_too_large(size: u64) -> Problem {
    Problem::new(format!("a size of {size} bytes is above the limit of 256 TiB"))
}
