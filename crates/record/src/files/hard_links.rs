//! Telling that two paths were one file before the recording began. Later links are in the log.
//!
//! A path is looked at a moment after the call that named it, and may by then have been linked to
//! another file. Linking changes an inode's status time and not its modification time, so an
//! inode that has changed in that way since the call is not believed.

use std::collections::HashMap;
use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::time::{Duration, SystemTime};

use super::file_table::FileId;

/// How far the times on files may lag behind the clock.
const TICK: Duration = Duration::from_millis(10);

/// An inode's device, number and time of birth. The time is needed because numbers are used again.
type Inode = (u64, u64, Option<SystemTime>);

pub struct HardLinks {
    /// The inodes that had several names when they were first seen.
    files: HashMap<Inode, FileId>,
    /// A time since 1970, such that any change up to it came before the current call.
    settled: Duration,
}

impl Default for HardLinks {
    fn default() -> Self {
        let settled = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        Self { files: HashMap::new(), settled }
    }
}

impl HardLinks {
    /// Notes that the log has reached a call at this time, in microseconds since 1970.
    pub fn advance_to(&mut self, time: u64) {
        self.settled = self.settled.max(Duration::from_micros(time).saturating_sub(TICK));
    }

    /// The file that has been met under another name, or else `new`.
    pub fn identify(&mut self, metadata: &Metadata, new: FileId) -> FileId {
        let time = |seconds: i64, nanos: i64| Duration::new(seconds.max(0) as u64, nanos as u32);
        let changed = time(metadata.ctime(), metadata.ctime_nsec());
        if changed > self.settled && changed != time(metadata.mtime(), metadata.mtime_nsec()) {
            return new;
        }
        let born = metadata.created().ok();
        let inode = (metadata.dev(), metadata.ino(), born);
        if metadata.nlink() > 1 {
            return *self.files.entry(inode).or_insert(new);
        }
        // Its other names may have gone since it was met.
        born.and(self.files.get(&inode).copied()).unwrap_or(new)
    }
}
