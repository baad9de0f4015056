//! `bench` and its gate. No test rests on how long anything takes.

use crate::support::{Folder, counts, has_tool};

/// No noise reaches this threshold.
const BENCH: &str = "bench letters.keys -p lru,belady -s 3 --runs 1 --threshold 900000%";

#[test]
fn runs_are_verified_and_the_histograms_are_logged() {
    let folder = Folder::new();
    let rows = folder.rows(&format!("{BENCH} --histogram out.hlog"));
    assert_eq!(
        (&rows[0]["misses"], &rows[0]["verified"], &rows[1]["verified"]),
        (&7.into(), &true.into(), &true.into())
    );
    let log = String::from_utf8(folder.read("out.hlog")).unwrap();
    assert_eq!(
        log.lines().filter(|line| line.starts_with("Tag=") && line.contains(",HIST")).count(),
        6
    );
}

#[test]
fn a_long_trace_is_verified_on_a_prefix() {
    let folder = Folder::new();
    folder.ok("generate zipf --requests 300000 --objects 999 --object-size 1..99 -o t.mmt");
    let sweep = "t.mmt -p belady,random -s 900B --warmup 200000";
    let rows = folder.rows(&format!("bench {sweep} --runs 1 --verify-limit 5"));
    assert!(rows.iter().all(|row| row["verified"] == true && row["verified_requests"] == 131_072));
    assert_eq!(counts(&rows), folder.counts(&format!("run {sweep}")));
}

#[test]
fn a_baseline_fits_any_form_of_its_trace_and_no_other() {
    let folder = Folder::new();
    folder.ok(&format!("{BENCH} --save base.json"));
    folder.ok("convert letters.keys -o same.mmt");
    let compare = |trace| format!("{} --baseline base.json", BENCH.replace("letters.keys", trace));
    assert!(folder.ok(&format!("{} --markdown", compare("same.mmt"))).contains(" | ok |\n"));
    folder.run(&compare("web.csv")).refused(&["another trace"]);
    folder.run(&format!("{} --warmup 1", compare("same.mmt"))).refused(&["--warmup 0"]);
    folder.run("bench same.mmt -p fifo -s 3 --baseline base.json").refused(&["lru at 3 objects"]);
}

#[test]
fn a_damaged_or_newer_baseline_is_refused_and_kept() {
    let folder = Folder::new();
    folder.ok(&format!("{BENCH} --save base.json"));
    let sound = String::from_utf8(folder.read("base.json")).unwrap();
    let changed = [
        (sound.replace("\"misses\": 7", "\"misses\": 8"), "damaged"),
        (sound[..sound.len() / 2].to_owned(), "damaged"),
        (sound.replace("\"version\": 1,", "\"version\": 3,"), "newer"),
    ];
    for (text, word) in changed {
        folder.write("base.json", &text);
        for flag in ["--baseline", "--save"] {
            folder.run(&format!("{BENCH} {flag} base.json")).refused(&["base.json", word]);
        }
        assert_eq!(folder.read("base.json"), text.as_bytes());
    }
}

#[test]
fn another_binary_is_run_in_turns_and_a_changed_count_fails() {
    let folder = Folder::new();
    let rows = folder.rows(&format!("{BENCH} --against {}", env!("CARGO_BIN_EXE_missmark")));
    assert_eq!((&rows[0]["gate"], &rows[0]["baseline_misses"]), (&"ok".into(), &7.into()));
    let miscount = r#"while read -r line; do case "$line" in '7 '*) echo "8${line#7}";; *) printf '%s\n' "$line";; esac; done"#;
    folder.write("other", format!("#!/bin/sh\n\"$MISSMARK\" \"$@\" | {miscount}\n"));
    let ran = folder.shell(&format!(
        "cp other rival; chmod +x rival; $MISSMARK {BENCH} --against rival; test $? = 1"
    ));
    assert!(
        ran.ok().contains("count changed") && ran.stderr.contains("7 misses, and had 8"),
        "{ran:?}"
    );
    folder.run(&format!("{BENCH} --against true")).refused(&["is it missmark?"]);
}

#[test]
fn the_other_build_is_not_given_the_judges_options_and_an_old_one_is_asked_nothing_new() {
    let folder = Folder::new();
    let old = r#"case "$*" in *--strict*|*--hit*|*--tail*|*7%*) exit 2;; esac; "$MISSMARK" "$@" | while read -r line; do printf '%s\n' "$line" | sed 's/,"probes":true//'; done"#;
    folder.write("script", format!("#!/bin/sh\n{old}\n"));
    let against = |options| {
        folder.shell(&format!(
            "cp script old; chmod +x old; $MISSMARK {BENCH} --against old {options}"
        ))
    };
    let rows = against("--strict --hit-tolerance 7% --json").rows();
    assert_eq!((&rows[0]["gate"], &rows[0]["hit_ratio_loss"]), (&"ok".into(), &0.0.into()));
    against("--tail-threshold=7%").refused(&["too old"]);
}

