//! Records to chunks: runs are expanded and keys interned while the next records are parsed.

use std::collections::VecDeque;

use missmark_action::count;

use crate::decoder::RecordSource;
use crate::oddities::Oddities;
use crate::op_filter::OpFilter;
use crate::records::{Counted, Run};
use crate::request::UNKNOWN_SIZE;
use crate::spill::Spill;
use crate::stopwatch::{Stopwatch, timed};
use crate::unknown_sizes::LatestSizes;
use crate::{
    Batch, Batching, Chunk, Columns, IdPool, Interner, KeyTable, Keys, Op, Ops, Problem,
    ReadOptions, Records, Sampling, Scratch, Status, Tally, TraceError, invalidations, resolver,
};

/// A limit on reads can make chunks very short, so their number in a batch has a limit too.
const MOST_CHUNKS: usize = 256;

/// Opens the next file of a trace, if there is one, and names it.
pub type NextPart = Box<dyn FnMut() -> Result<Option<Part>, TraceError> + Send>;

/// Adds events among a chunk's requests before their keys are interned, as read-ahead does.
pub trait Insertions: Send {
    /// The most events that one request can cause.
    fn most_for_a_request(&self) -> usize;

    /// Gives the chunk, which has no ids yet, the columns of all events. Returns for each event the
    /// place of the request that causes it, and how many blocks past that request's its key is.
    fn insert(&mut self, keys: Keys<'_>, chunk: &mut Chunk) -> (Vec<usize>, Vec<u64>);
}

/// What is asked of the interning, beside the user's options.
#[derive(Default)]
pub struct Demands {
    pub columns: Columns,
    /// The operations to keep, if the parser has not dropped the others.
    pub ops: Ops,
    pub insertions: Option<Box<dyn Insertions>>,
}

pub struct Part {
    pub name: String,
    pub records: Box<dyn RecordSource>,
}

pub struct Interning {
    part: Part,
    next_part: NextPart,
    parts: (usize, usize),
    /// How the last part ended, if it has. That counts only if the limit does not come first.
    end: Option<Result<(), TraceError>>,
    spare: Vec<Records>,
    most_records_memory: u64,
    stage: Stage,
    pub interning_ns: u64,
}

/// What the interning thread works on.
struct Stage {
    queue: VecDeque<Records>,
    used: Vec<Records>,
    cursor: Cursor,
    interner: Interner,
    keeps_keys: bool,
    /// The interning on disk, once keys go there.
    spill: Option<Box<Spill>>,
    /// Whether sizes are read that a request may leave out.
    fills_in_sizes: bool,
    expanded: Expanded,
    latest_sizes: LatestSizes,
    tally: Tally,
    oddities: Oddities,
    limit: u64,
    /// In a prefix cache, the limit on the prompts. No chunk then ends within one.
    prompt_limit: Option<u64>,
    sample: Option<(Sampling, Expanded)>,
    insertions: Option<(Box<dyn Insertions>, Expanded)>,
    ops: Ops,
    op_filter: Option<OpFilter>,
    /// Whether only reads are requests, as in a key-value cache.
    counts_reads: bool,
    batch_requests: usize,
}

/// How far the first records of the queue have been used.
#[derive(Clone, Copy, Default)]
struct Cursor {
    record: usize,
    within_run: u32,
    invalidation: usize,
    counted: Counted,
}

#[derive(Default)]
pub struct Expanded {
    pub values: Vec<u64>,
    pub spaces: Vec<u32>,
}

impl Expanded {
    /// Replaces the contents by the keys at these places, and returns those.
    pub fn pick<'a>(&'a mut self, keys: Keys<'a>, places: &[usize]) -> Keys<'a> {
        self.values = places.iter().map(|&at| keys.values[at]).collect();
        self.spaces = places.iter().map_while(|&at| keys.spaces.get(at).copied()).collect();
        Keys { values: &self.values, spaces: &self.spaces, list: keys.list }
    }
}

impl Interning {
    pub fn new(
        part: Part,
        next_part: NextPart,
        parts: usize,
        options: &ReadOptions,
        Demands { columns, ops, insertions }: Demands,
        batching: Batching,
    ) -> Self {
        let stage = Stage {
            queue: VecDeque::new(),
            used: Vec::new(),
            cursor: Cursor::default(),
            interner: Interner::default(),
            keeps_keys: columns.keys,
            spill: None,
            fills_in_sizes: false,
            expanded: Expanded::default(),
            latest_sizes: LatestSizes::default(),
            tally: Tally::default(),
            oddities: Oddities::default(),
            limit: options.limit.filter(|_| !options.replayed.prompts).unwrap_or(u64::MAX),
            prompt_limit: options.replayed.prompts.then_some(options.limit.unwrap_or(u64::MAX)),
            sample: options.sample.map(|sample| (sample, Expanded::default())),
            insertions: insertions.map(|insertions| (insertions, Expanded::default())),
            ops,
            op_filter: (ops != Ops::All).then(|| OpFilter::new(ops, options.replayed.lives)),
            counts_reads: options.replayed.lives,
            batch_requests: batching.chunks * Chunk::MOST,
        };
        let spare = Vec::new();
        Self {
            part,
            next_part,
            parts: (0, parts),
            end: None,
            spare,
            most_records_memory: 0,
            interning_ns: 0,
            stage,
        }
    }

