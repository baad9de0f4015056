//! The memory budget changes how the work is done, and never its results.

use crate::support::Folder;

const SWEEP: &str = "-p lru,lfu,random,belady -s 100,5000,60000,150000,2MiB";

fn with_a_wide_trace() -> Folder {
    let folder = Folder::new();
    folder.ok("generate zipf --alpha 0.6 --requests 1200000 --objects 400000 --object-size 10..1000 -o wide.mmt");
    folder
}

#[test]
fn waves_give_the_results_of_one_pass_from_any_source() {
    let folder = with_a_wide_trace();
    folder.ok("convert wide.mmt -o wide.csv.zst");
    for sweep in [SWEEP, "-p lfu,lfu-perfect,mru,belady -s 100,5000,60000,150000 --warmup 77"] {
        let expected = folder.counts(&format!("run wide.mmt {sweep}"));
        let line = |trace: &str| format!("run {trace} {sweep} --memory 64MiB --threads 2 --json");
        let piped = folder.pipe(&folder.read("wide.csv.zst"), &line("-"));
        for ran in [folder.run(&line("wide.mmt")), folder.run(&line("wide.csv.zst")), piped] {
            assert_eq!(crate::support::counts(&ran.rows()), expected);
            assert!(ran.stderr.contains("waves"), "{ran:?}");
        }
    }
}

#[test]
fn a_simulation_that_cannot_fit_says_what_it_needs() {
    let folder = with_a_wide_trace();
    let words = ["lfu at 300,000 objects", "needs about", "16 MiB", "--memory"];
    folder.run("run wide.mmt -p fifo,lfu -s 300000 --memory 16MiB --threads 2").refused(&words);
    folder.ok("convert wide.mmt -o wide.keys");
    folder
        .run("run wide.keys -p lru -s 10 --memory 16MiB --threads 2")
        .refused(&["needs", "--memory"]);
    folder.run("convert wide.keys -o out.mmt --memory 16MiB").refused(&["needs", "--memory"]);
}

/// The highest resident size seen while the command runs, in MiB.
#[cfg(target_os = "linux")]
fn peak_mib(folder: &Folder, line: &str) -> u64 {
    let mut child = folder.command(line).spawn().unwrap();
    let (status, mut peak) = (format!("/proc/{}/status", child.id()), 0);
    while child.try_wait().unwrap().is_none() {
        let text = std::fs::read_to_string(&status).unwrap_or_default();
        let kib =
            text.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next());
        peak = kib.map_or(peak, |kib| kib.parse().unwrap());
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    crate::support::Ran::new(line, child.wait_with_output().unwrap()).ok();
    assert!(peak > 0);
    peak >> 10
}

#[test]
#[cfg(target_os = "linux")]
fn the_resident_size_keeps_to_the_budget() {
    let folder = with_a_wide_trace();
    let line = format!("run wide.mmt {SWEEP} --threads 2");
    assert!(peak_mib(&folder, &line) > 70);
    assert!(peak_mib(&folder, &format!("{line} --memory 64MiB")) <= 70);
}

#[test]
#[cfg(target_os = "linux")]
fn mapped_pages_and_next_uses_do_not_pile_up() {
    let folder = Folder::new();
    folder.ok(
        "generate uniform --requests 8000000 --objects 1000 --object-size 9 --level 0 -o long.mmt",
    );
    folder.ok("convert long.mmt -o long.oracleGeneral");
    for trace in ["long.mmt", "long.oracleGeneral"] {
        let line = format!("run {trace} -p lru,belady -s 10%,900B --memory 48MiB --threads 2");
        assert!(peak_mib(&folder, &line) <= 52, "{trace}");
    }
}

#[test]
fn a_group_of_sizes_that_does_not_fit_is_taken_apart() {
    let folder = with_a_wide_trace();
    folder.ok("convert wide.mmt -o wide.keys");
    let sweep = "-p s3fifo -s 10,20,30,40,50,60,70,80 --warmup 999 --threads 1";
    let expected = folder.counts(&format!("verify wide.mmt {sweep}"));
    assert_eq!(folder.counts(&format!("run wide.mmt {sweep} --memory 24MiB")), expected);
    let piped =
        folder.pipe(&folder.read("wide.keys"), &format!("run - {sweep} --memory 50MiB --json"));
    assert_eq!(crate::support::counts(&piped.rows()), expected);
}
