//! Interning on disk, for a trace whose keys do not fit in memory. It gives the same ids.
//!
//! The table in memory stops growing, and the rest of the trace takes these passes:
//!
//! 1. Each chunk is put aside. A key that the table lacks goes to one of 256 parts, by its hash, and
//!    the part's number stands in for its id.
//! 2. Each part is interned alone, with ids of its own.
//! 3. A walk through the chunks meets each part's new keys in the trace's order, and numbers them.
//! 4. Each part's ids are translated to those numbers.
//! 5. The chunks are given out, each taking its ids from the fronts of the parts.

mod part;
mod streams;

use std::sync::atomic::Ordering::Relaxed;

use ahash::RandomState;
use missmark_message::{Reason, advise, units};
use part::Part;
use rayon::prelude::*;
use streams::{BLOCK, Disk};

use crate::columns::Column;
use crate::intern::{MISSING, too_many_objects};
use crate::spool::{Slot, Store};
use crate::{
    Batch, Chunk, Interner, Invalidation, Key, Keys, Op, Problem, Records, Sampling, Scratch,
    Status, TraceError, Ttl, invalidations, limits,
};

const PARTS: usize = 256;
/// The flag on a part's number, where that stands in for an id.
const IN_PART: u32 = 1 << 31;

#[derive(Clone, Copy)]
enum Pass {
    Parting,
    Interning,
    Numbering,
    Translating,
    Merging,
}

/// A chunk that has been put aside.
struct Aside {
    /// Six words for each invalidation.
    invalidation_words: Slot,
    /// For each key of an invalidation, its part and its id in the table.
    invalidation_ids: Slot,
    ids: Slot,
    /// A slot for each of the chunk's columns beside the ids.
    values: Vec<Slot>,
}

pub struct Spill {
    disk: Disk,
    store: Store,
    parts: Vec<Part>,
    chunks: Vec<Aside>,
    hasher: RandomState,
    allowance: u64,
    pass: Pass,
    /// The parts or chunks that this pass has done.
    done: usize,
    numbered: usize,
    /// The objects up to the last chunk that was given out.
    objects: usize,
    keeps_keys: bool,
}

impl Spill {
    /// Starts beside a table of so many `objects`. A part may take the `allowance` once that table
    /// is gone.
    pub fn new(
        scratch: &Scratch,
        allowance: u64,
        objects: usize,
        keeps_keys: bool,
    ) -> Result<Self, TraceError> {
        Ok(Self {
            disk: Disk::new(scratch.clone())?,
            store: Store::new(Scratch { memory: 0, ..scratch.clone() }),
            parts: (0..PARTS).map(|_| Part::default()).collect(),
            chunks: Vec::new(),
            hasher: RandomState::new(),
            allowance,
            pass: Pass::Parting,
            done: 0,
            numbered: objects,
            objects,
            keeps_keys,
        })
    }

    /// Puts a chunk aside that has no ids yet. Its invalidations are those of `records` from
    /// `first_invalidation` on.
    pub fn put(
        &mut self,
        table: &mut Interner,
        keys: Keys<'_>,
        (records, first_invalidation, sampling): (&Records, usize, Option<Sampling>),
        chunk: &mut Chunk,
    ) -> Result<(), TraceError> {
        let Self { parts, disk, hasher, .. } = self;
        let part_of = |key: Key<'_>| hasher.hash_one(key) as usize % PARTS;
        table.find_all(keys, &mut chunk.ids);
        for (id, key) in chunk.ids.iter_mut().zip(keys.iter()).filter(|it| *it.0 == MISSING) {
            let part = part_of(key);
            parts[part].requests.keys.write_key(key, disk)?;
            *id = IN_PART | part as u32;
        }
        let (mut invalidation_words, mut invalidation_ids) = (Vec::<u64>::new(), Vec::<u32>::new());
        for (at, invalidation) in (first_invalidation..).zip(&chunk.invalidations) {
            let (first, count) =
                (records.invalidation_keys.keys().get(at), records.invalidations[at].what.keys);
            if count > limits::RUN {
                let cause =
                    advise!("a discard of {count} blocks needs the keys in memory; raise {MEMORY}");
                return Err(Problem::new(cause).because(Reason::Memory).of("the trace"));
            }
            // The first key is kept even if the invalidation covers nothing, as a copy has to name it.
            for key in (0..count.max(1)).map(|nth| first.plus(nth)) {
                parts[part_of(key)].invalidations.keys.write_key(key, disk)?;
                let mut known = Vec::new();
                table.look_up(key, 1, &mut known);
                invalidation_ids.extend([part_of(key) as u32, known.pop().unwrap_or(MISSING)]);
            }
            let records = invalidations::count_in(sampling, invalidation, first);
            invalidation_words.extend([
                invalidation.after.into(),
                (invalidation.op == Op::Expire).into(),
                records.into(),
                invalidation.time,
                invalidation.ttl.0,
                count,
            ]);
        }
        let invalidations: [&dyn Column; 2] = [&invalidation_words, &invalidation_ids];
        let columns: Vec<_> = invalidations.into_iter().chain(chunk.columns()).collect();
        let mut slots = self.store.put(&columns)?.into_iter();
        let [invalidation_words, invalidation_ids, ids] =
            [(); 3].map(|()| slots.next().unwrap_or_default());
        self.chunks.push(Aside {
            invalidation_words,
            invalidation_ids,
            ids,
            values: slots.collect(),
        });
        chunk.reset();
        Ok(())
    }

