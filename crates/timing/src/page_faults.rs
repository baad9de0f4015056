//! The page faults of this process.
#![allow(unsafe_code)]

/// Those so far, on all threads.
pub fn count() -> u64 {
    // SAFETY: `rusage` is all integers, so zeros are valid, and the call only writes to it.
    let usage = unsafe {
        let mut usage = std::mem::zeroed::<libc::rusage>();
        libc::getrusage(libc::RUSAGE_SELF, &raw mut usage);
        usage
    };
    (usage.ru_minflt + usage.ru_majflt) as u64
}
