//! Reads a packed trace, decoding the chunks of a batch in parallel.

use std::io::BufRead;
use std::sync::atomic::Ordering::Relaxed;

use missmark_memory::footprint;
use missmark_message::advise;
use rayon::prelude::*;

use super::chunk::{Stored, expect};
use super::first_sizes::FirstSizes;
use super::layout::{self, FileHeader, damaged, kind};
use super::planes::Value;
use super::{PackedIndex, annotation_columns, key_columns, life_columns, server_column};
use crate::input::Input;
use crate::records::size_too_large;
use crate::{
    Annotations, Batch, Batching, Chunk, Columns, Description, Groups, Op, Place, Problem,
    SharedFacts, Status, Tally, Totals, limits,
};

pub struct PackedReader {
    input: Input,
    header: FileHeader,
    /// The columns to read, among those that the file has.
    pub wanted: Columns,
    /// Whether a size that was read differs from its object's first.
    pub sizes_have_changed: bool,
    chunks: usize,
    limit: u64,
    tally: Tally,
    first_sizes: FirstSizes,
    most_stored: u64,
    server: Option<SharedFacts>,
    titles: annotation_columns::Titles,
    asked: Annotations,
    first_line: u64,
    /// The first chunk, if it was read early for what it says of the whole file.
    first: Option<Stored>,
}

impl PackedReader {
    pub fn new(mut input: Input, asked: &Annotations, batching: Batching) -> Result<Self, Problem> {
        let header = read_header(&mut input).map_err(|problem| problem.at(Place::Byte(0)))?;
        let at_first = |problem: Problem| problem.at(Place::Byte(size_of::<FileHeader>() as u64));
        let has = |flags| header.columns & flags != 0;
        let first = has(layout::HAS_SERVER | layout::HAS_ANNOTATIONS | layout::HAS_PROMPTS)
            .then(|| Stored::read(&mut input));
        let first = first.transpose().map_err(at_first)?;
        let server = first.as_ref().filter(|_| has(layout::HAS_SERVER)).map(server_column::read);
        let server = server.transpose().map_err(at_first)?.map(SharedFacts::new);
        let titles = first.as_ref().filter(|_| has(layout::HAS_ANNOTATIONS));
        let titles = titles.map(annotation_columns::read_titles).transpose().map_err(at_first)?;
        let mut marks = Vec::<u64>::new();
        if let Some(first) = first.as_ref().filter(|_| has(layout::HAS_PROMPTS)) {
            first.column(kind::PROMPTS, None, &mut marks).map_err(at_first)?;
        }
        Ok(Self {
            first_line: marks.into_iter().find(|&mark| mark != 0).unwrap_or(0),
            server,
            titles: titles.unwrap_or_default(),
            asked: asked.clone(),
            first,
            input,
            header,
            wanted: Columns::default(),
            sizes_have_changed: false,
            chunks: batching.chunks,
            limit: u64::MAX,
            tally: Tally::default(),
            first_sizes: FirstSizes::default(),
            most_stored: 0,
        })
    }

    pub fn limited_to(self, limit: u64) -> Self {
        Self { limit, ..self }
    }

    fn has(&self, flag: u16) -> bool {
        self.header.columns & flag != 0
    }

    /// The columns that the file has.
    pub fn columns(&self) -> Columns {
        let (sizes, times) = (self.has(layout::HAS_SIZES), self.has(layout::HAS_TIMES));
        let (ops, ttls) = (self.has(layout::HAS_OPS), self.has(layout::HAS_TTLS));
        let (bare_sizes, deletes) =
            (self.has(layout::HAS_BARE_SIZES), ops && self.has(layout::KEEPS_LIVES));
        let makeups = self.has(layout::HAS_MAKEUPS);
        let is_asked = |(stored, asked): (&Option<String>, Option<&str>)| {
            stored
                .as_ref()
                .zip(asked)
                .is_some_and(|(stored, asked)| stored.eq_ignore_ascii_case(asked))
        };
        let [groups, costs, predictions] =
            std::array::from_fn(|at| is_asked((&self.titles[at], self.asked.titles()[at])));
        Columns {
            sizes,
            times,
            ops,
            ttls,
            bare_sizes,
            makeups,
            groups,
            costs,
            predictions,
            prompts: self.has(layout::HAS_PROMPTS),
            deletes,
            keys: true,
        }
    }

    pub fn describe(&self, description: &mut Description) {
        description.columns = self.columns();
        description.first_line = self.first_line;
        description.server = self.server.clone();
        let kept = self.titles.iter().flatten().map(|it| crate::text::printable(it.as_bytes()));
        description.details.extend(kept.map(|title| format!("has the column {title}")));
        description.time_decimals = self.header.time_decimals as u8;
        description.times_are_seconds = self.has(layout::TIMES_ARE_SECONDS);
        description.has_blocks = self.has(layout::HAS_BLOCKS);
        description.gives_ttls = self.has(layout::HAS_TTLS);
        description.may_have_lost_ttls = !self.has(layout::KEEPS_LIVES);
        description.has_lost_deletes =
            !self.has(layout::KEEPS_LIVES) && self.header.skipped > self.header.skipped_records;
    }

