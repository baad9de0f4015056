//! Decoded accesses through the default three-level LRU hierarchy, in accesses a second.
//!
//! `MISSMARK_TRACES` may list recorded traces, parted by colons, to time beside the made-up one.

mod support;

use std::hint::black_box;

use criterion::{Criterion, Throughput};
use missmark_cpu::{Hierarchy, Layout, LevelName, Probe, Settings};
use missmark_trace::{
    Access, AccessKind, AccessReader, Batching, Location, Needs, ReadOptions, Scratch, Trace,
    TraceError,
};
use support::{on_one_core, scattered, zipf_ranks};

const MOST_ACCESSES: u64 = 5_000_000;

/// A loop of 6 KiB with a load or store in every third instruction, on Zipf lines of 64 MiB. Far
/// more of them miss than in most programs.
fn made_up() -> Vec<Access> {
    let instruction = |(at, rank): (u64, u64)| {
        let fetch =
            |nth: u64| Access::new(AccessKind::Fetch, 0x40_0000 + 12 * (at % 512) + 4 * nth, 4);
        let kind = if at % 4 == 0 { AccessKind::Store } else { AccessKind::Load };
        [fetch(0), fetch(1), fetch(2), Access::new(kind, scattered(rank) >> 24 << 6, 8)]
    };
    (0..).zip(zipf_ranks(MOST_ACCESSES as usize / 4, 1 << 20)).flat_map(instruction).collect()
}

fn decoded(trace: &Trace) -> Result<Vec<Access>, TraceError> {
    let mut all = Vec::new();
    AccessReader::open(trace, Batching::default(), Needs::default())?.for_each(
        |accesses, _, _| {
            all.extend_from_slice(accesses);
            Ok::<_, TraceError>(())
        },
    )?;
    Ok(all)
}

fn benchmarks(criterion: &mut Criterion) {
    let mut inputs = vec![("made up".to_owned(), made_up())];
    for path in std::env::var_os("MISSMARK_TRACES").iter().flat_map(std::env::split_paths) {
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let options = ReadOptions { limit: Some(MOST_ACCESSES), ..ReadOptions::default() };
        let trace = Trace::new(Location::File(path), options);
        inputs.push((name, decoded(&trace).unwrap_or_else(|error| panic!("{error}"))));
    }
    let mut group = criterion.benchmark_group("hierarchy");
    for (name, accesses) in &inputs {
        group.throughput(Throughput::Elements(accesses.len() as u64));
        for (label, probe) in [("best", Probe::best()), ("portable", Probe::PORTABLE)] {
            let settings =
                Settings { probe, ..Settings::new(Layout::TYPICAL, Scratch::new(None, 0)) };
            group.bench_function(format!("{name}/{label}"), |bencher| {
                bencher.iter(|| {
                    let mut hierarchy = Hierarchy::new(&settings);
                    hierarchy.feed(accesses, &[], true).expect("LRU needs no file");
                    black_box(hierarchy.runs(LevelName::L3)[0].counts())
                });
            });
        }
    }
    group.finish();
}

fn main() {
    on_one_core(benchmarks);
}
