//! A mapped file as the `parquet` crate takes it, and its pages on their way to be decoded.

use std::io::Cursor;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use bytes::Bytes;
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::serialized_reader::SerializedPageReader;

use crate::mapping::Mapping;

/// About this much of the file stays resident behind each reader.
pub const RESIDENT_BYTES: usize = 2 << 20;

/// One reader's view of the file. What it has left behind goes out of the resident size.
pub struct FileBytes {
    mapping: Arc<Mapping>,
    resident_from: AtomicUsize,
}

/// The file from some offset on.
pub struct Rest(Arc<Mapping>, usize);

impl AsRef<[u8]> for Rest {
    fn as_ref(&self) -> &[u8] {
        self.0.get(self.1..).unwrap_or_default()
    }
}

impl FileBytes {
    pub fn new(mapping: Arc<Mapping>) -> Self {
        Self { mapping, resident_from: AtomicUsize::new(0) }
    }
}

impl Length for FileBytes {
    fn len(&self) -> u64 {
        self.mapping.len() as u64
    }
}

impl ChunkReader for FileBytes {
    type T = Cursor<Rest>;

    fn get_read(&self, start: u64) -> Result<Self::T> {
        Ok(Cursor::new(Rest(self.mapping.clone(), start as usize)))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes> {
        let start = start as usize;
        let bytes = self.mapping.get(start..).and_then(|rest| rest.get(..length));
        let past_the_end = || ParquetError::EOF("it points past the end of the file".to_owned());
        let bytes = Bytes::copy_from_slice(bytes.ok_or_else(past_the_end)?);
        let (from, end) = (self.resident_from.load(Relaxed), start + length);
        if end > from + RESIDENT_BYTES {
            self.mapping.release(from..end);
            self.resident_from.store(end, Relaxed);
        }
        Ok(bytes)
    }
}

/// The pages of one column in one row group, weighed as they pass.
pub struct Pages {
    pub pages: SerializedPageReader<FileBytes>,
    /// The bytes that the dictionary and the latest page take.
    pub held: Arc<AtomicUsize>,
    pub dictionary_bytes: usize,
    /// What a decoded entry of the dictionary takes.
    pub entry_bytes: usize,
}

impl Iterator for Pages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}

impl PageReader for Pages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        let Some(page) = self.pages.get_next_page()? else { return Ok(None) };
        let (bytes, entries) = (page.buffer().len(), page.num_values() as usize);
        if page.is_dictionary_page() {
            // The crate makes room for as many entries as are claimed.
            if entries > 8 * bytes {
                let why = format!("a dictionary of {bytes} bytes claims {entries} entries");
                return Err(ParquetError::General(why));
            }
            self.dictionary_bytes = bytes + entries * self.entry_bytes;
        }
        // A page is there twice while it is decompressed.
        self.held.store(self.dictionary_bytes + 2 * bytes, Relaxed);
        Ok(Some(page))
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.pages.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.pages.skip_next_page()
    }
}
