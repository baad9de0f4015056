//! What a parser makes of one block: requests that still have their keys.

use std::any::Any;
use std::ops::{Deref, DerefMut};

use crate::oddities::{Oddities, Oddity};
use crate::request::UNKNOWN_SIZE;
use crate::tally::Passed;
use crate::{
    Access, BlockSize, Columns, Key, KeyList, Needs, Op, Ops, Problem, ReadOptions, Request, Tally,
    Ttl, Values, limits,
};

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
    /// See [`ReadOptions::lenient`].
    pub lenient: bool,
    /// See [`ReadOptions::lenient_ttls`].
    pub lenient_ttls: bool,
    /// Whether an address format yields its accesses as they are, in place of requests.
    pub accesses: bool,
    /// What is needed of those accesses.
    pub needs: Needs,
}

impl Shape {
    pub(crate) fn new(columns: Columns, options: &ReadOptions) -> Self {
        Self {
            columns,
            ops: options.ops,
            block_size: options.block_size.unwrap_or_default(),
            skip_bad_lines: options.skip_bad_lines,
            lenient: options.lenient,
            lenient_ttls: options.lenient || options.lenient_ttls,
            accesses: false,
            needs: Needs::default(),
        }
    }
}

/// The requests that one record stands for. Their keys count up from the record's, and start
/// again after `period`: so 1 repeats a key, and `len` walks through blocks.
#[derive(Clone, Copy)]
pub(crate) struct Run {
    pub len: u32,
    pub period: u32,
}

impl Run {
    pub const SINGLE: Self = Self { len: 1, period: 1 };

    /// What is added to the record's key for this request of the run.
    #[inline(always)]
    pub fn offset(self, nth: u32) -> u64 {
        if nth < self.period { nth } else { nth % self.period }.into()
    }
}

/// Something that lies between the records. A limit on the requests needs its place to leave it
/// in or out.
#[derive(Clone)]
pub(crate) struct Between<T> {
    /// How many records come before this.
    pub after: u32,
    pub what: T,
}

#[derive(Clone)]
pub(crate) struct Remark {
    pub oddity: Oddity,
    pub count: u64,
    pub example: String,
    /// The line to name with the example, if any.
    pub line: Option<u64>,
}

/// A delete or a change of TTL, while it still has its key.
#[derive(Clone, Copy)]
pub(crate) struct KeyedInvalidation {
    pub op: Op,
    pub time: u64,
    pub ttl: Ttl,
    /// The records that it stands for.
    pub count: u32,
    /// How many keys are invalidated, which count up from the record's. Only a discard has more
    /// than one.
    pub keys: u64,
}

/// Parsed records, by column.
#[derive(Default)]
pub struct Records {
    pub(crate) shape: Shape,
    pub(crate) keys: KeyList,
    pub(crate) values: Values,
    pub(crate) accesses: Vec<Access>,
    /// If sites are needed: each access's site, or first its instruction's address in a format that
    /// gives that beside it.
    pub(crate) sites: Vec<u32>,
    pub(crate) instructions: Vec<u64>,
    /// Each record's run; records past the end stand for one request. Runs are expanded a chunk at
    /// a time later, so that a block's memory follows its bytes.
    pub(crate) runs: Vec<Run>,
    /// The invalidations, kept only if the command wants deletes. Their keys are in
    /// `invalidation_keys`.
    pub(crate) invalidations: Vec<Between<KeyedInvalidation>>,
    pub(crate) invalidation_keys: KeyList,
    pub(crate) passed: Vec<Between<(Passed, u64)>>,
    /// The latest line in which something was passed over.
    pub(crate) last_passed_line: u64,
    pub(crate) remarks: Vec<Between<Remark>>,
    /// Whether the format can leave a size unknown, so that the known ones must be remembered.
    pub(crate) sizes_may_be_unknown: bool,
    /// What the parser leaves for its [`Resolver`](crate::resolver::Resolver), beside the keys.
    pub(crate) draft: Option<Box<dyn Any + Send + Sync>>,
    scratch: Vec<u8>,
    pub(crate) group_numbers: crate::GroupNumbers,
    /// Lines of the block seen so far.
    pub(crate) lines: u64,
}

/// How much of what lies between a block's records has been counted.
#[derive(Clone, Copy, Default)]
pub(crate) struct Counted {
    passed: usize,
    remarks: usize,
}

impl Deref for Records {
    type Target = Values;

    fn deref(&self) -> &Values {
        &self.values
    }
}

impl DerefMut for Records {
    fn deref_mut(&mut self) -> &mut Values {
        &mut self.values
    }
}

impl Records {
    /// Empties the records for another block.
    pub fn reset(&mut self, shape: Shape) {
        self.shape = shape;
        self.keys.clear();
        self.values.truncate(0);
        self.accesses.clear();
        self.sites.clear();
        self.instructions.clear();
        self.runs.clear();
        self.invalidations.clear();
        self.invalidation_keys.clear();
        self.passed.clear();
        self.remarks.clear();
        self.draft = None;
        (self.last_passed_line, self.lines, self.sizes_may_be_unknown) = (0, 0, false);
    }

    /// Moves the records to `parsed`, so that the same block can be given others.
    pub(crate) fn start_again(&mut self, parsed: &mut Self) {
        std::mem::swap(self, parsed);
        self.reset(parsed.shape);
        (self.lines, self.sizes_may_be_unknown) = (parsed.lines, parsed.sizes_may_be_unknown);
    }