    pub fn tally(&self) -> Tally {
        self.stage.tally
    }

    pub fn sizes_have_changed(&self) -> bool {
        self.stage.latest_sizes.have_changed
    }

    pub fn oddities(&self) -> &Oddities {
        &self.stage.oddities
    }

    pub fn id_pool(&mut self) -> Option<&mut dyn IdPool> {
        self.stage.spill.is_none().then_some(&mut self.stage)
    }

    pub fn fill(
        &mut self,
        batch: &mut Batch,
        stopwatch: Option<&Stopwatch>,
    ) -> Result<bool, TraceError> {
        let has_all = self.stage.spill.as_ref().is_some_and(|spill| spill.has_all());
        let more = match if has_all { Ok(false) } else { self.read(batch, stopwatch) } {
            Ok(false) => self.stage.finish(batch),
            unfinished => unfinished,
        };
        more.map_err(|error| match &self.stage.spill {
            Some(spill) => spill.with_room_needed(error, self.part.records.status().fraction),
            None => error,
        })
    }

    fn read(
        &mut self,
        batch: &mut Batch,
        stopwatch: Option<&Stopwatch>,
    ) -> Result<bool, TraceError> {
        let name = self.part.name.clone();
        let mut parsed = Vec::new();
        let wants_more = self.end.is_none() && self.stage.queued() <= self.stage.batch_requests;
        let serial = self.part.records.is_serial();
        let (part, spare) = (&mut self.part, &mut self.spare);
        let parse = || wants_more.then(|| part.records.fill(&mut parsed, spare));
        let intern = || timed(stopwatch, &mut self.interning_ns, || self.stage.fill(batch, &name));
        // The longest step that cannot be shared starts first.
        let (more, interned) = if serial {
            rayon::join(parse, intern)
        } else {
            let (interned, more) = rayon::join(intern, parse);
            (more, interned)
        };
        interned?;
        if self.stage.tally.requests == self.stage.limit {
            return Ok(false);
        }
        self.spare.append(&mut self.stage.used);
        self.stage.queue.extend(parsed);
        let records = self.stage.queue.iter().chain(&self.spare).map(Records::memory).sum();
        self.most_records_memory = self.most_records_memory.max(records);
        match more {
            Some(Err(problem)) => self.end = Some(Err(problem.of(&self.part.name))),
            Some(Ok(false)) => match (self.next_part)() {
                Ok(Some(mut part)) => {
                    resolver::hand_on(self.part.records.resolver(), part.records.resolver());
                    (self.part, self.parts.0) = (part, self.parts.0 + 1);
                }
                end => self.end = Some(end.map(drop)),
            },
            Some(Ok(true)) | None => {}
        }
        match &self.end {
            Some(end) if self.stage.queue.is_empty() => end.clone().map(|()| false),
            _ => Ok(true),
        }
    }

    pub fn status(&self) -> Status {
        let source = self.part.records.status();
        let (done, parts) = self.parts;
        let spill = self.stage.spill.as_ref().map(|spill| (spill.status(), spill.has_all()));
        let (on_disk, has_all) = spill.unwrap_or_default();
        let Stage { latest_sizes, op_filter, batch_requests: more, interner, .. } = &self.stage;
        let table = if spill.is_some() { interner.memory(0, 0) } else { self.stage.table().bytes };
        let by_id =
            latest_sizes.memory(*more) + op_filter.as_ref().map_or(0, |it| it.memory(*more));
        let read = source.fraction.map(|fraction| (done as f64 + fraction) / parts as f64);
        Status {
            memory: source.memory + self.most_records_memory + on_disk.memory + table + by_id,
            fraction: if has_all { on_disk.fraction } else { read },
            pass: on_disk.pass,
        }
    }
}

impl IdPool for Stage {
    fn table(&self) -> KeyTable {
        let text = self.queue.iter().map(|records| records.keys.text.len()).sum();
        KeyTable {
            held: self.interner.held(),
            bound: self.interner.objects(),
            bytes: self.interner.memory(self.queued().min(self.batch_requests), text),
            is_reused: self.interner.reuses_ids(),
            may_need_sizes: self.fills_in_sizes,
            // The filter numbers the objects anew, so to it every request's key must last.
            has_needed_sizes: self.tally.unknown_sizes > 0 || self.op_filter.is_some(),
        }
    }