    /// The totals, unless the limit leaves requests out.
    pub fn totals(&self) -> Option<Totals> {
        let FileHeader { requests, objects, footprint, .. } = self.header;
        (self.limit >= requests).then_some(Totals { requests, objects, footprint })
    }

    /// No more objects than this will be read.
    pub fn most_objects(&self) -> u64 {
        self.header.objects.min(self.limit)
    }

    pub fn tally(&self) -> Tally {
        // The file does not say where its skipped records were, so a part of it has none.
        if self.tally.requests < self.header.requests {
            return self.tally;
        }
        let FileHeader { skipped, skipped_records, .. } = self.header;
        let skipped_records = skipped_records.min(skipped);
        Tally { deletes: skipped - skipped_records, skipped_records, ..self.tally }
    }

    pub fn status(&self) -> Status {
        let objects = self.tally.objects + (self.chunks * Chunk::MOST) as u64;
        let first_sizes = 2 * footprint(4 * objects.min(self.header.objects));
        Status {
            memory: u64::from(self.wanted.sizes) * first_sizes
                + self.most_stored * (self.chunks as u64 + 2)
                + self.input.gauge().held.load(Relaxed),
            fraction: Some(self.tally.requests as f64 / self.end().max(1) as f64),
            pass: None,
        }
    }

    fn end(&self) -> u64 {
        self.header.requests.min(self.limit)
    }

    pub fn fill(&mut self, batch: &mut Batch) -> Result<bool, Problem> {
        let more = self.fill_unchecked(batch);
        self.input.gauge().check()?;
        more
    }

    fn fill_unchecked(&mut self, batch: &mut Batch) -> Result<bool, Problem> {
        let mut stored = Vec::new();
        while stored.len() < self.chunks && self.tally.requests < self.end() {
            let place = Place::Byte(self.input.offset());
            stored.push(self.next_chunk().map_err(|problem| problem.at(place))?);
        }
        let (chunks, wanted) = (batch.append(stored.len()), self.wanted);
        let groups = self.asked.groups.as_deref();
        let first_sizes: Vec<_> = (chunks.par_iter_mut().zip(&stored).with_max_len(1))
            .map(|(chunk, (stored, before))| decode(stored, *before, wanted, groups, chunk))
            .collect();
        for ((chunk, (stored, before)), first_sizes) in
            chunks.iter_mut().zip(stored).zip(first_sizes)
        {
            first_sizes
                .and_then(|first_sizes| self.restore_sizes(chunk, first_sizes))
                .map_err(|problem| problem.at(Place::Byte(stored.offset)))?;
            let within_limit = self.end() - stored.header.first_request;
            if within_limit < chunk.ids.len() as u64 {
                chunk.truncate(within_limit as usize, before);
                (self.tally.requests, self.tally.objects) = (self.end(), chunk.objects as u64);
            }
            self.most_stored = self.most_stored.max(stored.payload.len() as u64);
            self.input.recycle(stored.payload);
        }
        if self.tally.requests == self.header.requests {
            self.check_end().map_err(|problem| problem.at(Place::Byte(self.input.offset())))?;
        }
        Ok(self.tally.requests < self.end())
    }

    /// Whether [`Self::into_index`] can be used.
    pub fn can_rewind(&self) -> bool {
        self.input.is_mapped() && self.totals().is_some()
    }

    /// Finds every chunk of a mapped file that has not been read yet.
    pub fn into_index(mut self, name: &str) -> Result<PackedIndex, Problem> {
        let mut chunks = Vec::new();
        while self.tally.requests < self.header.requests {
            let place = Place::Byte(self.input.offset());
            let chunk = self.next_chunk();
            self.input.gauge().check()?;
            chunks.push(chunk.map_err(|problem| problem.at(place))?);
            self.input.consume(0);
        }
        self.check_end().map_err(|problem| problem.at(Place::Byte(self.input.offset())))?;
        Ok(PackedIndex { name: name.to_owned(), totals: self.totals().unwrap_or_default(), chunks })
    }

    /// The next chunk, and the count of objects before it.
    fn next_chunk(&mut self) -> Result<(Stored, usize), Problem> {
        let stored = self.first.take().map_or_else(|| Stored::read(&mut self.input), Ok)?;
        let before = self.tally;
        self.tally.requests += u64::from(stored.header.requests);
        self.tally.objects += u64::from(stored.header.new_objects);
        if stored.header.first_request != before.requests
            || self.tally.requests > self.header.requests
            || self.tally.objects > self.header.objects
        {
            return Err(damaged("a chunk is out of place"));
        }
        Ok((stored, before.objects as usize))
    }

