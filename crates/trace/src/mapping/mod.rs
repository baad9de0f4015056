//! Read-only file mappings that give pages back and survive the file shrinking.
//!
//! Touching a mapped page past a file's end raises SIGBUS. The handler in `bus_error` puts zeros
//! in place of the lost pages and flags the mapping, and readers call [`Mapping::check`] before they
//! hand anything on, so the fault becomes an ordinary error.
#![allow(unsafe_code)]

mod bus_error;
mod snapshot;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io;
use std::ops::Deref;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use bus_error::Watch;
use memmap2::{Advice, Mmap, MmapOptions, UncheckedAdvice};
use snapshot::Snapshot;

use crate::Problem;

/// Pages go back in steps of the largest unit that the kernel maps at once; a smaller step would
/// be undone by the next fault.
const RELEASE_STEP: usize = 2 << 20;

/// A whole file in memory, read from front to back.
pub struct Mapping {
    /// The guard against faults. It is dropped first, as another mapping may get the same addresses.
    watch: Watch,
    map: Mmap,
    file: File,
    snapshot: Snapshot,
    released: AtomicUsize,
}

impl Mapping {
    /// Maps the file. On failure the caller can still read it through a buffer.
    pub fn new(file: &File) -> io::Result<Self> {
        Self::of_first(file, file.metadata()?.len())
    }

    /// Maps the file's first `len` bytes.
    pub fn of_first(file: &File, len: u64) -> io::Result<Self> {
        let file = file.try_clone()?;
        let snapshot = Snapshot::take(&file)?;
        // SAFETY: the bytes change only if another program writes the file. They are treated as
        // untrusted, through checked indexing, and lost pages read as zeros (see the module).
        let map = unsafe { MmapOptions::new().len(len as usize).map(&file)? };
        let _ = map.advise(Advice::Sequential);
        let watch = Watch::new(&map)
            .ok_or_else(|| io::Error::other("too many files are mapped at once"))?;
        Ok(Self { watch, map, file, snapshot, released: AtomicUsize::new(0) })
    }

    /// Fails if anything read so far may not have come from the file as it was mapped. Bytes that
    /// are appended are not read, and are no fault.
    pub fn check(&self) -> Result<(), Problem> {
        let was = self.map.len() as u64;
        let now = self.file.metadata().map_or(was, |metadata| metadata.len());
        if now < was {
            Err(Problem::new(format!(
                "the file shrank from {was} to {now} bytes while it was being read; \
                 run again when nothing else is writing it"
            )))
        } else if self.watch.has_faulted() {
            Err(Problem::new("the file shrank or its disk failed while it was being read"))
        } else if self.snapshot.is_overwritten(&self.file) {
            Err(Problem::new(
                "the file was overwritten or touched while it was being read; \
                 run again when nothing else is writing it",
            ))
        } else {
            Ok(())
        }
    }

    /// Takes the pages before `offset` out of the resident size.
    pub fn release_before(&self, offset: usize) {
        let end = offset.min(self.map.len()) / RELEASE_STEP * RELEASE_STEP;
        let start = self.released.fetch_max(end, Relaxed);
        if start < end {
            self.release(start.saturating_sub(RELEASE_STEP)..end);
        }
    }

    /// Takes these pages, and their neighbours, out of the resident size.
    pub fn release(&self, range: std::ops::Range<usize>) {
        let start = range.start / RELEASE_STEP * RELEASE_STEP;
        let len = range.end.next_multiple_of(RELEASE_STEP).min(self.map.len()) - start;
        // SAFETY: the mapping is a read-only view of a file, so a dropped page reads the same
        // when it is touched again.
        let _ = unsafe { self.map.unchecked_advise_range(UncheckedAdvice::DontNeed, start, len) };
    }
}

impl Deref for Mapping {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.map
    }
}
