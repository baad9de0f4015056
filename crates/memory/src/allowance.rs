//! How much memory this process can use without being killed.

use std::fs::read_to_string;
use std::path::Path;

use crate::system::physical_memory;

/// The default memory budget: four fifths of what is free on the machine and in the process's
/// control groups. It is at most half of any limit on the address space, because arrays map more
/// than they use.
pub fn default_budget() -> u64 {
    budget_under(Path::new("/")).unwrap_or_else(|| physical_memory().unwrap_or(4 << 30) / 2)
}

fn budget_under(root: &Path) -> Option<u64> {
    let free = number_after(&root.join("proc/meminfo"), "MemAvailable:")? << 10;
    let free = control_groups(root).into_iter().fold(free, u64::min);
    let limits = ["Max data size", "Max address space"]
        .map(|name| number_after(&root.join("proc/self/limits"), name));
    Some(limits.into_iter().flatten().map(|limit| limit / 2).fold(free / 5 * 4, u64::min))
}

/// Where one version of control groups keeps its figures.
struct CgroupFiles {
    mount: &'static str,
    limits: &'static [&'static str],
    /// The lines of `memory.stat` for what cannot be dropped to make room. Shared memory, which
    /// includes `tmpfs`, is not part of the anonymous figure.
    used: [&'static str; 2],
}

const VERSION_1: CgroupFiles = CgroupFiles {
    mount: "sys/fs/cgroup/memory",
    limits: &["memory.limit_in_bytes"],
    used: ["total_rss ", "total_shmem "],
};
// Above `memory.high` a process is not killed, but is slowed almost to a halt.
const VERSION_2: CgroupFiles = CgroupFiles {
    mount: "sys/fs/cgroup",
    limits: &["memory.max", "memory.high"],
    used: ["anon ", "shmem "],
};

impl CgroupFiles {
    /// The bytes that the group can still take, or `None` if it has no limit.
    fn free_in(&self, group: &Path) -> Option<u64> {
        let limit =
            self.limits.iter().filter_map(|name| number_after(&group.join(name), "")).min()?;
        let used =
            self.used.iter().filter_map(|label| number_after(&group.join("memory.stat"), label));
        Some(used.fold(limit, u64::saturating_sub))
    }
}

/// The bytes left in each control group that holds this process, from its own up to the root.
fn control_groups(root: &Path) -> Vec<u64> {
    let memberships = read_to_string(root.join("proc/self/cgroup")).unwrap_or_default();
    let mut free = Vec::new();
    for line in memberships.lines() {
        let (files, path) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", path] => (VERSION_2, path),
            [_, controllers, path] if controllers.split(',').any(|name| name == "memory") => {
                (VERSION_1, path)
            }
            _ => continue,
        };
        let groups = Path::new(path.trim_start_matches('/')).ancestors();
        free.extend(groups.filter_map(|group| files.free_in(&root.join(files.mount).join(group))));
    }
    free
}

fn number_after(file: &Path, label: &str) -> Option<u64> {
    let text = read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_limit_sets_the_budget() {
        let root = tempfile::tempdir().unwrap();
        let after_writing = |path: &str, text: &str| {
            let path = root.path().join(path);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
            budget_under(root.path()).unwrap()
        };
        assert_eq!(
            after_writing("proc/meminfo", "MemTotal: 900 kB\nMemAvailable: 500 kB\n"),
            409_600
        );
        assert_eq!(after_writing("proc/self/cgroup", "4:cpu,memory:/job\n0::/a/b\n"), 409_600);
        assert_eq!(after_writing("sys/fs/cgroup/a/b/memory.max", "max\n"), 409_600);
        assert_eq!(after_writing("sys/fs/cgroup/a/memory.max", "100000\n"), 80_000);
        assert_eq!(after_writing("sys/fs/cgroup/a/memory.stat", "anon 50000\nfile 9\n"), 40_000);
        let stat = "anon 50000\nfile 30000\nshmem 20000\nshmem_thp 0\n";
        assert_eq!(after_writing("sys/fs/cgroup/a/memory.stat", stat), 24_000);
        assert_eq!(after_writing("sys/fs/cgroup/a/memory.high", "90000\n"), 16_000);
        assert_eq!(after_writing("sys/fs/cgroup/a/b/memory.high", "10000\n"), 8000);
        assert_eq!(after_writing("sys/fs/cgroup/memory/job/memory.limit_in_bytes", "5000"), 4000);
        let stat = "shmem 1\ntotal_rss 1000\ntotal_rss_huge 0\ntotal_shmem 2000\n";
        assert_eq!(after_writing("sys/fs/cgroup/memory/job/memory.stat", stat), 1600);
        assert_eq!(
            after_writing("proc/self/limits", "Max data size  1000  unlimited  bytes\n"),
            500
        );
    }
}