    /// Adds the room that is needed to an error of the temporary folder. `read` is the share of the
    /// trace so far.
    pub fn with_room_needed(&self, mut error: TraceError, read: Option<f64>) -> TraceError {
        if matches!(error.problem.reason, Reason::Io(_)) {
            let keys: u64 = self.parts.iter().map(|part| part.requests.keys.bytes()).sum();
            // Three streams of ids follow the keys, and together take up to a third more than those.
            let so_far =
                (self.store.bytes_on_disk() + keys * 7 / 3).max(self.disk.len.load(Relaxed));
            let (how, share) =
                read.filter(|&it| it > 0.0).map_or(("at least", 1.0), |it| ("about", it));
            let needed = units::bytes((so_far as f64 / share) as u64);
            error.problem.cause += &format!(". The trace's keys need {how} {needed} there");
        }
        error
    }

    /// Whether the whole trace has been put aside.
    pub fn has_all(&self) -> bool {
        !matches!(self.pass, Pass::Parting)
    }

    /// Does some of the later passes. The last fills the batch with up to so many chunks. Returns
    /// whether more follows.
    pub fn step(&mut self, batch: &mut Batch, chunks: usize) -> Result<bool, TraceError> {
        let (disk, threads) = (&self.disk, rayon::current_num_threads());
        // A key on disk takes 5 bytes at least, and in a table that doubles up to 55.
        let largest = self.parts.iter().map(|part| 11 * part.requests.keys.bytes());
        let (from, to) = match self.pass {
            Pass::Parting => (0, 0),
            Pass::Interning | Pass::Translating => {
                let at_once =
                    (self.allowance / largest.max().unwrap_or(0).max(1)).clamp(1, threads as u64);
                (self.done, PARTS.min(self.done + at_once as usize))
            }
            Pass::Numbering | Pass::Merging => {
                (self.done, self.chunks.len().min(self.done + chunks))
            }
        };
        let next = match self.pass {
            Pass::Parting => {
                self.store.seal()?;
                let streams = self
                    .parts
                    .iter_mut()
                    .flat_map(|it| [&mut it.requests.keys, &mut it.invalidations.keys]);
                streams.into_iter().try_for_each(|stream| stream.seal(disk))?;
                Pass::Interning
            }
            Pass::Interning => {
                self.parts[from..to]
                    .par_iter_mut()
                    .try_for_each(|it| it.intern(disk, self.allowance))?;
                Pass::Numbering
            }
            Pass::Numbering => {
                (from..to).try_for_each(|at| self.number(at)).map(|()| Pass::Translating)?
            }
            Pass::Translating => {
                self.parts[from..to].par_iter_mut().try_for_each(|it| it.translate(disk))?;
                Pass::Merging
            }
            Pass::Merging => {
                (from..to)
                    .zip(batch.append(to - from))
                    .try_for_each(|(at, chunk)| self.merge(at, chunk))?;
                self.done = to;
                return Ok(to < self.chunks.len());
            }
        };
        (self.pass, self.done) = if to == self.steps() { (next, 0) } else { (self.pass, to) };
        Ok(true)
    }

    fn steps(&self) -> usize {
        match self.pass {
            Pass::Parting => 0,
            Pass::Interning | Pass::Translating => PARTS,
            Pass::Numbering | Pass::Merging => self.chunks.len(),
        }
    }

