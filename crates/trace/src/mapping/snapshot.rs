//! Telling a file that has been overwritten from one that has only been appended to.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::time::{Duration, SystemTime};

use xxhash_rust::xxh3::Xxh3;

/// How much of each end of the file is remembered.
const END_BYTES: u64 = 4096;
/// The longest wait for a file's length to follow its modification time. An append sets the time
/// first, and the delay can be long, as the kernel can pause a writer for a fifth of a second.
const APPEND_DELAY: Duration = Duration::from_millis(250);
const LOOKS: u32 = 50;

/// A file as it was at one moment.
pub struct Snapshot {
    len: u64,
    modified: SystemTime,
    ends: u64,
}

impl Snapshot {
    pub fn take(file: &File) -> io::Result<Self> {
        let metadata = file.metadata()?;
        let len = metadata.len();
        Ok(Self { len, modified: metadata.modified()?, ends: hash_of_ends(file, len)? })
    }

    /// Whether the old bytes have changed. In a file that has grown, only a change near either end
    /// of the old bytes is seen.
    pub fn is_overwritten(&self, file: &File) -> bool {
        for _ in 0..LOOKS {
            let Ok(now) = file.metadata() else { return false };
            if now.len() != self.len {
                return hash_of_ends(file, self.len).ok() != Some(self.ends);
            }
            if now.modified().is_ok_and(|modified| modified == self.modified) {
                return false;
            }
            std::thread::sleep(APPEND_DELAY / LOOKS);
        }
        true
    }
}

/// A hash of the two ends of the file's first `len` bytes.
fn hash_of_ends(file: &File, len: u64) -> io::Result<u64> {
    let (mut hash, mut end) = (Xxh3::new(), vec![0; len.min(END_BYTES) as usize]);
    for offset in [0, len.saturating_sub(END_BYTES)] {
        file.read_exact_at(&mut end, offset)?;
        hash.update(&end);
    }
    Ok(hash.digest())
}
