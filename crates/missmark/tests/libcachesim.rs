//! missmark takes the misses that libCacheSim 0.3.5 took on the fixture traces.
//!
//! `scripts/pin-counts` writes the table of libCacheSim's counts, so this needs nothing installed.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use missmark::{Sweep, Trace};

/// One row of `fixtures/libcachesim.csv`.
struct Pinned {
    trace: String,
    policy: String,
    in_bytes: bool,
    capacity: u64,
    requests: u64,
    misses: u64,
}

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures").join(name)
}

fn table() -> Vec<Pinned> {
    let text = std::fs::read_to_string(fixture("libcachesim.csv")).unwrap();
    let mut lines = text.lines();
    assert_eq!(lines.next(), Some("trace,policy,unit,capacity,requests,misses"));
    let parse = |line: &str| match line.split(',').collect::<Vec<_>>()[..] {
        [trace, policy, unit @ ("objects" | "bytes"), capacity, requests, misses] => Pinned {
            trace: trace.to_owned(),
            policy: policy.to_owned(),
            in_bytes: unit == "bytes",
            capacity: capacity.parse().unwrap(),
            requests: requests.parse().unwrap(),
            misses: misses.parse().unwrap(),
        },
        _ => panic!("{line:?} is not a row of the table"),
    };
    lines.map(parse).collect()
}

#[test]
fn every_count_is_libcachesims() {
    let mut differences = Vec::new();
    for Pinned { trace, policy, in_bytes, capacity, requests, misses } in table() {
        let size = format!("{capacity}{}", if in_bytes { "B" } else { "" });
        let sweep = Sweep::new().policies([&policy]).sizes([&size]);
        let row = &sweep.run(&Trace::file(fixture(&trace))).unwrap()[0];
        if (row.misses, row.requests) != (misses, requests) {
            differences.push(format!(
                "{trace}, {policy} at {size}: {} misses in {} requests, against {misses} in {requests}",
                row.misses, row.requests
            ));
        }
    }
    assert!(differences.is_empty(), "{differences:#?}");
}

/// The claim is in `docs/reference/policies.md`, under "Agreement with libCacheSim".
#[test]
fn the_table_covers_every_policy_that_is_claimed_to_agree() {
    let table = table();
    let pinned = |in_bytes: bool| -> BTreeSet<_> {
        table.iter().filter(|row| row.in_bytes == in_bytes).map(|row| &*row.policy).collect()
    };
    let mut claimed =
        BTreeSet::from(["lru", "fifo", "clock", "lfu", "sieve", "s3fifo", "2q", "slru"]);
    assert_eq!(pinned(true), claimed);
    claimed.extend(["arc", "belady"]);
    assert_eq!(pinned(false), claimed);
}