    fn spill(&mut self, scratch: &Scratch, allowance: u64) -> Result<(), TraceError> {
        let spill = Spill::new(scratch, allowance, self.interner.objects(), self.keeps_keys)?;
        self.spill = Some(Box::new(spill));
        Ok(())
    }

    fn retain(&mut self, marks: &[bool]) {
        self.interner.retain(marks);
        self.latest_sizes.retain(marks);
        self.tally.objects_are_estimated = true;
    }
}

impl Stage {
    /// The requests that wait in the queue, counted as far as it matters.
    fn queued(&self) -> usize {
        let mut from = self.cursor;
        let mut requests = 0;
        for records in &self.queue {
            let runs = records.runs.get(from.record..).unwrap_or_default();
            requests += records.len() - from.record - runs.len();
            requests += runs.iter().map(|run| run.len as usize).sum::<usize>();
            requests -= from.within_run as usize;
            if requests > self.batch_requests {
                break;
            }
            from = Cursor::default();
        }
        requests
    }

    /// Does what needs a chunk's ids.
    fn complete(&mut self, chunk: &mut Chunk) {
        if self.fills_in_sizes {
            self.tally.unknown_sizes += self.latest_sizes.fill_in(chunk);
        }
        self.op_filter.iter_mut().for_each(|filter| filter.apply(chunk));
        self.tally.objects = chunk.objects as u64;
    }

    /// Does what is left once the whole trace has been read. Returns whether more follows.
    fn finish(&mut self, batch: &mut Batch) -> Result<bool, TraceError> {
        let Some(spill) = &mut self.spill else {
            let most = self.tally.requests;
            self.tally.objects =
                self.interner.estimate().map_or(self.tally.objects, |it| it.min(most));
            return Ok(false);
        };
        if !spill.has_all() {
            self.interner = Interner::default();
        }
        let more = spill.step(batch, self.batch_requests / Chunk::MOST)?;
        batch.chunks_mut().iter_mut().for_each(|chunk| self.complete(chunk));
        Ok(more)
    }

    fn fill(&mut self, batch: &mut Batch, name: &str) -> Result<(), TraceError> {
        let mut room = self.batch_requests;
        while room > 0 && self.tally.requests < self.limit && batch.chunks().len() < MOST_CHUNKS {
            let Some(records) = self.queue.pop_front() else { break };
            let chunk = &mut batch.append(1)[0];
            room = room.saturating_sub(self.fill_chunk(&records, room, chunk, name)?);
            let is_empty = chunk.ids.is_empty() && chunk.invalidations.is_empty();
            batch.truncate(batch.chunks().len() - usize::from(is_empty));
            if self.cursor.record == records.len() {
                self.cursor = Cursor::default();
                self.used.push(records);
            } else {
                self.queue.push_front(records);
            }
        }
        Ok(())
    }

    /// How many of the next records to take: whole prompts, about `most` blocks and up to the `limit`.
    fn whole_prompts(&mut self, records: &Records, most: usize, limit: u64) -> usize {
        let mut len = 0;
        for prompt in crate::prompts_in(&records.prompts[self.cursor.record..]) {
            if self.tally.prompts == limit || (len > 0 && prompt.end > most) {
                break;
            }
            (len, self.tally.prompts) = (prompt.end, self.tally.prompts + 1);
        }
        if self.tally.prompts == limit {
            self.limit = self.tally.requests + len as u64;
        }
        len
    }

