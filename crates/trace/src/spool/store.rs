//! Columns put aside: in memory while they are few, then compressed in a mapped temporary file.

use std::fs::File;
use std::io::Write;
use std::ops::Range;
use std::path::PathBuf;

use missmark_memory::Array;
use missmark_message::advise;
use rayon::prelude::*;

use crate::columns::Column;
use crate::mapping::Mapping;
use crate::{Problem, TraceError};

/// Where temporary data may go.
#[derive(Clone, Debug)]
pub struct Scratch {
    /// The folder for temporary files. They have no name there, so nothing can leave them behind.
    pub folder: PathBuf,
    /// The bytes that may stay in memory, and not go to a file.
    pub memory: u64,
}

impl Scratch {
    /// Temporary files in `folder`, or the system's, and an eighth of the budget up to 128 MiB.
    pub fn new(folder: Option<PathBuf>, budget: u64) -> Self {
        Self {
            folder: folder.unwrap_or_else(std::env::temp_dir),
            memory: (budget / 8).min(128 << 20),
        }
    }

    /// A temporary file.
    pub fn file(&self) -> Result<File, TraceError> {
        tempfile::tempfile_in(&self.folder).map_err(|error| self.io_error("make", &error))
    }

    /// The error for failing to `verb` a temporary file.
    pub fn io_error(&self, verb: &str, error: &std::io::Error) -> TraceError {
        let mut problem = Problem::io(&format!("{verb} a temporary file here"), error);
        problem.cause += &advise!("; choose a folder with room with {TEMP_DIR}");
        self.error(problem)
    }

    fn error(&self, problem: Problem) -> TraceError {
        problem.of(&self.folder.to_string_lossy())
    }
}

/// Where one column of one chunk was put.
#[derive(Clone, Default)]
pub enum Slot {
    #[default]
    Empty,
    /// A range of the values in memory, which all fit 32 bits.
    Memory(Range<usize>),
    File {
        bytes: Range<usize>,
        width: u8,
        count: u32,
    },
}

pub struct Store {
    scratch: Scratch,
    memory: Array<u32>,
    file: Option<(File, usize)>,
    mapping: Option<Mapping>,
}

impl Store {
    pub fn new(scratch: Scratch) -> Self {
        Self { scratch, memory: Array::new(), file: None, mapping: None }
    }

    pub fn memory(&self) -> u64 {
        self.memory.footprint()
    }

    /// The bytes in the file, while it is being written.
    pub fn bytes_on_disk(&self) -> u64 {
        self.file.as_ref().map_or(0, |file| file.1 as u64)
    }

    /// Stores some columns, compressing in parallel those that go to the file.
    pub fn put(&mut self, columns: &[&dyn Column]) -> Result<Vec<Slot>, TraceError> {
        let mut slots: Vec<_> = columns.iter().map(|&values| self.keep(values)).collect();
        let spilled: Vec<_> = (0..columns.len()).filter(|&at| slots[at].is_none()).collect();
        let encode = |&at: &usize| {
            let mut frames = Vec::new();
            columns[at].encode(&mut frames).map(|width| (at, width as u8, frames))
        };
        let encoded: Result<Vec<_>, _> = spilled.par_iter().with_max_len(1).map(encode).collect();
        for (at, width, frames) in encoded.map_err(|problem| self.scratch.error(problem))? {
            let (file, len) = match &mut self.file {
                Some(open) => open,
                none => none.insert((self.scratch.file()?, 0)),
            };
            file.write_all(&frames).map_err(|error| self.scratch.io_error("write", &error))?;
            *len += frames.len();
            let count = columns[at].len() as u32;
            slots[at] = Some(Slot::File { bytes: *len - frames.len()..*len, width, count });
        }
        Ok(slots.into_iter().flatten().collect())
    }

    fn keep(&mut self, values: &dyn Column) -> Option<Slot> {
        let place = self.memory.len()..self.memory.len() + values.len();
        if place.is_empty() {
            return Some(Slot::Empty);
        }
        if 4 * place.end as u64 > self.scratch.memory || !values.is_narrow() {
            return None;
        }
        self.memory.grow(place.end);
        values.copy_narrow(&mut self.memory[place.clone()]);
        Some(Slot::Memory(place))
    }

    /// Ends the writing, so that the file can be read.
    pub fn seal(&mut self) -> Result<(), TraceError> {
        if let Some((file, 1..)) = self.file.take() {
            let mapping =
                Mapping::new(&file).map_err(|error| self.scratch.io_error("map", &error))?;
            self.mapping = Some(mapping);
        }
        Ok(())
    }

    /// Appends a stored column's values.
    pub fn get(&self, slot: &Slot, into: &mut dyn Column) -> Result<(), TraceError> {
        match slot {
            Slot::Empty => {}
            Slot::Memory(place) => into.extend_narrow(&self.memory[place.clone()]),
            Slot::File { bytes, width, count } => {
                let frames = self.mapping.as_ref().map_or(&[][..], |file| &file[bytes.clone()]);
                let lost = |_| Problem::new("a temporary file here could not be read back");
                let decoded = into.decode(frames, usize::from(*width), *count as usize);
                decoded.map_err(|problem| self.scratch.error(lost(problem)))?;
            }
        }
        Ok(())
    }

    /// Gives back the pages of these slots, which lie together.
    pub fn release<'a>(&self, slots: impl Iterator<Item = &'a Slot>) {
        let places = slots.filter_map(|slot| match slot {
            Slot::File { bytes, .. } => Some(bytes.clone()),
            _ => None,
        });
        let all = places.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end));
        if let Some((mapping, all)) = self.mapping.as_ref().zip(all) {
            mapping.release(all);
        }
    }
}