    fn restore_sizes(&mut self, chunk: &mut Chunk, first: Option<Vec<u64>>) -> Result<(), Problem> {
        let mut bits = chunk.sizes.iter().fold(0, |bits, size| bits | size);
        if let Some(first) = first {
            self.sizes_have_changed |= bits != 0;
            self.first_sizes.extend_to(chunk.objects, &first);
            self.first_sizes.apply(&chunk.ids, &mut chunk.values.sizes);
            bits |= self.first_sizes.bits();
        }
        if bits > limits::OBJECT_BYTES
            && let Some(&size) = chunk.sizes.iter().find(|&&size| size > limits::OBJECT_BYTES)
        {
            return Err(size_too_large(size));
        }
        Ok(())
    }

    fn check_end(&mut self) -> Result<(), Problem> {
        if !self.input.peek(1).is_empty() {
            return Err(damaged(&advise!(
                "bytes follow its last chunk (to join traces, use {CONCAT})"
            )));
        }
        if self.tally.objects != self.header.objects {
            return Err(damaged("it has fewer objects than its header says"));
        }
        self.input.failure()
    }
}

fn read_header(input: &mut Input) -> Result<FileHeader, Problem> {
    if !layout::MAGIC.starts_with(input.peek(layout::MAGIC.len())) {
        return Err(Problem::new("this is not a packed trace, or its magic number is damaged"));
    }
    let header: FileHeader = bytemuck::pod_read_unaligned(expect(input, size_of::<FileHeader>())?);
    input.skip(size_of::<FileHeader>());
    if header.version > layout::VERSION {
        return Err(Problem::new(format!(
            "this is a packed trace of version {}, and this missmark reads up to version {}; \
             upgrade missmark (if it was not made by a newer one, it is damaged)",
            header.version,
            layout::VERSION
        )));
    }
    if layout::checksum_fails(header.expected_checksum(), header.checksum) || header.version == 0 {
        return Err(damaged("its header fails its checksum"));
    }
    if header.objects > header.requests.min(limits::OBJECTS as u64) || header.time_decimals > 18 {
        return Err(damaged("its header's totals are past the limits"));
    }
    // A chunk takes a header and an entry at least.
    let most_requests = |length: u64| (length / 56).saturating_mul(Chunk::MOST as u64);
    if input.length().is_some_and(|length| header.requests > most_requests(length)) {
        return Err(damaged("it is cut short (truncated), far below the length in its header"));
    }
    Ok(header)
}

/// Fills the chunk. If its sizes are stored as changes, returns the first sizes to apply them to.
/// Changes that are all 0 may be left out.
fn decode(
    stored: &Stored,
    objects_before: usize,
    wanted: Columns,
    groups: Option<&Groups>,
    chunk: &mut Chunk,
) -> Result<Option<Vec<u64>>, Problem> {
    let requests = Some(stored.header.requests);
    chunk.objects = stored.ids(objects_before, &mut chunk.ids)?;
    // Writers need each new id to be the next one; replay only needs it to be in range.
    let step = |next: u32, &id: &u32| (id <= next).then_some(next + u32::from(id == next));
    if wanted.keys
        && chunk.ids.iter().try_fold(objects_before as u32, step) != Some(chunk.objects as u32)
    {
        return Err(damaged("its ids are out of order"));
    }
    if wanted.times {
        stored.column(kind::TIMES, requests, &mut chunk.times)?;
    }
    if wanted.ops {
        let mut writes = Vec::<u8>::new();
        stored.column(kind::WRITES, requests, &mut writes)?;
        chunk.ops.extend(writes.iter().map(|&write| Op::truncated(write.into())));
    }
    if wanted.keys {
        key_columns::read(kind::NEW_KEYS, stored.header.new_objects, stored, &mut chunk.new_keys)?;
    }
    if wanted.prompts {
        stored.column(kind::PROMPTS, requests, &mut chunk.prompts)?;
        if !chunk.new_keys.spaces.is_empty() {
            return Err(damaged("a prompt's block is no number"));
        }
    }
    life_columns::read(stored, wanted, chunk)?;
    annotation_columns::read(stored, wanted, groups, chunk)?;
    if !wanted.sizes {
        return Ok(None);
    }
    if stored.has(kind::SIZES) {
        return stored.column(kind::SIZES, requests, &mut chunk.sizes).map(|()| None);
    }
    let mut first_sizes = Vec::default();
    stored.column(kind::FIRST_SIZES, Some(stored.header.new_objects), &mut first_sizes)?;
    if stored.is_all_zeros(kind::SIZE_CHANGES) {
        chunk.sizes.clear();
    } else {
        stored.column(kind::SIZE_CHANGES, requests, &mut chunk.sizes)?;
    }
    Ok(Some(first_sizes))
}
