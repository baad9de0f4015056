//! One stored chunk: its checks, and its columns going in and out.

use xxhash_rust::xxh3::xxh3_64;

use super::layout::{
    ChunkHeader, ColumnEntry, MOST_BYTES, MOST_COLUMNS, checksum_fails, damaged, encoding, kind,
};
use super::planes::{self, Value};
use crate::input::{Block, Input};
use crate::{Chunk, Problem};
use bytemuck::Pod;

/// A chunk as it is in the file, its header checked.
pub struct Stored {
    pub offset: u64,
    pub header: ChunkHeader,
    entries: Vec<ColumnEntry>,
    pub payload: Block,
}

/// The next `len` bytes, which must be there.
pub fn expect(input: &mut Input, len: usize) -> Result<&[u8], Problem> {
    if input.peek(len).len() < len {
        input.failure()?;
        return Err(Problem::new(
            "the packed trace is cut short (truncated); fetch or convert it again",
        ));
    }
    Ok(input.peek(len))
}

fn verify(entry: &ColumnEntry, padded: &[u8]) -> Result<(), Problem> {
    if checksum_fails(xxh3_64(padded), entry.checksum) {
        return Err(damaged("a column fails its checksum"));
    }
    Ok(())
}

impl Stored {
    pub fn read(input: &mut Input) -> Result<Self, Problem> {
        const FIXED: usize = size_of::<ChunkHeader>();
        let offset = input.offset();
        let header: ChunkHeader = bytemuck::pod_read_unaligned(expect(input, FIXED)?);
        if header.columns > MOST_COLUMNS {
            return Err(damaged("a chunk claims more than the limit of 64 columns"));
        }
        let len = FIXED + header.columns as usize * size_of::<ColumnEntry>();
        let bytes = expect(input, len)?;
        if checksum_fails(xxh3_64(&bytes[8..]), header.checksum) {
            return Err(damaged("a chunk's header fails its checksum"));
        }
        let entries = bytes[FIXED..].chunks(size_of::<ColumnEntry>());
        let entries: Vec<ColumnEntry> = entries.map(bytemuck::pod_read_unaligned).collect();
        input.skip(len);
        let stored: usize = entries.iter().map(ColumnEntry::padded_bytes).sum();
        if !(1..=Chunk::MOST).contains(&(header.requests as usize))
            || header.new_objects > header.requests
            || stored > MOST_BYTES
        {
            return Err(damaged("a chunk's lengths are past the limits"));
        }
        expect(input, stored)?;
        Ok(Self { offset, header, entries, payload: input.take_block(stored) })
    }

    /// Each column with the place of its padded bytes in the payload.
    fn columns(&self) -> impl Iterator<Item = (&ColumnEntry, std::ops::Range<usize>)> {
        self.entries.iter().scan(0, |end, entry| {
            *end += entry.padded_bytes();
            Some((entry, *end - entry.padded_bytes()..*end))
        })
    }

    pub fn has(&self, kind: u16) -> bool {
        self.entries.iter().any(|entry| entry.kind == kind)
    }

    /// Whether a column has a value for each request, and no planes because all are 0.
    pub fn is_all_zeros(&self, kind: u16) -> bool {
        self.entries.iter().find(|entry| entry.kind == kind).is_some_and(|entry| {
            (entry.encoding, entry.width, entry.stored_bytes, entry.values)
                == (encoding::PLANES, 0, 0, self.header.requests)
        })
    }

    /// Checks every compressed column, wanted or not, which costs next to nothing. Raw columns are
    /// large, and are checked when they are read.
    fn verify_compressed(&self) -> Result<(), Problem> {
        let mut compressed = self.columns().filter(|(entry, _)| entry.encoding != encoding::RAW);
        compressed.try_for_each(|(entry, place)| verify(entry, &self.payload[place]))
    }

