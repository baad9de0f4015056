//! A bench of a user's own cache, as the example and the guide have it.

use std::path::Path;

use crate::support::{Folder, Ran};

/// Cargo builds the examples with the tests, unless one test target is named.
fn example(folder: &Folder, arguments: &str) -> Ran {
    let example = Path::new(env!("CARGO_BIN_EXE_missmark")).with_file_name("examples/own_cache");
    folder.shell(&format!("'{}' {arguments}", example.display()))
}

fn own_cache(folder: &Folder, options: &str) -> Ran {
    example(folder, &format!("--bench --runs 1 --no-latency --threshold 900000% {options}"))
}

#[test]
fn the_test_runners_arguments_select_and_list_traces() {
    let folder = Folder::new();
    let listed = |arguments| example(&folder, &format!("--list --format terse {arguments}")).ok();
    let all = listed("--include-ignored");
    let names: Vec<_> = all.lines().map(|it| it.strip_suffix(": benchmark").unwrap()).collect();
    assert_eq!((names.len(), names[0]), (2, "demo"));
    assert_eq!(listed("zipf dem"), all);
    for only_demo in ["dem", "--skip zipf", "--exact demo zip"] {
        assert_eq!(listed(only_demo), "demo: benchmark\n");
    }
    assert_eq!(listed("--ignored"), "");
    for nothing in ["a_unit_test", "--ignored", "--bench another_bench"] {
        assert_eq!(example(&folder, nothing).ok(), "");
    }
    own_cache(&folder, "a_slip").refused(&["no trace", "demo"]);
}

#[test]
fn under_the_test_runner_a_trace_runs_once() {
    let idle = "--nocapture --test-threads=1 --test-threads 2 -q --color never --show-output \
                -Z unstable-options --format=terse --report-time --shuffle-seed 3";
    let page = example(&Folder::new(), &format!("--exact demo {idle}")).ok();
    assert!(page.contains("my-cache") && !page.contains("zipf") && !page.contains("p99"), "{page}");
}

#[test]
fn the_guide_has_the_whole_example() {
    let (guide, example) = (
        include_str!("../../../../docs/tasks/own-cache.md"),
        include_str!("../../examples/own_cache.rs"),
    );
    assert!(guide.contains(&format!("```rust\n{example}```")));
}

#[test]
fn a_cache_is_set_beside_lru_and_belady_and_only_it_is_gated() {
    let folder = Folder::new();
    let traces = "--trace letters.keys --trace web.csv -s 3";
    own_cache(&folder, &format!("{traces} --save base.json --copy-to old")).ok();
    own_cache(&folder, &format!("{traces} --save base.json")).ok();
    for gate in ["--baseline base.json", "--against old"] {
        let rows = own_cache(&folder, &format!("{traces} {gate} --json")).rows();
        let seen =
            rows.iter().map(|row| format!("{} {} {}", row["policy"], row["misses"], row["gate"]));
        let expected = [
            "my-cache 5 ok",
            "lru 7 null",
            "belady 5 null",
            "my-cache 3 ok",
            "lru 3 null",
            "belady 3 null",
        ];
        assert_eq!(seen.map(|it| it.replace('"', "")).collect::<Vec<_>>(), expected);
    }
    let page =
        own_cache(&folder, &format!("{traces} --baseline base.json --markdown letters")).ok();
    assert!(page.contains("| 50.00% | 0.71 | 1.00 |") && !page.contains("web.csv"), "{page}");
    own_cache(&folder, "--baseline base.json --trace web.csv --kv")
        .refused(&["no method to remove"]);
    own_cache(&folder, "--treshold 5").refused(&["--treshold", "--help"]);
}

#[test]
fn clients_share_the_trace() {
    let rows = own_cache(&Folder::new(), "zipf --clients 1,2 -p fifo --warmup 1000 --json").rows();
    let (misses, fifo) = (|at: usize| rows[at]["misses"].as_f64().unwrap(), 2);
    assert!(rows.iter().all(|row| row["requests"] == 299_000));
    assert_eq!(misses(0), misses(fifo));
    assert!((misses(1) / misses(fifo) - 1.0).abs() < 0.02, "{rows:?}");
}
