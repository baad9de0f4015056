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
pub fn peak_mib(folder: &Folder, line: &str) -> u64 {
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

/// A million and a half requests for nearly as many keys, of which some come back.
fn with_many_keys(key: fn(u64) -> String) -> Folder {
    let folder = Folder::new();
    let row = |at: u64| {
        let number = if at.is_multiple_of(4) {
            at * at % 3001
        } else if at.is_multiple_of(7) {
            at / 2
        } else {
            at
        };
        let op = ["get", "set", "get", "get", "get", "get", "get", "get", "get", "get", "del"]
            [at as usize % 11];
        format!("{},{},{},{op}\n", at / 100, key(number), 10 + number % 90)
    };
    folder.write(
        "t.csv",
        "time,key,size,op\n".to_owned() + &(0..1_500_000).map(row).collect::<String>(),
    );
    folder
}

const KEYS: [fn(u64) -> String; 2] =
    [|number| number.to_string(), |number| format!("user:{number}")];
const SMALL: &str = "--memory 96MiB --threads 2";

#[test]
fn ids_are_used_again_with_the_same_counts() {
    for key in KEYS {
        let (folder, sweep) = (with_many_keys(key), "-p lru,s3fifo,arc -s 2000,100KiB");
        folder.ok("convert t.csv -o t.mmt");
        let expected = folder.counts(&format!("run t.mmt {sweep}"));
        let piped = folder.pipe(
            &folder.read("t.csv"),
            &format!("run - {sweep} --memory 128MiB --threads 2 --json"),
        );
        for ran in [piped, folder.run(&format!("run t.csv {sweep} {SMALL} --json"))] {
            assert_eq!(crate::support::counts(&ran.rows()), expected);
            assert!(ran.stderr.contains("an estimated"), "{ran:?}");
        }
    }
}

#[test]
fn a_size_that_is_not_given_is_found_though_its_key_was_forgotten() {
    let folder = with_many_keys(KEYS[0]);
    folder.write("t.csv", [folder.read("t.csv"), b"15000,5003,,get\n".to_vec()].concat());
    folder.ok("convert t.csv -o t.mmt");
    let bytes =
        |trace| folder.rows(&format!("run {trace} -p lru -s 9KiB {SMALL}"))[0]["bytes"].clone();
    assert_eq!(bytes("t.csv"), bytes("t.mmt"));
}

#[test]
fn keys_on_disk_get_the_ids_that_they_get_in_memory() {
    for key in KEYS {
        let folder = with_many_keys(key);
        folder.ok("convert t.csv -o free.mmt");
        folder.ok(&format!("convert t.csv -o bounded.mmt {SMALL}"));
        assert!(folder.read("free.mmt") == folder.read("bounded.mmt"));
        let sweep = "-p belady,wtinylfu -s 1% --kv --ttl 9";
        assert_eq!(
            folder.counts(&format!("run t.csv {sweep} --memory 110MiB --threads 2")),
            folder.counts(&format!("run free.mmt {sweep}"))
        );
        folder
            .run(&format!("convert t.csv -o no.mmt {SMALL} --temp-dir /proc"))
            .refused(&["/proc", "--temp-dir"]);
    }
}
