//! `bench` and its gate. No test rests on how long anything takes.

use crate::support::Folder;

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
    assert_eq!(crate::support::counts(&rows), folder.counts(&format!("run {sweep}")));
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
        (sound.replace("\"version\": 1,", "\"version\": 2,"), "newer"),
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
