//! Keeping a thread on one processor. Two virtual ones can differ in speed for seconds on end, so the
//! two runs of a pair take the same. Elsewhere than on Linux, and where it is refused, nothing is pinned.

#[cfg(target_os = "linux")]
use rustix::thread::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};

/// While it lives, the thread that made it stays where it was put.
pub struct Pinned(#[cfg(target_os = "linux")] CpuSet);

#[cfg(target_os = "linux")]
impl Pinned {
    pub fn current_cpu() -> usize {
        sched_getcpu()
    }

    pub fn to(cpu: usize) -> Option<Self> {
        Self::among(|it| it == cpu)
    }

    /// `None` if the thread may run on none of the wanted processors.
    pub fn among(is_wanted: impl Fn(usize) -> bool) -> Option<Self> {
        let (allowed, mut only) = (sched_getaffinity(None).ok()?, CpuSet::new());
        let cpus = (0..CpuSet::MAX_CPU).filter(|&cpu| allowed.is_set(cpu) && is_wanted(cpu));
        cpus.for_each(|cpu| only.set(cpu));
        // The kernel refuses an empty set.
        sched_setaffinity(None, &only).ok().map(|()| Self(allowed))
    }
}

#[cfg(target_os = "linux")]
impl Drop for Pinned {
    fn drop(&mut self) {
        let _ = sched_setaffinity(None, &self.0);
    }
}

#[cfg(not(target_os = "linux"))]
impl Pinned {
    pub fn current_cpu() -> usize {
        0
    }

    pub fn to(_: usize) -> Option<Self> {
        None
    }
}
