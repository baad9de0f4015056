//! Many streams of keys or numbers in one temporary file, each written and read in order.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::{Key, Scratch, TraceError};

/// A stream goes to the file in blocks of about this many bytes. No entry spans two.
pub const BLOCK: usize = 16 << 10;

pub struct Disk {
    pub scratch: Scratch,
    file: File,
    pub len: AtomicU64,
}

impl Disk {
    pub fn new(scratch: Scratch) -> Result<Self, TraceError> {
        Ok(Self { file: scratch.file()?, scratch, len: AtomicU64::new(0) })
    }
}

#[derive(Default)]
pub struct Stream {
    /// Where each block starts, and its length.
    blocks: Vec<(u64, u32)>,
    /// The block being written or read.
    buffer: Vec<u8>,
    next_block: usize,
    at: usize,
}

impl Stream {
    /// The bytes in the file.
    pub fn bytes(&self) -> u64 {
        self.blocks.iter().map(|block| u64::from(block.1)).sum()
    }

    #[inline(always)]
    pub fn write_id(&mut self, id: u32, disk: &Disk) -> Result<(), TraceError> {
        self.buffer.extend_from_slice(&id.to_le_bytes());
        self.flush_if_full(disk)
    }

    /// Writes a key: a byte for its kind, a number unless it is text, and a length and bytes unless
    /// it is a number.
    #[inline(always)]
    pub fn write_key(&mut self, key: Key<'_>, disk: &Disk) -> Result<(), TraceError> {
        let (kind, number, text) = match key {
            Key::Number(number) => (0, Some(number), None),
            Key::Text(text) => (1, None, Some(text)),
            Key::Block(volume, number) => (2, Some(number), Some(volume)),
        };
        self.buffer.push(kind);
        if let Some(number) = number {
            self.buffer.extend_from_slice(&number.to_le_bytes());
        }
        if let Some(text) = text {
            self.buffer.extend_from_slice(&(text.len() as u32).to_le_bytes());
            self.buffer.extend_from_slice(text);
        }
        self.flush_if_full(disk)
    }

    /// Writes the block out a little before it is full, so that a usual entry does not make the
    /// buffer double.
    #[inline(always)]
    fn flush_if_full(&mut self, disk: &Disk) -> Result<(), TraceError> {
        if self.buffer.len() > BLOCK - 256 { self.flush(disk) } else { Ok(()) }
    }

    #[cold]
    fn flush(&mut self, disk: &Disk) -> Result<(), TraceError> {
        let start = disk.len.fetch_add(self.buffer.len() as u64, Relaxed);
        disk.file
            .write_all_at(&self.buffer, start)
            .map_err(|it| disk.scratch.io_error("write", &it))?;
        self.blocks.push((start, self.buffer.len() as u32));
        self.buffer.clear();
        self.buffer.shrink_to(BLOCK);
        Ok(())
    }

    /// Ends the writing.
    pub fn seal(&mut self, disk: &Disk) -> Result<(), TraceError> {
        if !self.buffer.is_empty() {
            self.flush(disk)?;
        }
        self.rewind();
        Ok(())
    }

    /// Goes back to the start, and frees the buffer.
    pub fn rewind(&mut self) {
        (self.buffer, self.next_block, self.at) = Default::default();
    }

    /// Whether there is another entry, which is then in the buffer.
    #[inline(always)]
    pub fn has_more(&mut self, disk: &Disk) -> Result<bool, TraceError> {
        if self.at < self.buffer.len() { Ok(true) } else { self.load(disk) }
    }

    #[cold]
    fn load(&mut self, disk: &Disk) -> Result<bool, TraceError> {
        let Some(&(start, len)) = self.blocks.get(self.next_block) else { return Ok(false) };
        self.buffer = vec![0; len as usize];
        disk.file
            .read_exact_at(&mut self.buffer, start)
            .map_err(|it| disk.scratch.io_error("read", &it))?;
        (self.next_block, self.at) = (self.next_block + 1, 0);
        Ok(true)
    }

    #[inline(always)]
    fn take<const N: usize>(&mut self) -> [u8; N] {
        self.at += N;
        bytemuck::pod_read_unaligned(&self.buffer[self.at - N..self.at])
    }

    /// Reads the next id, which the stream must still have.
    #[inline(always)]
    pub fn read_id(&mut self, disk: &Disk) -> Result<u32, TraceError> {
        self.has_more(disk)?;
        Ok(u32::from_le_bytes(self.take()))
    }

    /// Reads the next key, which the stream must still have.
    #[inline(always)]
    pub fn read_key(&mut self, disk: &Disk) -> Result<Key<'_>, TraceError> {
        self.has_more(disk)?;
        let [kind] = self.take();
        let number = if kind == 1 { 0 } else { u64::from_le_bytes(self.take()) };
        if kind == 0 {
            return Ok(Key::Number(number));
        }
        let len = u32::from_le_bytes(self.take()) as usize;
        self.at += len;
        let text = &self.buffer[self.at - len..self.at];
        Ok(if kind == 1 { Key::Text(text) } else { Key::Block(text, number) })
    }
}