    /// Takes the next requests of these records, and returns how much of the `room` they use.
    fn fill_chunk(
        &mut self,
        records: &Records,
        room: usize,
        chunk: &mut Chunk,
        name: &str,
    ) -> Result<usize, TraceError> {
        let longest =
            Chunk::MOST / self.insertions.as_ref().map_or(1, |it| it.0.most_for_a_request() + 1);
        let most = (self.limit - self.tally.requests).min(room.min(longest) as u64) as usize;
        let most = self.prompt_limit.map_or(most, |limit| self.whole_prompts(records, most, limit));
        let (from, columns) = (self.cursor, records.shape.columns);
        let mut keys = if records.runs.is_empty() {
            take(records, &mut self.cursor, most, chunk)
        } else {
            expand(records, &mut self.cursor, most, chunk, &mut self.expanded)
        };
        let ops = self.ops;
        let dropped = if ops == Ops::All { 0 } else { count(&chunk.ops, |op| !ops.keeps(op)) };
        let writes = if self.counts_reads && ops.keeps(Op::Write) { chunk.writes() } else { 0 };
        self.tally.requests += (keys.len() - writes - dropped) as u64;
        self.tally.writes += writes as u64;
        self.tally.other_lines += dropped as u64;

        // What lies after the last request within the limit is not part of the trace.
        let reached = self.tally.requests < self.limit || self.cursor.within_run > 0;
        let passed = self.cursor.record + usize::from(reached);
        records.count_between(
            &mut self.cursor.counted,
            passed,
            &mut self.tally,
            &mut self.oddities,
        );
        self.cursor.invalidation = records
            .invalidations
            .partition_point(|invalidation| (invalidation.after as usize) < passed);
        invalidations::place(
            records,
            from.invalidation..self.cursor.invalidation,
            (from.record, from.within_run),
            chunk,
        );

        if let Some((insertions, all)) = &mut self.insertions {
            let (places, distances) = insertions.insert(keys, chunk);
            all.pick(keys, &places);
            all.values.iter_mut().zip(distances).for_each(|(block, distance)| *block += distance);
            keys = Keys { values: &all.values, spaces: &all.spaces, ..keys };
        }
        let (used, sampling) = (keys.len(), self.sample.as_ref().map(|it| it.0));
        if let Some((sample, kept)) = &mut self.sample {
            self.tally.bytes += known_bytes(chunk, ops);
            keys = sample.thin(keys, chunk, kept);
            self.tally.sampled_bytes += known_bytes(chunk, ops);
        }
        self.fills_in_sizes |= columns.sizes && records.sizes_may_be_unknown;
        if let Some(spill) = &mut self.spill {
            spill.put(&mut self.interner, keys, (records, from.invalidation, sampling), chunk)?;
            return Ok(used);
        }
        let (objects_before, mut at) = (self.interner.objects(), from.invalidation);
        intern(&mut self.interner, keys, columns.keys, chunk)
            .map_err(|problem| problem.of(name))?;
        invalidations::resolve(
            chunk,
            objects_before,
            columns.keys,
            |invalidation, ids, first_key| {
                let key = records.invalidation_keys.keys().get(at);
                invalidation.count = invalidations::count_in(sampling, invalidation, key);
                self.interner.look_up(key, records.invalidations[at].what.keys, ids);
                first_key.push(key);
                at += 1;
                Ok::<(), TraceError>(())
            },
        )?;
        self.complete(chunk);
        Ok(used)
    }
}

/// The sum of the sizes that are given, among the requests with these operations.
fn known_bytes(chunk: &Chunk, ops: Ops) -> u128 {
    let counts = |&(at, &size): &(usize, &u64)| {
        size != UNKNOWN_SIZE && (ops == Ops::All || ops.keeps(chunk.ops[at]))
    };
    chunk.sizes.iter().enumerate().filter(counts).map(|(_, &size)| u128::from(size.max(1))).sum()
}

/// Copies up to `most` records that stand for one request each, and returns their keys.
fn take<'a>(records: &'a Records, cursor: &mut Cursor, most: usize, chunk: &mut Chunk) -> Keys<'a> {
    let range = cursor.record..records.len().min(cursor.record + most);
    cursor.record = range.end;
    chunk.values.extend(records, range.clone());
    records.keys.keys().slice(range)
}

/// Writes out runs, up to `most` requests, and returns their keys.
fn expand<'a>(
    records: &'a Records,
    cursor: &mut Cursor,
    most: usize,
    chunk: &mut Chunk,
    keys: &'a mut Expanded,
) -> Keys<'a> {
    let (mut places, has_values) = (Vec::new(), records.values.memory() > 0);
    keys.values.clear();
    keys.spaces.clear();
    while cursor.record < records.len() && keys.values.len() < most {
        let at = cursor.record;
        let run = records.runs.get(at).copied().unwrap_or(Run::SINGLE);
        let end = run.len.min(cursor.within_run + (most - keys.values.len()) as u32);
        let first = records.keys.values[at];
        let nth = |nth: u32| first.wrapping_add(run.offset(nth));
        keys.values.extend((cursor.within_run..end).map(nth));
        let len = keys.values.len();
        records.keys.spaces.get(at).into_iter().for_each(|&space| keys.spaces.resize(len, space));
        places.resize(len * usize::from(has_values), at);
        (cursor.record, cursor.within_run) = if end == run.len { (at + 1, 0) } else { (at, end) };
    }
    chunk.values.gather(records, &places);
    Keys { values: &keys.values, spaces: &keys.spaces, list: &records.keys }
}

fn intern(
    interner: &mut Interner,
    keys: Keys<'_>,
    keep_keys: bool,
    chunk: &mut Chunk,
) -> Result<(), Problem> {
    let mut next = interner.objects();
    interner.intern(keys, &mut chunk.ids)?;
    chunk.objects = interner.objects();
    if keep_keys {
        for (index, &id) in chunk.ids.iter().enumerate() {
            if id as usize == next {
                chunk.new_keys.push(keys.get(index));
                next += 1;
            }
        }
    }
    Ok(())
}
