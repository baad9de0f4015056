//! Calls into the C library.
#![allow(unsafe_code)]

/// Asks the allocator to give back what has been freed, so that it leaves the resident size.
pub fn return_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the call is thread-safe and touches only free memory.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// The machine's memory in bytes.
pub fn physical_memory() -> Option<u64> {
    // SAFETY: `sysconf` only reads a setting.
    let (pages, page) =
        unsafe { (libc::sysconf(libc::_SC_PHYS_PAGES), libc::sysconf(libc::_SC_PAGESIZE)) };
    u64::try_from(pages).ok()?.checked_mul(u64::try_from(page).ok()?)
}

/// Whether the process ignores this signal, as it does a hang-up under `nohup`.
pub fn is_signal_ignored(signal: i32) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and without a new action the call only reads.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}