    /// Appends what lies between the `parsed` records, up to the one at `record`.
    #[inline(always)]
    pub(crate) fn copy_between(&mut self, parsed: &Self, copied: &mut Counted, record: usize) {
        let reached = |after: u32| after as usize <= record;
        while let Some(passed) = parsed.passed.get(copied.passed).filter(|it| reached(it.after)) {
            self.pass_over(passed.what.0, passed.what.1);
            copied.passed += 1;
        }
        while let Some(remark) = parsed.remarks.get(copied.remarks).filter(|it| reached(it.after)) {
            self.remarks.push(self.here(remark.what.clone()));
            copied.remarks += 1;
        }
    }

    /// How many records there are.
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.keys.values.len() + self.accesses.len()
    }

    /// Whether there are no records.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Adds a request.
    #[inline(always)]
    pub fn push(&mut self, request: Request<'_>) -> Result<(), Problem> {
        self.push_run(request, 1, 1)
    }

    /// Adds `count` requests, as a [`Run`] with this period.
    #[inline(always)]
    pub(crate) fn push_run(
        &mut self,
        request: Request<'_>,
        count: u64,
        period: u64,
    ) -> Result<(), Problem> {
        let columns = self.shape.columns;
        if count > limits::RUN {
            return Err(run_too_long(count));
        }
        match (request.op, self.shape.ops) {
            (Op::Delete | Op::Expire, _) => {
                let Request { key, time, op, ttl, .. } = request;
                if count > 0 {
                    self.push_invalidation(
                        key,
                        KeyedInvalidation { op, time, ttl, count: count as u32, keys: period },
                    );
                }
                return Ok(());
            }
            (Op::Write, Ops::Read) | (Op::Read | Op::Fetch, Ops::Write) => return Ok(()),
            _ if count == 0 => return Ok(()),
            _ => {}
        }
        if columns.sizes && request.size > limits::OBJECT_BYTES && request.size != UNKNOWN_SIZE {
            return Err(size_too_large(request.size));
        }
        self.values.push(&request, columns);
        if count > 1 {
            self.runs.resize(self.len(), Run::SINGLE);
            self.runs.push(Run { len: count as u32, period: period as u32 });
        }
        self.keys.push(request.key);
        Ok(())
    }

    #[inline(never)]
    pub(crate) fn push_invalidation(&mut self, key: Key<'_>, invalidation: KeyedInvalidation) {
        let what = if invalidation.op == Op::Delete { Passed::Delete } else { Passed::Skipped };
        self.pass_over(what, invalidation.count.into());
        if self.shape.columns.deletes {
            self.invalidations.push(self.here(invalidation));
            self.invalidation_keys.push(key);
        }
    }

    /// Whether any record gives a key an end.
    pub(crate) fn give_ttls(&self) -> bool {
        let of_invalidations = self.invalidations.iter().map(|invalidation| &invalidation.what.ttl);
        self.ttls.iter().chain(of_invalidations).any(|ttl| ttl.length().is_some())
    }

    /// Lends an empty buffer, for a key that has to be put together.
    #[inline(always)]
    pub(crate) fn with_scratch<T>(&mut self, work: impl FnOnce(&mut Vec<u8>, &mut Self) -> T) -> T {
        let mut scratch = std::mem::take(&mut self.scratch);
        scratch.clear();
        let result = work(&mut scratch, self);
        self.scratch = scratch;
        result
    }

    fn here<T>(&self, what: T) -> Between<T> {
        Between { after: self.len() as u32, what }
    }

    /// Counts something that is not a request.
    pub(crate) fn pass_over(&mut self, what: Passed, count: u64) {
        if count == 0 {
            return;
        }
        let new = self.here((what, count));
        self.last_passed_line = self.lines;
        match self.passed.last_mut() {
            Some(last) if (last.after, last.what.0) == (new.after, what) => last.what.1 += count,
            _ => self.passed.push(new),
        }
    }

    #[cold]
    pub(crate) fn remark(&mut self, oddity: Oddity, count: u64, example: String) {
        let line = (oddity == Oddity::UNREADABLE).then_some(self.lines);
        self.remarks.push(self.here(Remark { oddity, count, example, line }));
    }

    /// A remark on the record that was added last.
    #[cold]
    pub(crate) fn remark_on_last(&mut self, oddity: Oddity, example: String) {
        self.remark_on(self.len().saturating_sub(1), oddity, example);
    }

    #[cold]
    pub(crate) fn remark_on(&mut self, record: usize, oddity: Oddity, example: String) {
        let what = Remark { oddity, count: 1, example, line: None };
        self.remarks.push(Between { after: record as u32, what });
    }

    /// Counts what is not yet `counted` and has fewer than `records` records before it.
    pub(crate) fn count_between(
        &self,
        counted: &mut Counted,
        records: usize,
        tally: &mut Tally,
        oddities: &mut Oddities,
    ) {
        let reached = |after: u32| (after as usize) < records;
        for passed in self.passed[counted.passed..].iter().take_while(|it| reached(it.after)) {
            tally.add(passed.what.0, passed.what.1);
            counted.passed += 1;
        }
        for remark in self.remarks[counted.remarks..].iter().take_while(|it| reached(it.after)) {
            let Remark { oddity, count, example, line } = &remark.what;
            let place = line.map(|line| format!("line {line}, ")).unwrap_or_default();
            oddities.add(*oddity, *count, &(place + example));
            counted.remarks += 1;
        }
    }

    pub(crate) fn memory(&self) -> u64 {
        fn bytes<T>(column: &[T]) -> u64 {
            size_of_val(column) as u64
        }
        let between = bytes(&self.invalidations) + bytes(&self.passed) + 2 * bytes(&self.remarks);
        let keys = self.keys.memory() + self.invalidation_keys.memory();
        let accesses = bytes(&self.accesses) + bytes(&self.sites) + bytes(&self.instructions);
        keys + self.values.memory() + accesses + bytes(&self.runs) + between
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