    fn number(&mut self, chunk: usize) -> Result<(), TraceError> {
        let (mut ids, slot) = (Vec::<u32>::new(), &self.chunks[chunk].ids);
        self.store.get(slot, &mut ids)?;
        self.store.release([slot].into_iter());
        for part in ids.iter().filter_map(|id| id.checked_sub(IN_PART)) {
            let part = &mut self.parts[part as usize];
            if part.requests.ids.read_id(&self.disk)? == part.numbered {
                part.trace_ids.write_id(self.numbered as u32, &self.disk)?;
                (part.numbered, self.numbered) = (part.numbered + 1, self.numbered + 1);
            }
        }
        if self.numbered > limits::OBJECTS {
            return Err(too_many_objects(limits::OBJECTS).of("the trace"));
        }
        Ok(())
    }

    fn merge(&mut self, at: usize, chunk: &mut Chunk) -> Result<(), TraceError> {
        let Self { store, parts, disk, keeps_keys, .. } = self;
        let (aside, mut invalidation_words, mut invalidation_ids) =
            (&self.chunks[at], Vec::<u64>::new(), Vec::<u32>::new());
        store.get(&aside.invalidation_words, &mut invalidation_words)?;
        store.get(&aside.invalidation_ids, &mut invalidation_ids)?;
        store.get(&aside.ids, &mut chunk.ids)?;
        aside
            .values
            .iter()
            .zip(chunk.each_mut())
            .try_for_each(|(slot, into)| store.get(slot, into))?;
        store.release(aside.values.iter().chain([
            &aside.invalidation_words,
            &aside.invalidation_ids,
            &aside.ids,
        ]));

        let objects_before = self.objects;
        for id in chunk.ids.iter_mut().filter(|id| **id >= IN_PART) {
            let mentions = &mut parts[(*id - IN_PART) as usize].requests;
            *id = mentions.ids.read_id(disk)?;
            let is_new = *id as usize == self.objects;
            self.objects += usize::from(is_new);
            if *keeps_keys && let (key, true) = (mentions.keys.read_key(disk)?, is_new) {
                chunk.new_keys.push(key);
            }
        }
        chunk.objects = self.objects;

        let invalidation_words = invalidation_words.as_chunks().0;
        chunk.invalidations.extend(invalidation_words.iter().map(
            |&[after, expires, count, time, ttl, _]| {
                let op = if expires == 0 { Op::Delete } else { Op::Expire };
                Invalidation {
                    after: after as u32,
                    id: None,
                    op,
                    count: count as u32,
                    time,
                    ttl: Ttl(ttl),
                }
            },
        ));
        let (mut counts, mut keys) = (
            invalidation_words.iter().map(|it| it[5] as usize),
            invalidation_ids.as_chunks().0.iter(),
        );
        invalidations::resolve(chunk, objects_before, *keeps_keys, |_, ids, first_key| {
            let count = counts.next().unwrap_or(0);
            for (nth, &[part, in_table]) in keys.by_ref().take(count.max(1)).enumerate() {
                let mentions = &mut parts[part as usize].invalidations;
                ids.extend(Some(mentions.ids.read_id(disk)?.min(in_table)).filter(|_| count > 0));
                let key = mentions.keys.read_key(disk)?;
                if nth == 0 {
                    first_key.push(key);
                }
            }
            Ok(())
        })
    }

    /// The progress and cost. From the second pass on, the fraction is that of the pass.
    pub fn status(&self) -> Status {
        let (pass, work) = match self.pass {
            Pass::Parting => (Some("putting keys aside"), 0),
            Pass::Interning => (Some("interning on disk"), self.allowance),
            Pass::Numbering => (Some("numbering objects"), 0),
            Pass::Translating => (Some("translating ids"), self.allowance),
            Pass::Merging => (None, 0),
        };
        let has_invalidations =
            self.chunks.last().is_some_and(|it| !matches!(it.invalidation_words, Slot::Empty));
        let buffers = 2 * PARTS * BLOCK * (1 + usize::from(has_invalidations));
        let index =
            self.disk.len.load(Relaxed) / BLOCK as u64 * 32 + 400 * self.chunks.len() as u64;
        let fraction = Some(self.done as f64 / self.steps().max(1) as f64);
        Status { memory: work + buffers as u64 + index, fraction, pass }
    }
}
