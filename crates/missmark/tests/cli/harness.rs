//! A bench of a user's own cache, as the example and the guide have it.

use std::path::Path;

use crate::support::{Folder, Ran};

/// Cargo builds the examples with the tests, unless one test target is named.
fn own_cache(folder: &Folder, options: &str) -> Ran {
    let example = Path::new(env!("CARGO_BIN_EXE_missmark")).with_file_name("examples/own_cache");
    let light = "--runs 1 --no-latency --threshold 900000%";
    folder.shell(&format!("'{}' --bench {light} {options}", example.display()))
}

#[test]
fn the_guide_has_the_whole_example() {
    let (guide, example) = (
        include_str!("../../../../docs/own-cache.md"),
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