#[test]
fn a_workload_and_a_clock_count_as_in_run() {
    let folder = Folder::new();
    folder.write("kv.csv", key_value_trace());
    for options in ["--kv -p lru,belady,redis-lru -s 40,900B --warmup 100", "-p innodb -s 40"] {
        let rows = folder.rows(&format!("bench kv.csv {options} --runs 1"));
        assert!(rows.iter().all(|row| row["verified"] == true));
        assert_eq!(counts(&rows), folder.counts(&format!("run kv.csv {options}")));
    }
    folder.run("bench kv.csv --writes back").refused(&["not defined under --writes"]);
    folder.run("bench kv.csv --clients 2").refused(&["real caches"]);
}

/// Reads, writes with TTLs and deletes of 100 keys, whose sizes change.
fn key_value_trace() -> String {
    let row = |at: u64| {
        let mixed = at.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 20;
        let (key, op) = (
            mixed * (mixed % 7) % 10_007 % 100,
            ["set", "set", "del", "get"][(mixed % 11).min(3) as usize],
        );
        format!(
            "{},{key},{op},{},{}\n",
            at / 10,
            10 + (key + at / 900) % 30,
            if op == "set" { 25 } else { 0 }
        )
    };
    "time,key,op,size,ttl\n".to_owned() + &(0..3000).map(row).collect::<String>()
}

#[test]
fn callgrind_counts_the_same_instructions_again() {
    let folder = Folder::new();
    folder.ok(&format!("{BENCH} --save times.json"));
    for (option, words) in [
        ("--measure instructions", "no instructions"),
        ("--tail-threshold 9%", "no latencies at p99"),
    ] {
        folder.run(&format!("{BENCH} --baseline times.json {option}")).refused(&[words]);
    }
    if !has_tool("valgrind") {
        return;
    }
    folder.ok("generate zipf --requests 20000 -o t.mmt");
    let bench = "bench t.mmt -p fifo,lfu -s 99 --runs 1 --no-latency --threshold 1%";
    let saved = folder.rows(&format!("{bench} --measure callgrind --save base.json"));
    let each = |at: usize| saved[at]["instructions_per_request"].as_f64().unwrap();
    assert!(5.0 < each(0) && each(0) < each(1) && each(1) < 5000.0, "{saved:?}");
    let rows =
        folder.rows(&format!("{bench} --measure instructions --baseline base.json --strict"));
    assert!(rows.iter().all(|row| row["slowdown"].as_f64().unwrap().abs() < 0.01), "{rows:?}");
}

#[test]
#[cfg(feature = "real-caches")]
fn real_caches_take_clients_and_removals() {
    let folder = Folder::new();
    folder.write("kv.csv", key_value_trace());
    let bench = "bench kv.csv --kv -s 40,900B --runs 1 --warmup 100 -p lru,crate:lru";
    let alone = folder.rows(bench);
    assert!(alone.iter().all(|row| row["verified"] == true));
    let rows = folder.rows(&format!("{bench},crate:quick_cache,crate:moka --clients 1,3"));
    assert_eq!(counts(&[rows[2].clone(), rows[4].clone()]), counts(&alone[..2]));
    for (at, row) in rows[2..].iter().enumerate() {
        assert_eq!(
            (&row["clients"], &row["behind_mutex"]),
            (&[1, 3][at % 2].into(), &(at < 4).into())
        );
        assert!(at % 2 == 1 || row["misses"].as_u64() >= row["cold_misses"].as_u64(), "{row}");
        assert_eq!(row["requests"], alone[0]["requests"]);
    }
    let table = folder.ok(bench);
    assert!(
        ["Real caches", "Simulated policies", "closed loop"].iter().all(|it| table.contains(it))
    );
}

#[test]
fn real_caches_run_beside_the_policies() {
    let folder = Folder::new();
    folder.ok("generate zipf --requests 20000 --objects 2000 --object-size 1..99 -o t.mmt");
    let line = "bench t.mmt -p lru,crate:lru,crate:quick_cache,crate:moka -s 200,5KB --runs 1";
    if !cfg!(feature = "real-caches") {
        return folder.run(line).refused(&["--features real-caches"]);
    }
    let rows = folder.rows(line);
    for size in 0..2 {
        assert_eq!(
            (&rows[2 + size]["misses"], &rows[2 + size]["verified"]),
            (&rows[size]["misses"], &true.into())
        );
    }
    assert!(rows[4..].iter().all(|row| (0.05..0.6).contains(&row["miss_ratio"].as_f64().unwrap())));
}
