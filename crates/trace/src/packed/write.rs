//! Writes a packed trace, compressing full chunks in parallel.

use std::fs::File;
use std::io::Write;
use std::os::unix::fs::FileExt;

use bytemuck::Zeroable;
use missmark_memory::Array;
use rayon::prelude::*;

use super::chunk::Builder;
use super::layout::{self, ChunkHeader, FileHeader, kind};
use super::{annotation_columns, key_columns, life_columns, server_column};
use crate::{
    Annotations, Batch, Chunk, Description, Invalidation, Op, Problem, SharedFacts, Tally, Ttl,
};

/// A chunk ends early once its keys take this much, which keeps it within the format's limit.
const KEY_BYTES: u64 = 16 << 20;

pub struct PackedWriter {
    file: File,
    header: FileHeader,
    level: i32,
    annotations: Annotations,
    /// The deletes that have been stored.
    deletes: u64,
    first_sizes: Array<u64>,
    open: Draft,
    full: Vec<Draft>,
    server: Option<SharedFacts>,
    /// With a server, the first chunk without its facts.
    first: Option<(Builder, ChunkHeader)>,
}

/// A chunk's columns before they are encoded.
#[derive(Default)]
struct Draft {
    first_request: u64,
    /// The columns. Sizes are plain at level 0, and otherwise xor the object's first.
    chunk: Chunk,
    first_sizes: Vec<u64>,
}

impl Draft {
    fn encode(
        self,
        level: i32,
        annotations: &Annotations,
    ) -> Result<(Builder, ChunkHeader), Problem> {
        let (chunk, mut builder) = (&self.chunk, Builder::new(level));
        builder.add(kind::IDS, &chunk.ids)?;
        if !chunk.sizes.is_empty() && level == 0 {
            builder.add(kind::SIZES, &chunk.sizes)?;
        } else if !chunk.sizes.is_empty() {
            builder.add(kind::FIRST_SIZES, &self.first_sizes)?;
            builder.add(kind::SIZE_CHANGES, &chunk.sizes)?;
        }
        if !chunk.times.is_empty() {
            builder.add_ordered(kind::TIMES, &chunk.times)?;
        }
        if !chunk.ops.is_empty() {
            let writes: Vec<_> = chunk.ops.iter().map(|&op| u8::from(op == Op::Write)).collect();
            builder.add(kind::WRITES, &writes)?;
        }
        if !chunk.prompts.is_empty() {
            builder.add(kind::PROMPTS, &chunk.prompts)?;
        }
        key_columns::add(kind::NEW_KEYS, &chunk.new_keys, &mut builder)?;
        life_columns::add(chunk, &mut builder)?;
        annotation_columns::add(chunk, self.first_request == 0, annotations, &mut builder)?;
        Ok((
            builder,
            ChunkHeader {
                first_request: self.first_request,
                requests: chunk.ids.len() as u32,
                new_objects: chunk.new_keys.keys().len() as u32,
                ..ChunkHeader::zeroed()
            },
        ))
    }

    fn is_full(&self) -> bool {
        let Chunk { ids, invalidations, new_keys, stray_keys, .. } = &self.chunk;
        let keys = new_keys.memory() + stray_keys.memory();
        !ids.is_empty()
            && (ids.len() == Chunk::MOST || invalidations.len() > Chunk::MOST || keys > KEY_BYTES)
    }
}

fn cannot_write(error: std::io::Error) -> Problem {
    Problem::io("write it", &error)
}

impl PackedWriter {
    /// `file` must be empty and able to seek: the header is written last.
    pub fn new(mut file: File, trace: &Description, level: i32) -> Result<Self, Problem> {
        file.write_all(bytemuck::bytes_of(&FileHeader::zeroed())).map_err(cannot_write)?;
        let Annotations { groups, cost_column, prediction_column, .. } = trace.annotations.clone();
        let annotations = Annotations {
            groups: groups.filter(|_| trace.columns.groups),
            cost_column: cost_column.filter(|_| trace.columns.costs),
            prediction_column: prediction_column.filter(|_| trace.columns.predictions),
            group_costs: Vec::new(),
        };
        let is_annotated = annotations.titles().iter().any(Option::is_some);
        let header = FileHeader {
            magic: layout::MAGIC,
            version: layout::VERSION,
            columns: (u16::from(trace.columns.sizes) * layout::HAS_SIZES)
                | (u16::from(trace.columns.times) * layout::HAS_TIMES)
                | (u16::from(trace.columns.ops) * layout::HAS_OPS)
                | (u16::from(trace.times_are_seconds) * layout::TIMES_ARE_SECONDS)
                | (u16::from(trace.has_blocks) * layout::HAS_BLOCKS)
                | (u16::from(trace.columns.bare_sizes) * layout::HAS_BARE_SIZES)
                | (u16::from(trace.columns.makeups) * layout::HAS_MAKEUPS)
                | (u16::from(trace.columns.prompts) * layout::HAS_PROMPTS)
                | (u16::from(is_annotated) * layout::HAS_ANNOTATIONS)
                | (u16::from(trace.server.is_some()) * layout::HAS_SERVER)
                | (u16::from(!trace.may_have_lost_ttls) * layout::KEEPS_LIVES),
            time_decimals: trace.time_decimals.into(),
            ..FileHeader::zeroed()
        };
        let (first_sizes, open, full) = Default::default();
        Ok(Self {
            file,
            header,
            level,
            annotations,
            deletes: 0,
            first_sizes,
            open,
            full,
            server: trace.server.clone(),
            first: None,
        })
    }

