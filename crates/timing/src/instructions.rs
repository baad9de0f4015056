//! Counting the instructions that a contender runs, which no other work on the machine changes.

use std::hint::black_box;
use std::process::Command;

use missmark_replay::{Error, refusal};
use serde::{Deserialize, Serialize};
use tempfile::TempDir;

use crate::Program;
#[cfg(target_os = "linux")]
use crate::pinning::Pinned;

/// What counts them. The two do not agree to the last percent, so a comparison keeps to one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Counter {
    /// The processor's own counter, for user mode on one thread.
    Cpu,
    /// Valgrind's Callgrind, in another process.
    Callgrind,
}

impl Counter {
    /// The processor's, if it works here. Many virtual machines hide it, or have it count nothing.
    pub fn best() -> Self {
        let counted = CpuCounter::open().and_then(|mut it| it.count(|| _ = black_box(vec![1; 99])));
        if counted.is_ok_and(|instructions| instructions > 0) { Self::Cpu } else { Self::Callgrind }
    }

    /// As in results.
    pub fn name(self) -> &'static str {
        if self == Self::Cpu { "cpu" } else { "callgrind" }
    }
}

fn unavailable(why: impl std::fmt::Display) -> Error {
    refusal!(
        System,
        "the processor's instruction counter does not work here ({why}); use {MEASURE}=callgrind"
    )
}

/// The counter of the thread that opens it.
#[cfg(target_os = "linux")]
pub struct CpuCounter {
    counter: perf_event::Counter,
    _pinned: Option<Pinned>,
}

#[cfg(target_os = "linux")]
impl CpuCounter {
    pub fn open() -> Result<Self, Error> {
        let pinned = stay_on_counting_cores("/sys/devices".as_ref())?;
        let builder = perf_event::Builder::new().kind(perf_event::events::Hardware::INSTRUCTIONS);
        Ok(Self { counter: builder.build().map_err(unavailable)?, _pinned: pinned })
    }

    pub fn count(&mut self, work: impl FnOnce()) -> Result<u64, Error> {
        let counter = &mut self.counter;
        counter.reset().and_then(|()| counter.enable()).map_err(unavailable)?;
        work();
        let read = counter.disable().and_then(|()| counter.read_count_and_time());
        whole_count(read.map_err(unavailable)?)
    }
}

/// A counter has missed some if the kernel lent it to others, or ran the thread where it does not count.
#[cfg(target_os = "linux")]
fn whole_count(read: perf_event::CountAndTime) -> Result<u64, Error> {
    (read.time_running >= read.time_enabled)
        .then_some(read.count)
        .ok_or_else(|| unavailable("it counted only part of the time"))
}

/// On a hybrid Intel processor the counter counts only on the performance cores, which sysfs lists as
/// in `0-7,16`. Any other processor needs no pinning.
#[cfg(target_os = "linux")]
fn stay_on_counting_cores(devices: &std::path::Path) -> Result<Option<Pinned>, Error> {
    if !devices.join("cpu_atom").exists() {
        return Ok(None);
    }
    let list = std::fs::read_to_string(devices.join("cpu_core/cpus")).unwrap_or_default();
    let range = |text: &str| {
        let (first, last) = text.split_once('-').unwrap_or((text, text));
        Some(first.parse::<usize>().ok()?..=last.parse().ok()?)
    };
    let ranges: Vec<_> = list.trim().split(',').filter_map(range).collect();
    Pinned::among(|cpu| ranges.iter().any(|it| it.contains(&cpu)))
        .map(Some)
        .ok_or_else(|| unavailable("this thread may run on no performance core"))
}

#[cfg(not(target_os = "linux"))]
pub struct CpuCounter;

#[cfg(not(target_os = "linux"))]
impl CpuCounter {
    pub fn open() -> Result<Self, Error> {
        Err(unavailable("it needs Linux"))
    }

    pub fn count(&mut self, _: impl FnOnce()) -> Result<u64, Error> {
        Self::open().map(|_| 0)
    }
}

/// Callgrind counts only inside this function, which it finds by name. Other releases look for the
/// name too.
#[inline(never)]
pub fn missmark_counted_turn(work: &mut dyn FnMut()) {
    work();
    // Keeps the call from becoming a jump, and the function from being merged with another.
    black_box("counted turn");
}

/// Likewise, Callgrind writes its count to a new file after this one.
#[inline(never)]
pub fn missmark_end_of_count() {
    black_box("end of count");
}

/// The files that one process under Callgrind writes.
pub struct Callgrind {
    folder: TempDir,
    dumps: usize,
}

impl Callgrind {
    /// The command that starts the program under it.
    pub fn around(program: &Program) -> Result<(Self, Command), Error> {
        let folder = TempDir::new()
            .map_err(|error| refusal!(System, "cannot make a temporary folder: {error}"))?;
        let mut out = std::ffi::OsString::from("--callgrind-out-file=");
        out.push(folder.path().join("count"));
        let mut command = Command::new("valgrind");
        command.args(["--quiet", "--tool=callgrind", "--vgdb=no"]).arg(out);
        command.args([
            "--toggle-collect=*missmark_counted_turn*",
            "--dump-after=*missmark_end_of_count*",
        ]);
        command.arg(program.location());
        Ok((Self { folder, dumps: 0 }, command))
    }

    /// The count of the pass that has just ended.
    pub fn take(&mut self) -> Option<u64> {
        self.dumps += 1;
        let dump = std::fs::read(self.folder.path().join(format!("count.{}", self.dumps))).ok()?;
        let dump = String::from_utf8_lossy(&dump);
        let total = dump.lines().find_map(|line| line.strip_prefix("totals:"))?;
        total.trim().parse().ok().filter(|&total| total > 0)
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use rustix::thread::sched_getaffinity;

    use super::*;

    #[test]
    fn a_hybrid_processor_is_counted_on_its_performance_cores_or_not_at_all() {
        let devices = TempDir::new().unwrap();
        assert!(stay_on_counting_cores(devices.path()).unwrap().is_none());
        for kind in ["cpu_core", "cpu_atom"] {
            std::fs::create_dir(devices.path().join(kind)).unwrap();
        }
        let stay_on = |list: &str| {
            std::fs::write(devices.path().join("cpu_core/cpus"), list).unwrap();
            stay_on_counting_cores(devices.path())
        };
        let (allowed, cpu) = (|| sched_getaffinity(None).unwrap(), Pinned::current_cpu());
        let before = allowed();
        for list in [format!("{cpu}\n"), format!("9000,{cpu}-{cpu},9002-9005\n")] {
            let _pinned = stay_on(&list).unwrap();
            assert!(allowed().count() == 1 && allowed().is_set(cpu), "{list}");
        }
        assert!(stay_on("9000-9007\n").is_err() && stay_on("\n").is_err());
        assert_eq!(allowed(), before);
    }

    #[test]
    fn a_count_of_part_of_the_time_is_refused() {
        let read =
            |time_running| perf_event::CountAndTime { count: 7, time_enabled: 9, time_running };
        assert_eq!(whole_count(read(9)).ok(), Some(7));
        assert!(whole_count(read(8)).is_err());
    }
}
