//! Writes a packed trace, compressing full chunks in parallel.

use std::fs::File;
use std::io::Write;
use std::os::unix::fs::FileExt;

use bytemuck::Zeroable;
use missmark_memory::Array;
use rayon::prelude::*;

use super::chunk::Builder;
use super::key_columns;
use super::layout::{self, ChunkHeader, FileHeader, kind};
use crate::{Batch, Chunk, Description, KeyList, Problem, Tally};

/// A chunk ends early once its keys take this much, which keeps it within the format's limit.
const KEY_BYTES: u64 = 16 << 20;

pub struct PackedWriter {
    file: File,
    header: FileHeader,
    level: i32,
    first_sizes: Array<u64>,
    open: Draft,
    full: Vec<Draft>,
}

/// A chunk's columns before they are encoded.
#[derive(Default)]
struct Draft {
    first_request: u64,
    ids: Vec<u32>,
    /// As they are at level 0, and otherwise xor the object's first.
    sizes: Vec<u64>,
    first_sizes: Vec<u64>,
    times: Vec<u64>,
    writes: Vec<u8>,
    keys: KeyList,
}

fn cannot_write(error: std::io::Error) -> Problem {
    Problem::io("write it", &error)
}

impl PackedWriter {
    /// `file` must be empty and able to seek: the header is written last.
    pub fn new(mut file: File, trace: &Description, level: i32) -> Result<Self, Problem> {
        file.write_all(bytemuck::bytes_of(&FileHeader::zeroed())).map_err(cannot_write)?;
        let header = FileHeader {
            magic: layout::MAGIC,
            version: layout::VERSION,
            columns: (u16::from(trace.columns.sizes) * layout::HAS_SIZES)
                | (u16::from(trace.columns.times) * layout::HAS_TIMES)
                | (u16::from(trace.columns.ops) * layout::HAS_OPS)
                | (u16::from(trace.times_are_seconds) * layout::TIMES_ARE_SECONDS),
            time_decimals: trace.time_decimals.into(),
            ..FileHeader::zeroed()
        };
        let (first_sizes, open, full) = Default::default();
        Ok(Self { file, header, level, first_sizes, open, full })
    }

    pub fn write(&mut self, batch: &Batch) -> Result<(), Problem> {
        for chunk in batch.chunks() {
            let (mut at, first_new) = (0, self.header.objects as usize);
            while at < chunk.ids.len() {
                at = self.copy(chunk, at, first_new);
                if self.open.ids.len() == Chunk::MOST || self.open.keys.memory() > KEY_BYTES {
                    self.close_draft();
                }
            }
        }
        if self.full.len() >= rayon::current_num_threads().min(8) {
            self.flush()?;
        }
        Ok(())
    }

    /// Copies requests from `start` on into the open draft while they fit; returns where it stopped.
    fn copy(&mut self, chunk: &Chunk, start: usize, first_new: usize) -> usize {
        let draft = &mut self.open;
        let mut end = chunk.ids.len().min(start + Chunk::MOST - draft.ids.len());
        if !chunk.sizes.is_empty() {
            self.first_sizes.grow(chunk.objects);
        }
        for (at, &id) in (start..).zip(&chunk.ids[start..end]) {
            if u64::from(id) != self.header.objects {
                continue;
            }
            self.header.objects += 1;
            draft.keys.push(chunk.new_keys.keys().get(id as usize - first_new));
            if let Some(&size) = chunk.sizes.get(at) {
                self.first_sizes[id as usize] = size;
                self.header.footprint = self.header.footprint.saturating_add(size.max(1));
                draft.first_sizes.push(size);
            }
            if draft.keys.memory() > KEY_BYTES {
                end = at + 1;
                break;
            }
        }
        let (ids, sizes) =
            (&chunk.ids[start..end], chunk.sizes.get(start..end).unwrap_or_default());
        let change = |(size, &id): (&u64, &u32)| size ^ self.first_sizes[id as usize];
        match self.level {
            0 => draft.sizes.extend_from_slice(sizes),
            _ => draft.sizes.extend(sizes.iter().zip(ids).map(change)),
        }
        draft.ids.extend_from_slice(ids);
        draft.times.extend_from_slice(chunk.times.get(start..end).unwrap_or_default());
        draft.writes.extend_from_slice(chunk.writes.get(start..end).unwrap_or_default());
        self.header.requests += ids.len() as u64;
        end
    }

    fn close_draft(&mut self) {
        let next = Draft { first_request: self.header.requests, ..Draft::default() };
        self.full.push(std::mem::replace(&mut self.open, next));
    }

    fn flush(&mut self) -> Result<(), Problem> {
        let level = self.level;
        let chunks: Vec<_> = self.full.par_drain(..).map(|draft| draft.encode(level)).collect();
        chunks.into_iter().try_for_each(|chunk| self.file.write_all(&chunk?).map_err(cannot_write))
    }

    pub fn memory(&self) -> u64 {
        self.first_sizes.footprint() + (rayon::current_num_threads().min(8) as u64 + 1) * (6 << 20)
    }

    pub fn finish(mut self, read: Tally) -> Result<File, Problem> {
        if !self.open.ids.is_empty() {
            self.close_draft();
        }
        self.flush()?;
        (self.header.skipped, self.header.skipped_records) = (read.skipped(), read.skipped_records);
        self.header.checksum = self.header.expected_checksum();
        self.file.write_all_at(bytemuck::bytes_of(&self.header), 0).map_err(cannot_write)?;
        Ok(self.file)
    }
}

impl Draft {
    fn encode(self, level: i32) -> Result<Vec<u8>, Problem> {
        let mut builder = Builder::new(level);
        builder.add(kind::IDS, &self.ids)?;
        if !self.sizes.is_empty() && level == 0 {
            builder.add(kind::SIZES, &self.sizes)?;
        } else if !self.sizes.is_empty() {
            builder.add(kind::FIRST_SIZES, &self.first_sizes)?;
            builder.add(kind::SIZE_CHANGES, &self.sizes)?;
        }
        if !self.times.is_empty() {
            builder.add_ordered(kind::TIMES, &self.times)?;
        }
        if !self.writes.is_empty() {
            builder.add(kind::WRITES, &self.writes)?;
        }
        key_columns::add(&self.keys, &mut builder)?;
        Ok(builder.finish(ChunkHeader {
            first_request: self.first_request,
            requests: self.ids.len() as u32,
            new_objects: self.keys.keys().len() as u32,
            ..ChunkHeader::zeroed()
        }))
    }
}