    pub fn write(&mut self, batch: &Batch) -> Result<(), Problem> {
        for chunk in batch.chunks() {
            let (mut at, first_new) = (0, self.header.objects as usize);
            let mut strays = chunk.stray_keys.keys().iter();
            for invalidation in chunk.invalidations.iter().map(Some).chain([None]) {
                let until = invalidation
                    .map_or(chunk.ids.len(), |invalidation| invalidation.after as usize);
                while at < until {
                    // Only a request starts a chunk, as none can be without one.
                    if self.open.is_full() {
                        self.close_draft();
                    }
                    at = self.copy(chunk, at..until, first_new);
                }
                if let Some(&invalidation) = invalidation {
                    self.add_invalidation(
                        invalidation,
                        invalidation.id.is_none().then(|| strays.next()).flatten(),
                    );
                }
            }
        }
        if self.full.len() >= rayon::current_num_threads().min(8) {
            self.flush()?;
        }
        Ok(())
    }

    fn add_invalidation(&mut self, invalidation: Invalidation, stray_key: Option<crate::Key<'_>>) {
        let draft = &mut self.open.chunk;
        if draft.invalidations.len() == life_columns::MOST_INVALIDATIONS
            || draft.stray_keys.memory() > KEY_BYTES
        {
            self.header.columns &= !layout::KEEPS_LIVES;
            return;
        }
        self.deletes += u64::from(invalidation.count) * u64::from(invalidation.op == Op::Delete);
        draft.invalidations.push(Invalidation { after: draft.ids.len() as u32, ..invalidation });
        stray_key.into_iter().for_each(|key| draft.stray_keys.push(key));
    }

    /// Whether all the deletes that were `read` have been stored.
    pub fn keeps_deletes(&self, read: Tally) -> bool {
        self.deletes >= read.deletes
    }

    /// Copies these requests into the open draft while they fit; returns where it stopped.
    fn copy(&mut self, chunk: &Chunk, requests: std::ops::Range<usize>, first_new: usize) -> usize {
        let (Draft { chunk: draft, first_sizes, .. }, start) = (&mut self.open, requests.start);
        let mut end = requests.end.min(start + Chunk::MOST - draft.ids.len());
        if !chunk.sizes.is_empty() {
            self.first_sizes.grow(chunk.objects);
        }
        for (at, &id) in (start..).zip(&chunk.ids[start..end]) {
            if u64::from(id) != self.header.objects {
                continue;
            }
            self.header.objects += 1;
            draft.new_keys.push(chunk.new_keys.keys().get(id as usize - first_new));
            if let Some(&size) = chunk.sizes.get(at) {
                self.first_sizes[id as usize] = size;
                self.header.footprint = self.header.footprint.saturating_add(size.max(1));
                first_sizes.push(size);
            }
            if draft.new_keys.memory() > KEY_BYTES {
                end = at + 1;
                break;
            }
        }
        let (ids, copied) = (&chunk.ids[start..end], draft.sizes.len());
        draft.ids.extend_from_slice(ids);
        draft.values.extend(chunk, start..end);
        if self.level > 0 {
            let sizes = draft.sizes[copied..].iter_mut().zip(ids);
            sizes.for_each(|(size, &id)| *size ^= self.first_sizes[id as usize]);
        }
        self.header.requests += ids.len() as u64;
        end
    }

    fn close_draft(&mut self) {
        let Chunk { values: crate::Values { ttls, .. }, invalidations, .. } = &self.open.chunk;
        if ttls
            .iter()
            .chain(invalidations.iter().map(|invalidation| &invalidation.ttl))
            .any(|&ttl| ttl != Ttl::NONE)
        {
            self.header.columns |= layout::HAS_TTLS;
        }
        let next = Draft { first_request: self.header.requests, ..Draft::default() };
        self.full.push(std::mem::replace(&mut self.open, next));
    }

    fn flush(&mut self) -> Result<(), Problem> {
        let (level, annotations) = (self.level, &self.annotations);
        let chunks: Vec<_> =
            self.full.par_drain(..).map(|draft| draft.encode(level, annotations)).collect();
        for chunk in chunks {
            let bytes = match (chunk?, &self.server) {
                (first, Some(server)) if self.first.is_none() => {
                    server_column::chunk_with(&server.get(), self.first.insert(first).clone())?
                }
                ((builder, header), _) => builder.finish(header),
            };
            self.file.write_all(&bytes).map_err(cannot_write)?;
        }
        Ok(())
    }

    pub fn memory(&self) -> u64 {
        self.first_sizes.footprint() + (rayon::current_num_threads().min(8) as u64 + 1) * (6 << 20)
    }

    pub fn finish(mut self, read: Tally) -> Result<File, Problem> {
        if !self.open.chunk.ids.is_empty() {
            self.close_draft();
        }
        self.flush()?;
        (self.header.skipped, self.header.skipped_records) = (read.skipped(), read.skipped_records);
        if !self.keeps_deletes(read) {
            self.header.columns &= !layout::KEEPS_LIVES;
        }
        if let Some((server, first)) = self.server.take().zip(self.first.take()) {
            let bytes = server_column::chunk_with(&server.get(), first)?;
            self.file.write_all_at(&bytes, size_of::<FileHeader>() as u64).map_err(cannot_write)?;
        }
        self.header.checksum = self.header.expected_checksum();
        self.file.write_all_at(bytemuck::bytes_of(&self.header), 0).map_err(cannot_write)?;
        Ok(self.file)
    }
}