    /// Checks the chunk and reads its ids. Returns the count of objects up to its end.
    pub fn ids(&self, objects_before: usize, ids: &mut Vec<u32>) -> Result<usize, Problem> {
        self.verify_compressed()?;
        self.column(kind::IDS, Some(self.header.requests), ids)?;
        let objects = objects_before as u32 + self.header.new_objects;
        if !ids.iter().fold(true, |in_range, &id| in_range & (id < objects)) {
            return Err(damaged("an id is out of range"));
        }
        Ok(objects as usize)
    }

    /// Reads a column that must be there, with `count` values if that is given.
    pub fn column<T: Value + Pod>(
        &self,
        kind: u16,
        count: Option<u32>,
        into: &mut Vec<T>,
    ) -> Result<(), Problem> {
        let (entry, place) = (self.columns().find(|(entry, _)| entry.kind == kind))
            .ok_or_else(|| damaged("a chunk lacks a column"))?;
        let (values, width) = (entry.values as usize, entry.width as usize);
        if count.is_some_and(|count| count != entry.values) || values * size_of::<T>() > MOST_BYTES
        {
            return Err(damaged("a column has the wrong length, or one past the limit"));
        }
        let bytes = &self.payload[place.start..][..entry.stored_bytes as usize];
        into.clear();
        match entry.encoding {
            encoding::RAW if width == size_of::<T>() && bytes.len() == values * width => {
                // The copy is what gets checked and replayed: the file can change at any time.
                into.resize(place.len() / width, T::zeroed());
                bytemuck::cast_slice_mut(into).copy_from_slice(&self.payload[place]);
                verify(entry, bytemuck::cast_slice(into))?;
                into.truncate(values);
                Ok(())
            }
            encoding::PLANES => planes::decode(bytes, width, values, into),
            encoding::DELTA_PLANES => planes::decode_differences(bytes, width, values, into),
            _ => Err(damaged("a column has an unknown encoding")),
        }
    }
}

/// A chunk being put together. Level 0 stores its columns raw.
#[derive(Clone)]
pub struct Builder {
    level: i32,
    entries: Vec<ColumnEntry>,
    payload: Vec<u8>,
}

impl Builder {
    pub fn new(level: i32) -> Self {
        Self { level, entries: Vec::new(), payload: Vec::new() }
    }

    pub fn add<T: Value + Pod>(&mut self, kind: u16, values: &[T]) -> Result<(), Problem> {
        self.add_as(kind, if self.level == 0 { encoding::RAW } else { encoding::PLANES }, values)
    }

    /// Adds a column whose values tend to be near their neighbours.
    pub fn add_ordered(&mut self, kind: u16, values: &[u64]) -> Result<(), Problem> {
        match self.level {
            0 => self.add(kind, values),
            _ => self.add_as(kind, encoding::DELTA_PLANES, &planes::differences(values)),
        }
    }

    pub fn add_as<T: Value + Pod>(
        &mut self,
        kind: u16,
        encoding: u16,
        values: &[T],
    ) -> Result<(), Problem> {
        let start = self.payload.len();
        let width = if encoding == encoding::RAW {
            self.payload.extend_from_slice(bytemuck::cast_slice(values));
            size_of::<T>()
        } else {
            planes::encode(values, self.level, &mut self.payload)?
        };
        let stored_bytes = (self.payload.len() - start) as u32;
        self.payload.resize(self.payload.len().next_multiple_of(8), 0);
        self.entries.push(ColumnEntry {
            kind,
            encoding,
            width: width as u32,
            values: values.len() as u32,
            stored_bytes,
            checksum: xxh3_64(&self.payload[start..]),
        });
        Ok(())
    }

    /// The chunk's bytes. The header's checksum and column count are filled in here.
    pub fn finish(self, header: ChunkHeader) -> Vec<u8> {
        let header = ChunkHeader { columns: self.entries.len() as u32, ..header };
        let mut bytes = [bytemuck::bytes_of(&header), bytemuck::cast_slice(&self.entries)].concat();
        let checksum = xxh3_64(&bytes[8..]);
        bytes[..8].copy_from_slice(&checksum.to_le_bytes());
        bytes.extend_from_slice(&self.payload);
        bytes
    }
}
