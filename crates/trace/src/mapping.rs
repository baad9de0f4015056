//! Read-only file mappings that give pages back and survive the file shrinking.
//!
//! Touching a mapped page past a file's end raises SIGBUS. The handler here puts zeros in place
//! of the lost pages and flags the mapping, and readers call [`Mapping::check`] before they hand
//! anything on, so the fault becomes an ordinary error.
#![allow(unsafe_code)]

use std::fs::File;
use std::ops::Deref;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::{io, mem, ptr};

use memmap2::{Advice, Mmap, UncheckedAdvice};

use crate::Problem;

/// Pages go back in steps of the largest unit that the kernel maps at once; a smaller step would
/// be undone by the next fault.
const RELEASE_STEP: usize = 2 << 20;
/// A multiple of every page size in use.
const PAGE_MULTIPLE: usize = 64 << 10;

/// The address range of a live mapping, readable from a signal handler.
struct Watch {
    start: AtomicUsize,
    end: AtomicUsize,
    faulted: AtomicBool,
}

static WATCHES: [Watch; 1024] = [const {
    Watch { start: AtomicUsize::new(0), end: AtomicUsize::new(0), faulted: AtomicBool::new(false) }
}; 1024];
static EARLIER_HANDLER: OnceLock<libc::sigaction> = OnceLock::new();

/// A whole file in memory, read from front to back.
pub struct Mapping {
    map: Mmap,
    file: File,
    watch: &'static Watch,
    released: AtomicUsize,
}

impl Mapping {
    /// Maps the file. On failure the caller can still read it through a buffer.
    pub fn new(file: &File) -> io::Result<Self> {
        let file = file.try_clone()?;
        EARLIER_HANDLER.get_or_init(install_handler);
        // SAFETY: the bytes change only if another program writes the file. They are treated as
        // untrusted, through checked indexing, and lost pages read as zeros (see the module).
        let map = unsafe { Mmap::map(&file)? };
        let _ = map.advise(Advice::Sequential);
        let start = map.as_ptr() as usize;
        let watch = WATCHES
            .iter()
            .find(|watch| watch.start.compare_exchange(0, start, SeqCst, SeqCst).is_ok())
            .ok_or_else(|| io::Error::other("too many files are mapped at once"))?;
        watch.faulted.store(false, SeqCst);
        watch.end.store(start + map.len(), SeqCst);
        Ok(Self { map, file, watch, released: AtomicUsize::new(0) })
    }

    /// Fails if anything read so far may not have come from the file.
    pub fn check(&self) -> Result<(), Problem> {
        let was = self.map.len() as u64;
        let now = self.file.metadata().map_or(was, |metadata| metadata.len());
        if now < was {
            Err(Problem::new(format!(
                "the file shrank from {was} to {now} bytes while it was being read; \
                 run again when nothing else is writing it"
            )))
        } else if self.watch.faulted.load(SeqCst) {
            Err(Problem::new("the file shrank or its disk failed while it was being read"))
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

impl Drop for Mapping {
    fn drop(&mut self) {
        self.watch.end.store(0, SeqCst);
        self.watch.start.store(0, SeqCst);
    }
}

fn install_handler() -> libc::sigaction {
    // SAFETY: zeros are a valid `sigaction`, and the handler has the signature that `SA_SIGINFO`
    // asks for.
    unsafe {
        let (mut ours, mut earlier): (libc::sigaction, libc::sigaction) = mem::zeroed();
        ours.sa_sigaction = on_bus_error as *const () as usize;
        ours.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
        libc::sigaction(libc::SIGBUS, &ours, &mut earlier);
        earlier
    }
}

extern "C" fn on_bus_error(_: libc::c_int, info: *mut libc::siginfo_t, _: *mut libc::c_void) {
    // SAFETY: the kernel passes a valid `siginfo_t` to an `SA_SIGINFO` handler.
    let address = unsafe { (*info).si_addr() } as usize;
    for watch in &WATCHES {
        let (start, end) = (watch.start.load(SeqCst), watch.end.load(SeqCst));
        if start != 0 && (start..end).contains(&address) {
            watch.faulted.store(true, SeqCst);
            let from = (address / PAGE_MULTIPLE * PAGE_MULTIPLE).max(start);
            let flags = libc::MAP_FIXED | libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
            // SAFETY: the range is page-aligned and lies in a mapping that this module owns and
            // that the faulting thread keeps alive. `mmap` is a plain system call.
            let zeros =
                unsafe { libc::mmap(from as *mut _, end - from, libc::PROT_READ, flags, -1, 0) };
            if zeros != libc::MAP_FAILED {
                return;
            }
        }
    }
    // SAFETY: both calls are async-signal-safe. The fault is not ours: it repeats on return, and
    // goes where it would have gone without this module.
    unsafe {
        match EARLIER_HANDLER.get() {
            Some(earlier) => _ = libc::sigaction(libc::SIGBUS, earlier, ptr::null_mut()),
            None => _ = libc::signal(libc::SIGBUS, libc::SIG_DFL),
        }
    }
}
