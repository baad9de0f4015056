//! Options that act at different stages, used together.

use crate::support::Folder;

#[test]
fn the_operations_that_are_left_out_still_tell_sizes() {
    let folder = Folder::new();
    let rows = "x,set,50\na,set,70\nx,del,\na,get,\nb,get,5\nx,get,\nb,del,\nb,set,9\nb,get,\n";
    folder.write("t.csv", format!("key,op,size\n{rows}"));
    folder.ok("convert t.csv -o t.mmt");
    for (flags, expected) in [("", [4, 3, 134]), ("--limit 2", [2, 2, 75]), ("--kv", [4, 4, 134])] {
        for trace in ["t.csv", "t.mmt"] {
            let row = &folder.rows(&format!("run {trace} --ops read -p lru -s 1KiB {flags}"))[0];
            assert_eq!(
                ["requests", "misses", "bytes"].map(|it| &row[it]),
                expected,
                "{trace} {flags}"
            );
        }
    }
    folder.ok("convert t.csv --ops write -o writes.csv");
    let kept = "key,size,op\nx,50,write\na,70,write\nx,0,delete\nb,0,delete\nb,9,write\n";
    assert_eq!(String::from_utf8(folder.read("writes.csv")).unwrap(), kept);
}

#[test]
fn a_sample_of_everything_is_the_run() {
    let folder = Folder::new();
    for flags in ["--warmup 3", "--kv --warmup 1", "--front lru@1 --warmup 50%"] {
        let line = format!("run web.csv -p lru,lower-bound -s 350B {flags}");
        let line = if flags.contains("kv") { line.replace(",lower-bound", "") } else { line };
        let mut sampled = folder.rows(&format!("{line} --sample 1"));
        sampled.iter_mut().for_each(|row| _ = row.as_object_mut().unwrap().remove("estimated"));
        assert_eq!(sampled, folder.rows(&line), "{flags}");
    }
}

#[test]
fn behind_a_tier_the_warm_up_ends_at_the_same_event() {
    let folder = Folder::new();
    folder.write("t.csv", "key,op\nk,get\nw,set\nw,del\nk,get\nv,set\nn,get\n");
    for front in ["--front lru@5", "--front lru@5 --front fifo@5"] {
        let row = &folder.rows(&format!("run t.csv --kv --warmup 2 {front} -p lru -s 9"))[0];
        assert_eq!(["requests", "writes", "deletes"].map(|it| &row[it]), [1, 1, 0]);
    }
}

#[test]
fn the_misses_of_a_key_value_cache_are_its_missed_reads() {
    let folder = Folder::new();
    folder
        .write("t.csv", "time,key,op,ttl\n1,a,set,5\n2,a,get,0\n3,b,get,0\n4,b,del,0\n9,a,get,0\n");
    folder.ok("run t.csv --kv -p lru -s 9 --write-misses missed.csv");
    assert_eq!(folder.read("missed.csv"), b"time,key,op\n3,b,read\n9,a,read\n");
}

#[test]
fn ids_are_used_again_for_long_keys_and_for_a_packed_trace() {
    let folder = Folder::new();
    let line = |at: u32| format!("{}{at}\n", "k".repeat(200));
    folder.write("long.keys", (0..400_000).map(line).collect::<String>());
    let no_disk = "--memory 96MiB --threads 2 --temp-dir /proc";
    assert_eq!(
        folder.counts(&format!("run long.keys -p lru -s 50 {no_disk}")),
        [(400_000, 400_000)]
    );

    folder.ok("generate scan --requests 1500000 -o scan.mmt");
    let line = "-p lecar -s 50 --memory 64MiB --threads 2 --json";
    let piped = folder.pipe(&folder.read("scan.mmt"), &format!("run - {line}"));
    for ran in [folder.run(&format!("run scan.mmt {line}")), piped] {
        assert_eq!(ran.rows()[0]["misses"], 1_500_000);
    }
}

#[test]
fn every_wave_reads_a_growing_log_as_far_as_the_first() {
    use std::io::Write;
    let folder = Folder::new();
    folder.ok("generate scan --requests 400000 -o t.keys");
    let log = std::fs::OpenOptions::new().append(true).open(folder.path("t.keys")).unwrap();
    let append = move |_: missmark::Progress<'_>| {
        (&log).write_all(b"7\n").unwrap();
        std::ops::ControlFlow::Continue(())
    };
    let resources = missmark::Resources::new().threads(2).memory(64 << 20).watch(append);
    let sweep = missmark::Sweep::new().policies(["lfu-perfect"]).sizes(["1..12"]);
    let outcome = sweep.resources(resources).outcome(&missmark::Trace::file(folder.path("t.keys")));
    let outcome = outcome.unwrap();
    assert!(outcome.summary.waves > 1 && outcome.rows.iter().all(|row| row.requests == 400_000));
}

#[test]
#[cfg(target_os = "linux")]
fn windows_stay_within_the_budget() {
    let folder = Folder::new();
    folder.ok("generate zipf --requests 40000 --objects 900 -o t.mmt");
    let run = "run t.mmt -p lru,fifo -s 10,100 --every 1 --memory 30MiB --threads 1";
    let lines = |form| {
        let script = format!("ulimit -d 50000; $MISSMARK {run} {form} | wc -l");
        folder.shell(&script).ok().trim().parse::<u32>().unwrap()
    };
    assert_eq!(lines("--json"), 160_002);
    assert!(lines("") > 80_000);
}
